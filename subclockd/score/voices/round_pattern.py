"""A pattern for each cycle of a round, for a list of `hits` or of `steps`."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from subclockd.score.voices.patterns import Extent, Pattern
from subclockd.timebase.totals import Totals


@dataclass(frozen=True)
class RoundPattern:
    """Each pattern fills its cycle, and is turned within it. The hits are numbered on."""

    patterns: tuple[Pattern, ...]
    _steps: Totals
    _hits: Totals
    _rotate: int = 0
    _offset: int = 0
    _turned: dict[int, tuple[Pattern, int]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, patterns: list[Pattern]) -> "RoundPattern":
        steps, hits = Totals.of(e.steps for e in patterns), Totals.of(e.size for e in patterns)
        return cls(tuple(patterns), steps, hits)

    @property
    def steps(self) -> int:
        return self._steps.sums[-1]

    @property
    def size(self) -> int:
        return self._hits.sums[-1]

    @cached_property
    def is_plain(self) -> bool:
        return self.patterns[0].is_plain

    @property
    def longest_hit(self) -> float:
        return self.patterns[0].longest_hit

    @property
    def text(self) -> str:
        return "".join(each.text for each in self.patterns)

    def moved(self, rotate: int, offset: int) -> "RoundPattern":
        return replace(self, _rotate=rotate, _offset=offset, _turned={})

    def further(self, steps: int) -> "RoundPattern":
        return self.moved(self._rotate, self._offset + steps)

    def _of_cycle(self, cycle: int) -> tuple[Pattern, int]:
        """Return a cycle's pattern, and how many of its hits `offset` has passed over."""
        if not (known := self._turned.get(place := cycle % len(self.patterns))):
            pattern = self.patterns[place].moved(self._rotate, self._offset)
            known = self._turned[place] = pattern, pattern.hits_before(0)
        return known

    @cached_property
    def _first_hit(self) -> int:
        return self._of_cycle(0)[1]

    def hits(self, step: int) -> range:
        pattern, skipped = self._of_cycle(cycle := self._steps.at(step))
        own = pattern.hits(step - self._steps.before(cycle))
        earlier = self._hits.before(cycle) + self._first_hit - skipped
        return range(earlier + own.start, earlier + own.stop)

    def hits_before(self, step: int) -> int:
        return self.hits(step).start

    def _find(self, hit: int) -> tuple[Pattern, int, int]:
        """Return a hit's pattern, its number there, and its cycle."""
        pattern, skipped = self._of_cycle(cycle := self._hits.at(hit - self._first_hit))
        return pattern, hit - self._first_hit - self._hits.before(cycle) + skipped, cycle

    def entry_in_its_cycle(self, hit: int, first_hit: int) -> int:
        pattern, number, _ = self._find(hit)
        return pattern.entry_in_its_cycle(number, self._find(first_hit)[1] if first_hit else 0)

    def is_accented(self, hit: int) -> bool:
        pattern, number, _ = self._find(hit)
        return pattern.is_accented(number)

    def is_tied(self, hit: int) -> bool:
        pattern, number, _ = self._find(hit)
        return pattern.is_tied(number)

    def extent(self, hit: int) -> Extent:
        pattern, number, cycle = self._find(hit)
        (start, end), first = pattern.extent(number), self._steps.before(cycle)
        return first + start, first + end

    def tied_from(self, step: int) -> int:
        if self.is_plain or not self.size:
            return step
        start, end = self.extent(self.hits_before(step) - 1)
        return start // 1 if end > step else step
