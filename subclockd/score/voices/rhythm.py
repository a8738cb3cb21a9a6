"""When a voice's hits begin and end: steps, pattern, shift and swing, exact until one rounding."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, lcm

from subclockd.score.voices.cycles import Exact, Slot, Steps
from subclockd.score.voices.patterns import Pattern
from subclockd.score.voices.round_pattern import RoundPattern


@dataclass(frozen=True)
class Rhythm:
    steps: Steps
    pattern: Pattern | RoundPattern
    shift: Fraction  # in steps
    swing: Fraction  # how late every second step is, in steps
    pairs_across_cycles: bool = False  # Otherwise each cycle begins a new pair for the swing.

    @cached_property
    def is_straight(self) -> bool:
        return not self.shift and not self.swing

    @property
    def is_plain(self) -> bool:
        """Whether each hit is just its step, with no tie, bracket, shift or swing."""
        return self.pattern.is_plain and self.is_straight

    def slots_from(
        self, tick: int, from_step: int = 0, has_repeats: bool = True
    ) -> Iterator[tuple[int, Slot]]:
        """Yield numbered steps, from early enough to include every hit that reaches a tick."""
        reached = self.steps.first_step_from(tick)
        if has_repeats or not self.is_plain:
            reached -= ceil(self.shift) + 1
        first = max(self.pattern.tied_from(reached), from_step, 0)
        return enumerate(self.steps.slots(first), first)

    def step_edges(self, step: int, slot: Slot, repeats: int = 1) -> list[Exact]:
        """Return where each repeat of a whole step starts, and the last one ends."""
        parts = lcm(self.shift.denominator, self.swing.denominator)
        swing = self.swing.numerator * parts // self.swing.denominator
        start = step * parts + self.shift.numerator * parts // self.shift.denominator
        end = start + parts
        if (step if self.pairs_across_cycles else slot.place) % 2:
            start += swing
        elif self.pairs_across_cycles or slot.place + 1 < slot.steps:
            end += swing
        return self._divided(start, end, parts, repeats)

    def start_of(self, step: int, slot: Slot | None = None) -> float:
        """Return the tick on which a step is written, with no rounding."""
        slot = slot or next(self.steps.slots(step))
        if self.is_straight:
            return slot.exact / slot.parts
        tick, parts = self.step_edges(step, slot)[0]
        return tick / parts

    def hit_edges(self, hit: int, repeats: int) -> list[Exact]:
        """Return where each repeat of a tied or bracketed hit starts, and the last one ends."""
        start, end = (self._swung(place) + self.shift for place in self.pattern.extent(hit))
        parts = lcm(start.denominator, end.denominator)
        return self._divided(int(start * parts), int(end * parts), parts, repeats)

    def last_step_of(self, hit: int) -> Exact:
        """Return where the last step of a tied hit starts."""
        place = self._swung(self.pattern.extent(hit)[1] - 1) + self.shift
        return self.steps.exact_tick(place.numerator, place.denominator)

    def _swung(self, place: Fraction) -> Fraction:
        """Swing a place. What lies within a step keeps its share of the step as played."""
        if not self.swing:
            return place
        step = floor(place)
        start, end = (n + self.swing * self.is_swung(n) for n in (step, step + 1))
        return start + (place - step) * (end - start)

    def is_swung(self, step: int) -> bool:
        steps = self.steps
        first = 0 if self.pairs_across_cycles else steps.first_step_of(steps.cycle_of(step))
        return bool((step - first) % 2)

    def _divided(self, start: int, end: int, parts: int, repeats: int) -> list[Exact]:
        return [
            self.steps.exact_tick(start * repeats + (end - start) * repeat, parts * repeats)
            for repeat in range(repeats + 1)
        ]
