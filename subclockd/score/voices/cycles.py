"""Where a voice's cycles and steps lie. Both count from 0, at the bar where the voice begins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from math import gcd
from typing import ClassVar

from msgspec import Struct

from subclockd.timebase.meter import MeterMap
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import TICKS_PER_WHOLE


@dataclass(frozen=True)
class BarCycles:
    """Cycles of whole bars, whatever their lengths."""

    meter: MeterMap
    bars: int
    first_bar: int = 1

    def from_tick(self, tick: int, unit: int) -> "Cycles":
        """Return the cycles from a tick on.

        Off the bar line, every cycle is as long as the first.
        """
        bar = self.meter.position(tick).bar
        moved = BarCycles(self.meter, self.bars, bar)
        if moved.start(0) == tick:
            return moved
        return FixedCycles(Subclock(1, (moved.start(1) - moved.start(0)) // unit), unit, tick)

    def start(self, cycle: int) -> int:
        return self.meter.bar_start(cycle * self.bars + self.first_bar)

    def at(self, tick: int) -> int:
        return (self.meter.position(tick).bar - self.first_bar) // self.bars

    def shortest(self, from_any_bar: bool = False) -> int:
        return _shortest_cycle(self.meter, self.bars, from_any_bar)

    def longest(self) -> int:
        return self.bars * _longest_bar(self.meter)


@lru_cache(maxsize=64)
def _longest_bar(meter: MeterMap) -> int:
    return max(time.bar_ticks for _, time in meter.changes())


@lru_cache(maxsize=64)
def _shortest_cycle(meter: MeterMap, bars: int, from_any_bar: bool) -> int:
    # A cycle's length changes evenly with its first bar, except where an end meets a meter
    # change. So the shortest starts beside one of those places.
    stride = 1 if from_any_bar else gcd(bars, meter.loop or bars)
    edges = {bar - 1 - back for bar, _ in meter.changes() for back in (0, bars)}
    firsts = {(edge // stride + up) * stride for edge in edges for up in (0, 1)}
    firsts = {first % meter.loop if meter.loop else max(first, 0) for first in firsts}
    return min(meter.bar_start(first + bars + 1) - meter.bar_start(first + 1) for first in firsts)


@dataclass(frozen=True)
class FixedCycles:
    """Cycles of one length, which ignore bar lines. It need not be a whole number of units."""

    cycles: Subclock  # so many cycles in so many grid units
    unit: int
    origin: int = 0

    def from_tick(self, tick: int, unit: int) -> "Cycles":
        return replace(self, origin=tick)

    def start(self, cycle: int) -> int:
        return self.origin + self.cycles.position(cycle) * self.unit

    def at(self, tick: int) -> int:
        return self.cycles.first_step_from((tick - self.origin) // self.unit + 1) - 1

    def shortest(self, from_any_bar: bool = False) -> int:
        return self.cycles.length // self.cycles.steps * self.unit

    def longest(self) -> int:
        return self.shortest() + self.unit


Cycles = BarCycles | FixedCycles


def cycle_around(cycles: Cycles, tick: int) -> tuple[int, int]:
    cycle = max(cycles.at(tick), 0)
    return cycles.start(cycle), cycles.start(cycle + 1)


class Slot(Struct, frozen=True, gc=False):
    """A step's place before any shift or swing."""

    cycle: int
    place: int  # the step's number within its cycle
    steps: int  # the number of steps in the cycle
    start: int
    end: int
    exact: int  # its exact start and length, in `parts` of a tick
    length: int
    parts: int


