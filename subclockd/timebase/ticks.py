"""Integer ticks, and the one rounding rule: to nearest, ties down."""

import math
from fractions import Fraction
from functools import lru_cache

TICKS_PER_QUARTER = 960
TICKS_PER_WHOLE = 4 * TICKS_PER_QUARTER
PULSES_PER_QUARTER = 24
TICKS_PER_PULSE = TICKS_PER_QUARTER // PULSES_PER_QUARTER
PULSES_PER_SIXTEENTH = 6  # the unit of a Song Position
SLOWEST_BPM = 20
FASTEST_BPM = 400


def divide(numerator: int, denominator: int) -> int:
    """Return the nearest integer to a ratio, ties down. The denominator is positive."""
    return (2 * numerator + denominator - 1) // (2 * denominator)


def round_ties_down(value: float | Fraction) -> int:
    """Return the nearest integer; 2.5 gives 2 and -2.5 gives -3."""
    below = math.floor(value)
    return below + 1 if 2 * (value - below) > 1 else below


def quantize(tick: int, grid: int) -> int:
    """Return the nearest multiple of `grid`, ties down."""
    if grid < 1:
        raise ValueError(f"a grid is at least 1 tick, not {grid}")
    return divide(tick, grid) * grid


def pulse_period(bpm: float) -> float:
    """Return the seconds from one clock pulse to the next."""
    return 60 / (bpm * PULSES_PER_QUARTER)


def pulse_bpm(period: float) -> float:
    """Return the tempo of pulses that are `period` seconds apart."""
    return 60 / (period * PULSES_PER_QUARTER)


@lru_cache(maxsize=8192)
def exact(number: float) -> Fraction:
    """Return the fraction that a person meant by a decimal."""
    return Fraction(number).limit_denominator(10**6)
