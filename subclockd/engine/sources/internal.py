"""subclockd as the master. Its pulses are exact, so they pass through no filter."""

from math import ceil

from subclockd.engine.playback import Playback
from subclockd.engine.sources.source import ClockSource
from subclockd.timebase.ticks import pulse_period

_LEAD = 0.020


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
        if transport.resuming or pulse > following:  # time has gone by with no pulses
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
        selection = self._playback.arrangement.selection_at(self._transport.tick)
        period = pulse_period(selection.performance.clock.bpm)
        self._playback.pulse(self._next_at, now, period)
        self._next_at += period