@dataclass(frozen=True)
class EvenSteps:
    """A subclock, on a grid of `unit` ticks."""

    cycles: Cycles
    steps: int
    unit: int

    def from_tick(self, tick: int) -> "Steps":
        """Return the steps from a tick on. If some bars could not hold them, they stay put."""
        if self.steps * self.unit > self.cycles.shortest(from_any_bar=True):
            return self
        return replace(self, cycles=self.cycles.from_tick(tick, self.unit))

    @property
    def longest(self) -> float:
        """The most ticks that a step can last."""
        return self.cycles.longest() / self.steps

    def _subclock(self, cycle: int) -> tuple[Subclock, int, int]:
        """Return the subclock that places a cycle's steps, the tick of its step 0, and that step's
        number.
        """
        cycles = self.cycles
        # One subclock serves all the cycles, so that a fraction never drifts.
        if isinstance(cycles, FixedCycles):
            return (
                Subclock(self.steps * cycles.cycles.steps, cycles.cycles.length),
                cycles.origin,
                0,
            )
        start = cycles.start(cycle)
        units = (cycles.start(cycle + 1) - start) // self.unit
        return Subclock(self.steps, units), start, cycle * self.steps

    def slots(self, step: int) -> Iterator[Slot]:
        steps, unit = self.steps, self.unit
        first_cycle, first_place = divmod(step, steps)
        for cycle in count(first_cycle):
            subclock, origin, base = self._subclock(cycle)
            parts, length = subclock.steps, subclock.length * unit
            exact = origin * parts + (cycle * steps + first_place - base) * length
            states = subclock.states(cycle * steps + first_place - base)
            end = origin + next(states)[0] * unit
            for place in range(first_place, steps):
                start, end = end, origin + next(states)[0] * unit
                yield Slot(cycle, place, steps, start, end, exact, length, parts)
                exact += length
            first_place = 0

    def first_step_from(self, tick: int) -> int:
        subclock, origin, base = self._subclock(self.cycles.at(tick))
        return base + subclock.first_step_from(-((origin - tick) // self.unit))

    def first_step_of(self, cycle: int) -> int:
        return cycle * self.steps

    def place_of(self, step: int) -> int:
        return step % self.steps

    def exact_tick(self, parts: int, parts_per_step: int) -> tuple[int, int]:
        """Return the numerator and denominator of a place between steps."""
        subclock, origin, base = self._subclock(parts // (parts_per_step * self.steps))
        whole = parts_per_step * subclock.steps
        return origin * whole + (parts - base * parts_per_step) * subclock.length * self.unit, whole


@dataclass(frozen=True)
class BeatSteps:
    """A step on each beat of the meter."""

    cycles: BarCycles
    unit: int
    longest: ClassVar[float] = TICKS_PER_WHOLE

    def from_tick(self, tick: int) -> "Steps":
        cycles = self.cycles.from_tick(tick, self.unit)
        if isinstance(cycles, BarCycles):
            return replace(self, cycles=cycles)
        on_the_line = replace(self.cycles, first_bar=self.cycles.meter.position(tick).bar)
        return EvenSteps(cycles, next(replace(self, cycles=on_the_line).slots(0)).steps, self.unit)

    def _beats_before(self, cycle: int) -> int:
        return self.cycles.meter.beats_before(cycle * self.cycles.bars + self.cycles.first_bar)

    def slots(self, step: int) -> Iterator[Slot]:
        meter, from_beat = self.cycles.meter, step + self._beats_before(0)
        start = meter.beat_start(from_beat)
        for cycle in count(self.cycles.at(start)):
            first, last = self._beats_before(cycle), self._beats_before(cycle + 1)
            for beat in range(max(from_beat, first), last):
                end = meter.beat_start(beat + 1)
                yield Slot(cycle, beat - first, last - first, start, end, start, end - start, 1)
                start = end

    def first_step_from(self, tick: int) -> int:
        bar, beat, into = self.cycles.meter.position(tick)
        begun = beat if into else beat - 1
        return self.cycles.meter.beats_before(bar) + begun - self._beats_before(0)

    def first_step_of(self, cycle: int) -> int:
        return self._beats_before(cycle) - self._beats_before(0)

    def place_of(self, step: int) -> int:
        return next(self.slots(step)).place

    def exact_tick(self, parts: int, parts_per_step: int) -> tuple[int, int]:
        step, rest = divmod(parts, parts_per_step)
        beat = step + self._beats_before(0)
        start, end = self.cycles.meter.beat_start(beat), self.cycles.meter.beat_start(beat + 1)
        return start * parts_per_step + rest * (end - start), parts_per_step


Steps = EvenSteps | BeatSteps
