"""What each kind of delivery is shown, and what it answers. Times are in seconds."""

from collections.abc import Sequence
from typing import NamedTuple

from subclockd.follow.tuning import COARSEST, FINEST, SIGMAS


class Delivery(NamedTuple):
    jitter: float  # a pulse's RMS error
    deviation: float  # the unit in which a pulse is on or off its time
    allowance: float  # the error that the tempo should allow for: more if it comes in slow waves
    earliest: float  # the most that a pulse can be ahead of the usual delay
    wait: float = 0.0  # the longest that pulses are kept back
    batch: float = 0.0


def scattered(jitter: float) -> Delivery:
    """Return the delivery in which each pulse has an error of its own."""
    deviation = min(max(jitter, FINEST), COARSEST / SIGMAS)
    return Delivery(jitter, deviation, deviation, SIGMAS * deviation)


class Evidence(NamedTuple):
    # Up to four bars of intervals as they came, with the latest last.
    intervals: Sequence[float]
    even: Sequence[float]  # the latest bar's intervals, with the groove taken out
    known: Delivery  # the delivery that the last analysis found


def middle(values: Sequence[float]) -> float:
    return sorted(values)[len(values) // 2]
