"""Running totals over a list that repeats, so that any place in it is found without counting."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True, slots=True)
class Totals:
    sums: tuple[int, ...]  # the sum before each entry, and then that of them all

    @classmethod
    def of(cls, lengths: Iterable[int]) -> "Totals":
        return cls(tuple(accumulate(lengths, initial=0)))

    @property
    def lengths(self) -> list[int]:
        return [after - before for before, after in zip(self.sums, self.sums[1:], strict=False)]

    def before(self, entry: int) -> int:
        laps, place = divmod(entry, len(self.sums) - 1)
        return laps * self.sums[-1] + self.sums[place]

    def at(self, total: int) -> int:
        """Return the last entry that begins at or before a total."""
        laps, rest = divmod(total, self.sums[-1])
        return laps * (len(self.sums) - 1) + bisect_right(self.sums, rest) - 1
