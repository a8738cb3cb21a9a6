"""subclockd as the master."""

from math import ceil

from subclockd.engine.playback import Playback
from subclockd.engine.sources.source import ClockSource
from subclockd.timebase.ticks import pulse_period

_LEAD = 0.020


class InternalSource(ClockSource):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        self._next_at = self._period = 0.0

    def take_over(self, now: float, wait: bool) -> None:
        transport, timeline = self._transport, self._transport.timeline
        if transport.rolling:
            pulse = max(ceil(timeline.pulse_at(now)), transport.counter.count + 1)
            self._next_at = timeline.time_of(pulse)
        else:
            self._next_at = now
            if not wait:
                self.start(now)

    def advance(self, now: float) -> float:
        while self._next_at <= now:
            self._pulse(now)
        return self._next_at

    def start(self, now: float) -> None:
        super().start(now)
        # As master it knows the future, so even the first note can be early by its latency.
        lead = self._playback.outputs.lead + _LEAD
        self._next_at = max(now + lead, self._transport.counter.arrival)
        self._pulse(now)
        self._transport.loop_end = None  # a Start by hand is never a loop

    def _pulse(self, now: float) -> None:
        at, transport = self._next_at, self._transport
        selection = self._playback.arrangement.selection_at(transport.tick)
        period = pulse_period(selection.performance.clock.bpm)
        self._playback.pulse(at, now)
        if period != self._period and not transport.resuming:
            transport.counter.tracker.assume(period)
            self._period = period
        self._next_at = at + period
