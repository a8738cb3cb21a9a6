"""Whether a hit sounds: cycle conditions and repeatable chance."""

import re
import zlib
from functools import lru_cache
from typing import NamedTuple

_CONDITION = re.compile(r"(!?)([0-9]{1,4}):([0-9]{1,4})")
_MASK = 2**64 - 1
ROLLS = 2**53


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
    """Scramble a number with SplitMix64's finaliser. Changing it would change stored pieces."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = ((value ^ value >> 30) * 0xBF58476D1CE4E5B9) & _MASK
    value = ((value ^ value >> 27) * 0x94D049BB133111EB) & _MASK
    return value ^ value >> 31


def seed_for(seed: int, voice: str) -> int:
    return _mix(_mix(seed) ^ zlib.crc32(voice.encode()))


@lru_cache(maxsize=4096)
def seed_from(seed: int, number: int) -> int:
    """Derive another seed for each number. Number 0 gives the same seed."""
    return _mix(seed ^ _mix(number)) if number else seed


def roll(seed: int, step: int) -> float:
    """Return a number from 0 up to 1 that depends on nothing but the seed and the step."""
    return (_mix(seed + step) >> 11) / ROLLS


def whole_roll(seed: int, step: int) -> int:
    """Return what `roll` does, times `ROLLS`."""
    return _mix(seed + step) >> 11
