"""Time signatures, and the map that groups ticks into bars. Bars count from 1."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple, Self

from subclockd.timebase.ticks import TICKS_PER_WHOLE

DENOMINATORS = (1, 2, 4, 8, 16, 32)
MOST_BEATS = 255  # the most that a MIDI file's time signature can hold

_SIGNATURE = re.compile(r"([0-9]{1,4}(?:\+[0-9]{1,4})*)/([0-9]{1,4})")


@dataclass(frozen=True, slots=True)
class TimeSignature:
    """Groups of beats over a denominator: 2+2+3/8 is ((2, 2, 3), 8)."""

    groups: tuple[int, ...]
    denominator: int

    def __post_init__(self) -> None:
        if self.denominator not in DENOMINATORS:
            raise ValueError("the denominator must be 1, 2, 4, 8, 16 or 32")
        if min(self.groups, default=0) < 1 or self.beats > MOST_BEATS:
            raise ValueError(f"a bar has 1 to {MOST_BEATS} beats, and no empty group")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "4/4" or "2+2+3/8"."""
        match = _SIGNATURE.fullmatch("".join(text.split()))
        if not match:
            raise ValueError('a time signature looks like "4/4" or "2+2+3/8"')
        return cls(tuple(int(group) for group in match[1].split("+")), int(match[2]))

    @property
    def beats(self) -> int:
        return sum(self.groups)

    @property
    def beat_ticks(self) -> int:
        return TICKS_PER_WHOLE // self.denominator

    @property
    def bar_ticks(self) -> int:
        return self.beats * self.beat_ticks

    def __str__(self) -> str:
        return f"{'+'.join(map(str, self.groups))}/{self.denominator}"


COMMON_TIME = TimeSignature((4,), 4)


@lru_cache(maxsize=1024)
def _group_starts(signature: TimeSignature) -> frozenset[int]:
    return frozenset(beat * signature.beat_ticks for beat in accumulate(signature.groups[:-1]))


class Position(NamedTuple):
    """A playhead read-out, from 1.1.0."""

    bar: int
    beat: int
    tick: int

    def __str__(self) -> str:
        return f"{self.bar}.{self.beat}.{self.tick}"


class MeterMap:
    """Signatures by the bar they start in; 4/4 until the first. `loop` repeats that many bars."""

    def __init__(
        self, changes: Mapping[int, TimeSignature | str] | None = None, loop: int | None = None
    ) -> None:
        by_bar = {1: COMMON_TIME, **(changes or {})}
        if min(by_bar) < 1:
            raise ValueError(f"bars count from 1, so there is no bar {min(by_bar)}")
        if loop is not None and max(by_bar) > loop:
            raise ValueError(f"bar {max(by_bar)} is past the end of a loop of {loop} bars")
        self.loop = loop
        # One entry for each run of equal bars: the bars, ticks and beats that come before it.
        self._signatures: list[TimeSignature] = []
        self._bar_ticks: list[int] = []
        self._bars: list[int] = []
        self._ticks: list[int] = []
        self._beats: list[int] = []
        self._group_starts: list[frozenset[int]] = []
        for bar in sorted(by_bar):
            given = by_bar[bar]
            self._append(bar - 1, TimeSignature.parse(given) if isinstance(given, str) else given)
        self._loop_ticks, self._loop_beats = self._totals(-1, loop or 0)

    def _append(self, bars_before: int, signature: TimeSignature) -> None:
        if self._signatures and signature == self._signatures[-1]:
            return
        ticks, beats = self._totals(-1, bars_before) if self._signatures else (0, 0)
        self._signatures.append(signature)
        self._bar_ticks.append(signature.bar_ticks)
        self._bars.append(bars_before)
        self._ticks.append(ticks)
        self._beats.append(beats)
        self._group_starts.append(_group_starts(signature))

    def _totals(self, run: int, bars: int) -> tuple[int, int]:
        signature, into = self._signatures[run], bars - self._bars[run]
        return (
            self._ticks[run] + into * signature.bar_ticks,
            self._beats[run] + into * signature.beats,
        )

    def _find(self, starts: list[int], loop_length: int, value: int) -> tuple[int, int, int]:
        """Return the whole loops before `value`, the run that it is in, and how far into that run
        it is.
        """
        loops, rest = divmod(value, loop_length) if self.loop else (0, value)
        run = max(bisect_right(starts, rest) - 1, 0)
        return loops, run, rest - starts[run]

    def signature(self, bar: int) -> TimeSignature:
        """Return the time signature of a bar."""
        return self._signatures[self._find(self._bars, self.loop or 0, bar - 1)[1]]

    def bar_start(self, bar: int) -> int:
        """Return the tick of a bar's downbeat."""
        loops, run, into = self._find(self._bars, self.loop or 0, bar - 1)
        return loops * self._loop_ticks + self._ticks[run] + into * self._bar_ticks[run]

    def position(self, tick: int) -> Position:
        """Return the bar, beat and tick that a tick falls in."""
        loops, run, into = self._find(self._ticks, self._loop_ticks, tick)
        bars, in_bar = divmod(into, self._bar_ticks[run])
        beat, in_beat = divmod(in_bar, self._signatures[run].beat_ticks)
        return Position(loops * (self.loop or 0) + self._bars[run] + bars + 1, beat + 1, in_beat)

    def tick(self, position: Position) -> int:
        """Return the tick at a bar, beat and tick."""
        bar, beat, in_beat = position
        return self.bar_start(bar) + (beat - 1) * self.signature(bar).beat_ticks + in_beat

    def next_bar_line(self, tick: int) -> int:
        """Return the first downbeat on or after a tick."""
        return self.bar_start(self.position(tick - 1).bar + 1)

    def stress(self, tick: int) -> int:
        """Return 2 on a downbeat, 1 at the start of a later group of beats, and otherwise 0."""
        _, run, into = self._find(self._ticks, self._loop_ticks, tick)
        in_bar = into % self._bar_ticks[run]
        return 2 if in_bar == 0 else int(in_bar in self._group_starts[run])

    def beats_before(self, bar: int) -> int:
        """Return how many of the meter's beats come before a bar."""
        loops, run, into = self._find(self._bars, self.loop or 0, bar - 1)
        return loops * self._loop_beats + self._beats[run] + into * self._signatures[run].beats

    def beat_start(self, beats_before: int) -> int:
        """Return the tick of the beat that has that many beats before it."""
        loops, run, into = self._find(self._beats, self._loop_beats, beats_before)
        return loops * self._loop_ticks + self._ticks[run] + into * self._signatures[run].beat_ticks

    def changes(self, last_bar: int | None = None) -> Iterator[tuple[int, TimeSignature]]:
        """Yield each bar that changes the signature: up to `last_bar`, or through one loop."""
        repeats = last_bar is not None and self.loop and len(self._bars) > 1
        firsts = range(1, (last_bar or 0) + 1, self.loop or 1) if repeats else (1,)
        previous = None
        for first in firsts:
            for before, signature in zip(self._bars, self._signatures, strict=True):
                if last_bar is not None and first + before > last_bar:
                    return
                if signature != previous:
                    yield first + before, signature
                previous = signature
