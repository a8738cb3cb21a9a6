"""Where the steps lie within their cycles.

A modulus counter places them. Each step adds its exact length to the counter, whose whole grid
units move the position on, and whose remainder is carried to the next step. So each is rounded to
nearest, ties down, and nothing drifts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, cycle, islice
from typing import ClassVar

from subclockd.score.voices.cycles import BarCycles, Cycles, Exact, Slot, Steps
from subclockd.timebase.ticks import TICKS_PER_WHOLE
from subclockd.timebase.totals import Totals

EVEN = Totals.of([1])
_Ruler = tuple[int, int, int, int, int]


@dataclass(frozen=True)
class CountedSteps:
    """Each cycle takes the next number of steps, and each step in it the next share of it."""

    cycles: Cycles
    counts: Totals
    unit: int
    shares: Totals = EVEN

    def from_tick(self, tick: int) -> Steps:
        """Return the steps from a tick on. If some bars could not hold them, they stay put."""
        moved = replace(self, cycles=self.cycles.from_tick(tick, self.unit))
        return moved if self._fit_any_bar else self

    @cached_property
    def _fit_any_bar(self) -> bool:
        """With a list of bars or steps, that is checked when the voice is built."""
        if not isinstance(self.cycles, BarCycles) or self.counts.sums[2:]:
            return True
        return self.counts.sums[1] * self.unit <= self.cycles.shortest(from_any_bar=True)

    @cached_property
    def _shares(self) -> list[int]:
        return self.shares.lengths

    @cached_property
    def longest(self) -> float:
        fewest = min(self.counts.lengths)
        return self.cycles.longest() * max(self._shares) / self.shares.before(fewest)

    @cached_property
    def _last_ruler(self) -> list[tuple[int | None, _Ruler]]:
        return [(None, (0, 0, 0, 0, 0))]

    def _ruler(self, number: int) -> _Ruler:
        """Return a cycle's first step and its steps, and then in `parts` of a tick its start and
        the length of one share. The last answer is kept, as it is asked for many times.
        """
        if (last := self._last_ruler[0])[0] == number:
            return last[1]
        first = self.counts.before(number)
        steps = self.counts.before(number + 1) - first
        (start, end, parts), shares = self.cycles.bounds(number), self.shares.before(steps)
        ruler = first, steps, start * shares, end - start, parts * shares
        self._last_ruler[0] = number, ruler
        return ruler

    def slots(self, step: int) -> Iterator[Slot]:
        unit, shares = self.unit, self._shares
        for number in count(self.counts.at(step)):
            first, steps, exact, share, parts = self._ruler(number)
            first_place, whole = max(step - first, 0), parts * unit
            exact += self.shares.before(first_place) * share
            position, counter = divmod(exact + (whole - 1) // 2, whole)
            own = islice(cycle(shares), first_place % len(shares), None)
            end = position * unit
            for place, each in zip(range(first_place, steps), own, strict=False):
                units, counter = divmod(counter + (length := each * share), whole)
                start, end = end, end + units * unit
                yield Slot(number, place, steps, start, end, exact, length, parts)
                exact += length

    def first_step_from(self, tick: int) -> int:
        first, _, start, share, parts = self._ruler(self.cycles.at(tick))
        whole = parts * self.unit
        earliest = -(-tick // self.unit) * whole - (whole - 1) // 2  # This is rounded to the tick.
        return first + max(self.shares.at(-((start - earliest) // share) - 1) + 1, 0)

    def first_step_of(self, cycle: int) -> int:
        return self.counts.before(cycle)

    def cycle_of(self, step: int) -> int:
        return self.counts.at(step)

    def exact_tick(self, parts: int, parts_per_step: int) -> Exact:
        step, rest = divmod(parts, parts_per_step)
        first, _, start, share, whole = self._ruler(self.counts.at(step))
        place, shares = step - first, self._shares
        into = self.shares.before(place) * parts_per_step + rest * shares[place % len(shares)]
        return start * parts_per_step + into * share, whole * parts_per_step


@dataclass(frozen=True)
class BeatSteps:
    """A step on each beat of the meter."""

    cycles: BarCycles
    unit: int
    longest: ClassVar[float] = TICKS_PER_WHOLE

    def from_tick(self, tick: int) -> Steps:
        cycles = self.cycles.from_tick(tick, self.unit)
        if isinstance(cycles, BarCycles):
            return replace(self, cycles=cycles)
        on_the_line = replace(self.cycles, first_bar=self.cycles.meter.position(tick).bar)
        counts = map(
            replace(self, cycles=on_the_line).first_step_of, range(len(cycles.lengths.sums))
        )
        return CountedSteps(cycles, Totals(tuple(counts)), self.unit)

    def _beats_before(self, cycle: int) -> int:
        return self.cycles.meter.beats_before(self.cycles.bar_of(cycle))

    def slots(self, step: int) -> Iterator[Slot]:
        meter, from_beat = self.cycles.meter, step + self._beats_before(0)
        start = meter.beat_start(from_beat)
        for number in count(self.cycles.at(start)):
            first, last = self._beats_before(number), self._beats_before(number + 1)
            for beat in range(max(from_beat, first), last):
                end = meter.beat_start(beat + 1)
                yield Slot(number, beat - first, last - first, start, end, start, end - start, 1)
                start = end

    def first_step_from(self, tick: int) -> int:
        bar, beat, into = self.cycles.meter.position(tick)
        begun = beat if into else beat - 1
        return self.cycles.meter.beats_before(bar) + begun - self._beats_before(0)

    def first_step_of(self, cycle: int) -> int:
        return self._beats_before(cycle) - self._beats_before(0)

    def cycle_of(self, step: int) -> int:
        return next(self.slots(step)).cycle

    def exact_tick(self, parts: int, parts_per_step: int) -> Exact:
        step, rest = divmod(parts, parts_per_step)
        beat = step + self._beats_before(0)
        start, end = self.cycles.meter.beat_start(beat), self.cycles.meter.beat_start(beat + 1)
        return start * parts_per_step + rest * (end - start), parts_per_step
