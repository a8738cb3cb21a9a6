"""Where the hits are: written patterns, with ties and tuplets, and Euclidean ones."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

from subclockd.errors import Slip, show
from subclockd.score.model.values import LONGEST_LANE

DEEPEST = 8

# What a pattern or a bracket holds, each with its length: a hit, a rest or another bracket.
_Group = list[tuple["bool | _Group", int]]
Extent = tuple[Fraction, Fraction]  # a hit's start and end, in steps


@dataclass(frozen=True, slots=True)
class Pattern:
    """Hits and rests that repeat over the steps. Hits are numbered on from one pass to the next."""

    text: str
    _hits_before: "array[int]"  # the number of hits before each step, and before the end
    # The rest describes the text as it was written, which a fitted pattern cuts or repeats.
    _written: tuple[int, int]  # its steps and its hits
    _extents: tuple[Extent, ...] | None = None  # None if every hit is just one step
    longest_hit: float = 1  # in steps
    accents: frozenset[int] = frozenset()  # which of its hits are written as "X"
    _tied: frozenset[int] = frozenset()  # which of its hits are tied, outside any bracket
    _first_step: int = 0  # the step of the text that falls on the voice's step 0
    _first_hit: int = 0  # the hit of the text that takes the lanes' first entry

    @property
    def steps(self) -> int:
        return len(self._hits_before) - 1

    @property
    def is_plain(self) -> bool:
        return self._extents is None

    @property
    def size(self) -> int:
        """The number of hits in one pass."""
        return self._hits_before[-1]

    def entry_in_its_cycle(self, hit: int, first_hit: int) -> int:
        """Return the entry of a list that begins again with each pass, and with `first_hit`."""
        return (hit - first_hit) % self.size

    def is_accented(self, hit: int) -> bool:
        return (hit + self._first_hit) % self.size % self._written[1] in self.accents

    def is_tied(self, hit: int) -> bool:
        index = (hit + self._first_hit) % self.size
        return bool(self._tied) and index % self._written[1] in self._tied

    def fitted(self, steps: int) -> "Pattern":
        """Return the pattern cut or repeated to so many steps."""
        (times, rest), before, size = divmod(steps, self.steps), self._hits_before, self.size
        text = self.text * times + (self.text[: step_ends(self.text)[rest - 1]] if rest else "")
        fitted = before[: steps + 1]
        for lap in range(1, times + 1):
            fitted.extend(lap * size + each for each in before[1 : steps - lap * self.steps + 1])
        return replace(self, text=text, _hits_before=fitted)

    def moved(self, rotate: int, offset: int) -> "Pattern":
        """Return the pattern moved. `rotate` moves it alone, and `offset` takes the lanes along."""
        turn = -rotate % self.steps
        return replace(self, _first_step=turn + offset, _first_hit=self._hits_before[turn])

    def further(self, steps: int) -> "Pattern":
        return replace(self, _first_step=self._first_step + steps)

    def hits(self, step: int) -> range:
        """Return the numbers of the hits that begin in a step."""
        before = self._hits_before
        passes, index = divmod(step + self._first_step, len(before) - 1)
        earlier = passes * before[-1] - self._first_hit
        return range(earlier + before[index], earlier + before[index + 1])

    def hits_before(self, step: int) -> int:
        before = self._hits_before
        passes, index = divmod(step + self._first_step, len(before) - 1)
        return passes * before[-1] - self._first_hit + before[index]

    def extent(self, hit: int) -> Extent:
        """Return a hit's start and end, in the voice's steps. The pattern must not be plain."""
        assert self._extents is not None
        passes, index = divmod(hit + self._first_hit, self.size)
        laps, index = divmod(index, len(self._extents))
        (start, end), within = self._extents[index], laps * self._written[0]
        base = passes * self.steps - self._first_step + within
        return base + start, base + min(end, Fraction(self.steps - within))

    def tied_from(self, step: int) -> int:
        """Return the step in which a tie into this one began, or else this step."""
        if not self._extents or not self.size:
            return step
        start, end = self.extent(self.hits(step).start - 1)
        return start // 1 if end > step else step


@lru_cache(maxsize=64)
def step_ends(text: str) -> tuple[int, ...]:
    """Return where each step of a pattern ends in its text. A bracket is one step."""
    ends, depth = [], 0
    for place, mark in enumerate(text, start=1):
        depth += (mark == "[") - (mark == "]")
        if not depth and not mark.isspace() and mark != "|":
            ends.append(place)
    return tuple(ends)


@lru_cache(maxsize=512)
def parse_pattern(text: str) -> Pattern:
    marks = "".join(text.replace("|", " ").replace("…", "...").replace("-", ".").split())
    if stray := next((mark for mark in marks if mark not in "xX._[]"), None):
        raise ValueError(
            f'{show(stray.lower())} is neither "x" (a hit) nor "." (a rest); '
            '"_" ties, and "[ ]" divides'
        )
    length = len(marks) - marks.count("[") - marks.count("]")
    if not 1 <= length <= LONGEST_LANE:
        raise ValueError(f"a pattern has 1 to {LONGEST_LANE:,} steps, not {length:,}")
    return _parse_marks(marks if "x" in marks else marks.lower())  # Capitals alone are no accents.


@lru_cache(maxsize=512)
def fitted(text: str, steps: int) -> Pattern:
    return parse_pattern(text).fitted(steps)


@lru_cache(maxsize=512)
def _parse_marks(text: str) -> Pattern:
    hits, marks = (mark for mark in text if mark in "xX"), text.lower()
    accents = frozenset(number for number, mark in enumerate(hits) if mark == "X")
    if set(marks) <= {"x", "."}:
        before = array("I", accumulate((mark == "x" for mark in marks), initial=0))
        return Pattern(text, before, (len(marks), before[-1]), accents=accents)
    group = _parse_groups(marks)
    steps = sum(length for _, length in group)
    extents = tuple(_extents(group, Fraction(0), Fraction(steps)))
    starts = [start // 1 for start, _ in extents]
    before = array("I", (bisect_left(starts, step) for step in range(steps + 1)))
    places = accumulate((length for _, length in group), initial=0)
    tied = (before[at] for at, (e, n) in zip(places, group, strict=False) if e is True and n > 1)
    longest = float(max((end - start for start, end in extents), default=1))
    return Pattern(text, before, (steps, len(extents)), extents, longest, accents, frozenset(tied))


def _parse_groups(marks: str) -> _Group:
    nested: list[_Group] = [[]]
    for mark in marks:
        group = nested[-1]
        if mark == "[":
            if len(nested) > DEEPEST:
                raise ValueError(f"brackets are nested too deeply; the limit is {DEEPEST}")
            nested.append([])
            group.append((nested[-1], 1))
        elif mark == "]":
            if len(nested) == 1:
                raise ValueError('a "]" has no "[" before it')
            if not nested.pop():
                raise Slip('"[]" is empty', 'write "." for a rest')
        elif mark != "_":
            group.append((mark == "x", 1))
        elif group:
            group[-1] = group[-1][0], group[-1][1] + 1
        else:
            raise Slip('"_" lengthens what is before it, so it cannot come first', 'write "x_"')
    if len(nested) > 1:
        raise Slip('a "[" is never closed', 'add a "]"')
    return nested[0]


def _extents(group: _Group, start: Fraction, end: Fraction) -> Iterator[Extent]:
    share = (end - start) / sum(length for _, length in group)
    for each, length in group:
        if isinstance(each, list):
            yield from _extents(each, start, start + share * length)
        elif each:
            yield start, start + share * length
        start += share * length


def euclid(hits: int, steps: int) -> str:
    """Spread hits evenly, by Bjorklund's algorithm.

    It deals the shorter pile onto the other until one group is left over.
    """
    front, fronts, back, backs = "x", hits, ".", steps - hits
    while fronts and backs:
        paired = min(fronts, backs)
        front, back = front + back, front if fronts > backs else back
        fronts, backs = paired, abs(fronts - backs)
        if backs <= 1:
            break
    return front * fronts + back * backs
