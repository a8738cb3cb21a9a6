"""Repeatable random numbers. Each depends on nothing but a seed and a step."""

import zlib
from functools import lru_cache

_MASK = 2**64 - 1
ROLLS = 2**53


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
