"""Controllers that follow a curve, once in each cycle."""

from fractions import Fraction
from math import cos, tau

from subclockd.score.model.voice import ShapeSpec
from subclockd.timebase.ticks import round_ties_down


def shape_value(spec: ShapeSpec, phase: Fraction) -> int:
    """`phase` runs from 0 up to 1. Every shape begins at the first value of its range.

    For "random", the phase is the roll of the dice.
    """
    first, second = spec.range
    if spec.shape == "sine":
        # The cosine is a hair off where it should be 0, which would break a tie the wrong way.
        return round_ties_down(round(first + (second - first) * (1 - cos(tau * phase)) / 2, 9))
    if spec.shape == "square":
        return second if 2 * phase >= 1 else first
    share = 2 * min(phase, 1 - phase) if spec.shape == "triangle" else phase
    return round_ties_down(first + (second - first) * share)
