"""Where a voice's cycles and steps lie. Both count from 0, at the bar where the voice begins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import Protocol

from msgspec import Struct

from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import divide
from subclockd.timebase.totals import Totals

Exact = tuple[int, int]  # a tick, as numerator and denominator
Bounds = tuple[int, int, int]  # a cycle's exact start and end, and their denominator


@dataclass(frozen=True)
class BarCycles:
    """Cycles of whole bars, whatever their lengths. Each takes the next number of `bars`."""

    meter: MeterMap
    bars: Totals
    first_bar: int = 1

    def from_tick(self, tick: int, unit: int) -> "Cycles":
        """Return the cycles from a tick on.

        Off the bar line, they stay as long as they are the first time round.
        """
        moved = replace(self, first_bar=self.meter.position(tick).bar)
        if moved.start(0) == tick:
            return moved
        sums = (moved.start(cycle) - moved.start(0) for cycle in range(len(self.bars.sums)))
        return FixedCycles(Totals(tuple(sums)), 1, unit, tick)

    def bar_of(self, cycle: int) -> int:
        return self.bars.before(cycle) + self.first_bar

    def start(self, cycle: int) -> int:
        return self.meter.bar_start(self.bars.before(cycle) + self.first_bar)

    def bounds(self, cycle: int) -> Bounds:
        return self.start(cycle), self.start(cycle + 1), 1

    def at(self, tick: int) -> int:
        return self.bars.at(self.meter.position(tick).bar - self.first_bar)

    def shortest(self, from_any_bar: bool = False) -> int:
        bars = self.bars.lengths
        return _shortest_cycle(self.meter, min(bars), from_any_bar or len(bars) > 1)

    def longest(self) -> int:
        return max(self.bars.lengths) * _longest_bar(self.meter)


@lru_cache(maxsize=64)
def _longest_bar(meter: MeterMap) -> int:
    return max(time.bar_ticks for _, time in meter.changes())


@lru_cache(maxsize=1024)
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
    """Cycles that ignore bar lines. Each takes the next length, which need not be whole units."""

    lengths: Totals  # in `parts` of a tick
    parts: int
    unit: int
    origin: int = 0

    @classmethod
    def of(cls, ticks: Sequence[Fraction | int], unit: int) -> "FixedCycles":
        parts = lcm(*(each.denominator for each in ticks))
        return cls(Totals.of(e.numerator * (parts // e.denominator) for e in ticks), parts, unit)

    def from_tick(self, tick: int, unit: int) -> "Cycles":
        return replace(self, origin=tick)

    def start(self, cycle: int) -> int:
        return self.origin + divide(self.lengths.before(cycle), self.parts * self.unit) * self.unit

    def bounds(self, cycle: int) -> Bounds:
        origin, before = self.origin * self.parts, self.lengths.before
        return origin + before(cycle), origin + before(cycle + 1), self.parts

    def at(self, tick: int) -> int:
        halves = (tick - self.origin) // self.unit * 2 + 1  # Up to here, a start is rounded down.
        return self.lengths.at(halves * self.parts * self.unit // 2)

    def shortest(self, from_any_bar: bool = False) -> int:
        return min(self.lengths.lengths) // (self.parts * self.unit) * self.unit

    def longest(self) -> int:
        return (max(self.lengths.lengths) // (self.parts * self.unit) + 1) * self.unit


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


class Steps(Protocol):
    """Where each step lies, on a grid of `unit` ticks."""

    @property
    def cycles(self) -> Cycles: ...

    @property
    def unit(self) -> int: ...

    @property
    def longest(self) -> float:
        """No step lasts more ticks than this."""

    def from_tick(self, tick: int) -> "Steps":
        """Return the steps, beginning at a tick."""

    def slots(self, step: int) -> Iterator[Slot]: ...

    def first_step_from(self, tick: int) -> int: ...

    def first_step_of(self, cycle: int) -> int: ...

    def cycle_of(self, step: int) -> int: ...

    def exact_tick(self, parts: int, parts_per_step: int) -> Exact:
        """Return a place between steps."""
