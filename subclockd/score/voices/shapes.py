"""Lanes that follow a curve, in exact fractions."""

from dataclasses import dataclass, replace
from math import lcm

from subclockd.score.model.curves import CURVES, Ratio
from subclockd.score.voices.bars import Bars
from subclockd.timebase.ticks import divide, exact


@dataclass(frozen=True, slots=True)
class Shape:
    """Every shape begins at `first`. Its ends are in `unit`ths."""

    curve: str
    first: int
    second: int
    unit: int
    period: Bars | None  # With none, the period is the voice's cycle.
    number: int  # This keeps the lane's "random" apart from that of other lanes.
    once_from: int | None = None  # If it runs only once, this is the tick at which it begins.
    counts_steps: bool = False  # It then lasts for a cycle's steps, as they are uneven.

    @classmethod
    def between(cls, curve: str, ends: list[float], period: Bars | None, number: int) -> "Shape":
        first, second = map(exact, ends)
        unit = lcm(first.denominator, second.denominator)
        return cls(curve, int(first * unit), int(second * unit), unit, period, number)

    def from_tick(self, tick: int) -> "Shape":
        return self if self.once_from is None else replace(self, once_from=tick)

    def is_over(self, tick: int, cycle: int) -> bool:
        """Whether it runs once, and has done so by a tick. `cycle` is the voice's, in ticks."""
        if (start := self.once_from) is None:
            return False
        return tick >= (self.period.end_from(start) if self.period else start + cycle)

    @property
    def last_value(self) -> float:
        share, whole = self.value(1, 1)
        return share / whole if share % whole else share // whole

    @property
    def highest(self) -> float:
        return max(self.first, self.second) / self.unit

    def value(self, into: int, whole: int) -> Ratio:
        """Return the value at a phase of `into / whole`.

        For "random", the phase is a random number.
        """
        into, whole = CURVES[self.curve].height(into, whole)
        return self.first * whole + (self.second - self.first) * into, whole * self.unit

    def whole_value(self, into: int, whole: int) -> int:
        """Return the value as a whole number. For "random", each one of the range is as likely."""
        if self.curve != "random":
            return divide(*self.value(into, whole))
        first, second = self.first, self.second
        return (first if first < second else second) + (abs(second - first) + 1) * into // whole
