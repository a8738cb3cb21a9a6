"""Which steps sound: written and Euclidean patterns, cycle conditions and repeatable chance."""

import re
import zlib
from array import array
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from subclockd.errors import show
from subclockd.score.model import LONGEST_LANE

_CONDITION = re.compile(r"(!?)([0-9]{1,4}):([0-9]{1,4})")
_MASK = 2**64 - 1


@dataclass(frozen=True, slots=True)
class Pattern:
    """Hits and rests, cycling over the steps."""

    text: str
    _hits_before: "array[int]"
    _turn: int = 0  # the step of the text that plays first

    def rotated(self, steps: int) -> "Pattern":
        return Pattern(self.text, self._hits_before, -steps % len(self.text))

    def hit_number(self, step: int) -> int | None:
        """How many hits came before this step, or None if it is a rest."""
        passes, index = divmod(step + self._turn, len(self.text))
        if self.text[index] != "x":
            return None
        before = self._hits_before
        return passes * before[-1] + before[index] - before[self._turn]


@lru_cache(maxsize=512)
def parse_pattern(text: str) -> Pattern:
    marks = "".join(text.lower().replace("|", " ").replace("…", "...").split())
    if strays := marks.replace("x", "").replace(".", ""):
        raise ValueError(f'{show(strays[0])} is neither "x" (a hit) nor "." (a rest)')
    if not 1 <= len(marks) <= LONGEST_LANE:
        raise ValueError(f"a pattern has 1 to {LONGEST_LANE:,} steps, not {len(marks):,}")
    return Pattern(marks, array("H", accumulate((mark == "x" for mark in marks), initial=0)))


def euclid(hits: int, steps: int) -> str:
    """Bjorklund's algorithm: deal the shorter pile onto the other until one group is left over."""
    front, fronts, back, backs = "x", hits, ".", steps - hits
    while fronts and backs:
        paired = min(fronts, backs)
        front, back = front + back, front if fronts > backs else back
        fronts, backs = paired, abs(fronts - backs)
        if backs <= 1:
            break
    return front * fronts + back * backs


class Condition(NamedTuple):
    """The `cycle`th of every `period` cycles, counted from 0, or all the others."""

    cycle: int = 0
    period: int = 1
    inverted: bool = False

    def holds(self, cycle: int) -> bool:
        return (cycle % self.period == self.cycle) != self.inverted


@lru_cache(maxsize=512)
def parse_condition(text: str) -> Condition:
    tight = "".join(text.lower().split())
    if tight == "always":
        return Condition()
    match = _CONDITION.fullmatch(tight)
    if not match or not 1 <= int(match[2]) <= int(match[3]):
        raise ValueError('must be "always", "A:B" (cycle A of every B, A from 1 to B) or "!A:B"')
    return Condition(int(match[2]) - 1, int(match[3]), bool(match[1]))


def _mix(value: int) -> int:
    """SplitMix64's finaliser. Changing it would change what stored performances play."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = ((value ^ value >> 30) * 0xBF58476D1CE4E5B9) & _MASK
    value = ((value ^ value >> 27) * 0x94D049BB133111EB) & _MASK
    return value ^ value >> 31


def dice_for(seed: int, voice: str) -> int:
    return _mix(_mix(seed) ^ zlib.crc32(voice.encode()))


def roll(dice: int, step: int) -> float:
    """A number from 0 up to 1 that depends on nothing but the dice and the step."""
    return (_mix(dice + step) >> 11) / 2**53
