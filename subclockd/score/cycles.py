"""Where a voice's cycles and steps lie. Cycles and steps count from 0, at tick 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from math import gcd
from typing import NamedTuple

from subclockd.timebase.meter import MeterMap
from subclockd.timebase.subclock import Subclock


@dataclass(frozen=True)
class BarCycles:
    """Cycles of whole bars, whatever their lengths."""

    meter: MeterMap
    bars: int

    def start(self, cycle: int) -> int:
        return self.meter.bar_start(cycle * self.bars + 1)

    def at(self, tick: int) -> int:
        return (self.meter.position(tick).bar - 1) // self.bars

    def shortest(self) -> int:
        return _shortest_cycle(self.meter, self.bars)


@lru_cache(maxsize=64)
def _shortest_cycle(meter: MeterMap, bars: int) -> int:
    # A cycle's length changes evenly with its first bar, except where an end meets a meter
    # change. So the shortest starts beside one of those places.
    stride = gcd(bars, meter.loop or bars)
    edges = {bar - 1 - back for bar, _ in meter.changes() for back in (0, bars)}
    firsts = {(edge // stride + up) * stride for edge in edges for up in (0, 1)}
    firsts = {first % meter.loop if meter.loop else max(first, 0) for first in firsts}
    return min(meter.bar_start(first + bars + 1) - meter.bar_start(first + 1) for first in firsts)


@dataclass(frozen=True)
class FixedCycles:
    """Cycles of one length, which ignore bar lines."""

    ticks: int

    def start(self, cycle: int) -> int:
        return cycle * self.ticks

    def at(self, tick: int) -> int:
        return tick // self.ticks

    def shortest(self) -> int:
        return self.ticks


Cycles = BarCycles | FixedCycles


def cycle_around(cycles: Cycles, tick: int) -> tuple[int, int]:
    cycle = cycles.at(tick)
    return cycles.start(cycle), cycles.start(cycle + 1)


class Slot(NamedTuple):
    """A step's place before any shift or swing."""

    cycle: int
    place: int  # within the cycle
    steps: int  # in the cycle
    start: int
    end: int


@dataclass(frozen=True)
class EvenSteps:
    """A subclock in each cycle, on a grid of `unit` ticks."""

    cycles: Cycles
    steps: int
    unit: int

    def _cycle(self, cycle: int) -> tuple[int, int]:
        start = self.cycles.start(cycle)
        return start, (self.cycles.start(cycle + 1) - start) // self.unit

    def slots(self, step: int) -> Iterator[Slot]:
        first_cycle, first_place = divmod(step, self.steps)
        for cycle in count(first_cycle):
            origin, units = self._cycle(cycle)
            positions = Subclock(self.steps, units).positions(first_place)
            start = origin + next(positions) * self.unit
            for place in range(first_place, self.steps):
                end = origin + next(positions) * self.unit
                yield Slot(cycle, place, self.steps, start, end)
                start = end
            first_place = 0

    def first_step_from(self, tick: int) -> int:
        cycle = self.cycles.at(tick)
        origin, units = self._cycle(cycle)
        unit = -((origin - tick) // self.unit)
        return cycle * self.steps + Subclock(self.steps, units).first_step_from(unit)

    def exact_tick(self, parts: int, parts_per_step: int) -> tuple[int, int]:
        """The numerator and denominator of a place between steps."""
        cycle, rest = divmod(parts, parts_per_step * self.steps)
        origin, units = self._cycle(cycle)
        whole = parts_per_step * self.steps
        return origin * whole + rest * units * self.unit, whole


@dataclass(frozen=True)
class BeatSteps:
    """A step on each beat of the meter."""

    cycles: BarCycles
    unit: int

    def slots(self, step: int) -> Iterator[Slot]:
        meter, bars = self.cycles.meter, self.cycles.bars
        start = meter.beat_start(step)
        for cycle in count(self.cycles.at(start)):
            first = meter.beats_before(cycle * bars + 1)
            last = meter.beats_before((cycle + 1) * bars + 1)
            for beat in range(max(step, first), last):
                end = meter.beat_start(beat + 1)
                yield Slot(cycle, beat - first, last - first, start, end)
                start = end

    def first_step_from(self, tick: int) -> int:
        bar, beat, into = self.cycles.meter.position(tick)
        return self.cycles.meter.beats_before(bar) + beat - (into == 0)

    def exact_tick(self, parts: int, parts_per_step: int) -> tuple[int, int]:
        beat, rest = divmod(parts, parts_per_step)
        start, end = self.cycles.meter.beat_start(beat), self.cycles.meter.beat_start(beat + 1)
        return start * parts_per_step + rest * (end - start), parts_per_step


Steps = EvenSteps | BeatSteps
