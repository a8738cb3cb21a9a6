"""The curves that a lane can follow. A new shape is one more entry of `CURVES`."""

from collections.abc import Callable
from math import cos, tau
from typing import NamedTuple

Ratio = tuple[int, int]  # numerator and denominator
_SINE_STEPS = 10**12


class Curve(NamedTuple):
    # The height, from 0 to 1, at a phase that is given as a ratio.
    height: Callable[[int, int], Ratio]


def _sine(into: int, whole: int) -> Ratio:
    # The cosine is a hair off where it should be 0, which would break a tie the wrong way.
    return round((1 - cos(tau * into / whole)) / 2 * _SINE_STEPS), _SINE_STEPS


def _ramp(into: int, whole: int) -> Ratio:
    return into, whole


CURVES = {
    "sine": Curve(_sine),
    "triangle": Curve(lambda into, whole: (2 * min(into, whole - into), whole)),
    "ramp": Curve(_ramp),
    "saw": Curve(_ramp),
    "square": Curve(lambda into, whole: (int(2 * into >= whole), 1)),
    "random": Curve(_ramp),  # Its phase is a random number.
}
