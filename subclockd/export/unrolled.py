"""Lays a replayed performance out on one rising line of ticks, with the tempo really played.

The position may stop, or jump back, and a MIDI file's cannot. So after a jump or a long pause the
music goes on in a fresh bar, and the tempo of the silence in between keeps the seconds true.
"""

from collections.abc import Iterable, Iterator
from math import inf

from msgspec.structs import replace

from subclockd.engine.messages import Timed
from subclockd.offline.replay import Arrival, Replay
from subclockd.timebase.meter import MeterMap, TimeSignature
from subclockd.timebase.tempo import TempoMap, tick_to_beat
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER

_TOLERANCE = 0.25e-3  # seconds that the simplified tempo may stray from the played one
_LONGEST_PULSE = 0.69  # seconds; the slowest tempo that a MIDI file can hold


class UnrolledReplay:
    def __init__(self, replay: Replay, arrivals: Iterable[Arrival]) -> None:
        self.messages: list[Timed] = []
        self._replay = replay
        self._source = replay.engine.performance.meter
        self._points: list[tuple[int, float]] = []
        self._signatures: dict[int, TimeSignature] = {}
        self._bar_offset = self._tick_offset = 0
        self._first_bar = 1  # the bar of the performance at which this stretch begins
        self._passes = 0
        self._period = 0.0
        for time, data, *came_from in arrivals:
            self._collect(replay.wait_until(time))
            replay.receive(data, *came_from)
            self._mark()
        self._collect(replay.finish())
        self._close_stretch()
        self.meter = MeterMap(self._signatures)
        self.tempo = self._tempo()

    def _collect(self, sent: Iterable[Timed]) -> None:
        for message in sent:
            if message.data[0] >= 0xF0:
                continue
            # A release made on locating may leave after the stretch has changed.
            line = self._tick_on_line(message.seconds)
            own = message.tick + self._tick_offset
            tick = own if abs(own - line) < TICKS_PER_QUARTER or self._is_coasting() else line
            self.messages.append(replace(message, tick=max(tick, 0)))

    def _is_coasting(self) -> bool:
        engine = self._replay.engine
        return engine.transport.rolling and engine.passes == self._passes

    def _tick_on_line(self, seconds: float) -> int:
        if not self._points:
            return 0
        tick, at = self._points[-1]
        return tick + round((seconds - at) / self._period * TICKS_PER_PULSE)

    def _mark(self) -> None:
        """Note when the latest pulse really was."""
        engine = self._replay.engine
        transport = engine.transport
        if transport.state != "playing" or transport.follower.is_suspect:
            return
        tick = (transport.follower.count + transport.timeline.shift) * TICKS_PER_PULSE
        seconds = transport.time_of(tick)
        if self._points:
            last_tick, last_seconds = self._points[-1]
            pulses = (tick + self._tick_offset - last_tick) / TICKS_PER_PULSE
            if engine.passes == self._passes and pulses <= 0:
                return
            seconds = max(seconds, last_seconds + 1e-3)
            if engine.passes != self._passes or seconds - last_seconds > pulses * _LONGEST_PULSE:
                self._new_stretch(tick, seconds - last_seconds)
        self._passes, self._period = engine.passes, transport.follower.period
        self._points.append((tick + self._tick_offset, seconds))

    def _close_stretch(self) -> int:
        """Copy this stretch's time signatures. Returns the number of the take's next free bar."""
        ends = [*(m.tick for m in self.messages[-1:]), *(tick for tick, _ in self._points[-1:]), 0]
        last_bar = self._source.position(max(ends) - self._tick_offset).bar
        self._signatures[self._first_bar + self._bar_offset] = self._source.signature(
            self._first_bar
        )
        for bar, signature in self._source.changes(last_bar):
            if bar > self._first_bar:
                self._signatures[bar + self._bar_offset] = signature
        return last_bar + self._bar_offset + 1

    def _new_stretch(self, tick: int, pause: float) -> None:
        free_bar = self._close_stretch()
        so_far = MeterMap(self._signatures)
        bar_seconds = so_far.signature(free_bar).bar_ticks / TICKS_PER_PULSE * self._period
        free_bar += int(pause / bar_seconds)
        self._first_bar = self._source.position(tick).bar
        self._bar_offset = free_bar - self._first_bar
        self._tick_offset = so_far.bar_start(free_bar) - self._source.bar_start(self._first_bar)

    def _tempo(self) -> TempoMap:
        if len(self._points) < 2:
            return TempoMap.constant(self._replay.engine.performance.clock.bpm)
        points = [(tick_to_beat(tick), at) for tick, at in _simplified(self._points)]
        origin = TempoMap(points[:2]).seconds_at(1)  # A trace's own zero means nothing.
        return TempoMap((beat, at - origin) for beat, at in points)


def _simplified(points: list[tuple[int, float]]) -> Iterator[tuple[int, float]]:
    """Yield as few of the points as keep all the others within the tolerance of a line."""
    anchor = previous = points[0]
    low, high = -inf, inf
    yield anchor
    for point in points[1:]:
        if not low <= (point[1] - anchor[1]) / (point[0] - anchor[0]) <= high:
            anchor, low, high = previous, -inf, inf
            yield anchor
        rise, run = point[1] - anchor[1], point[0] - anchor[0]
        low, high = max(low, (rise - _TOLERANCE) / run), min(high, (rise + _TOLERANCE) / run)
        previous = point
    yield previous
