"""subclockd as the master. Its pulses are exact, so they pass through no filter."""

from math import ceil

from subclockd.engine.playback import Playback
from subclockd.engine.sources.source import ClockSource
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER, pulse_period

_LEAD = 0.020
_FORESIGHT = 2 * TICKS_PER_QUARTER  # An output with latency needs the next tempo early.


class InternalSource(ClockSource):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        self._next_at = 0.0

    @property
    def is_master(self) -> bool:
        return True

    def take_over(self, now: float, wait: bool) -> None:
        transport, timeline = self._transport, self._transport.timeline
        if not transport.rolling:
            self._next_at = now
            if not wait:
                self.start(now)
            return
        following = transport.follower.count + 1
        pulse = max(ceil(timeline.pulse_at(now)), following)
        self._next_at = timeline.time_of(pulse)
        if transport.resuming or pulse > following:  # Time has gone by with no pulses.
            self._playback.locate(pulse + timeline.shift, now)

    def advance(self, now: float) -> float:
        while self._next_at <= now:
            self._pulse(now)
        return self._next_at

    def start(self, now: float) -> None:
        super().start(now)
        # As master it knows the future, so even the first note can be early by its latency.
        lead = self._playback.outputs.lead + _LEAD
        self._next_at = max(now + lead, self._transport.follower.arrival)
        self._pulse(now)

    def _pulse(self, now: float) -> None:
        arrangement, tick = self._playback.arrangement, self._transport.tick
        live_state, section = arrangement.section_at(tick)
        period = pulse_period(live_state.tempo(tick))
        self._playback.pulse(self._next_at, now, period)
        self._next_at += period
        if self._transport.rolling and section.end < tick + _FORESIGHT:
            timeline, bpm = (
                self._transport.timeline,
                arrangement.live_state_at(section.end).tempo(section.end),
            )
            timeline.bend(ceil(section.end / TICKS_PER_PULSE) - timeline.shift, pulse_period(bpm))
