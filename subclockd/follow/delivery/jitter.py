"""Noise with no pattern, measured without any model of the tempo.

The difference between two intervals in a row cancels the tempo, and leaves 6 times the variance
of one arrival.
"""

from bisect import bisect_right
from math import hypot, sqrt
from operator import sub

from subclockd.follow import tuning
from subclockd.follow.delivery.evidence import Delivery, Evidence, scattered


def measure(evidence: Evidence) -> Delivery:
    even = evidence.even
    changes = sorted(map(abs, map(sub, even[1:], even)))
    usual = changes[: bisect_right(changes, tuning.NOT_JITTER * changes[len(changes) // 2])]
    jitter = hypot(*usual) / sqrt(6 * len(usual))
    if len(even) >= tuning.BAR and abs(jitter - (known := evidence.known.jitter)) < known / 3:
        # One bar's measure can be far out by chance, so it is averaged with the last.
        jitter = (jitter + 2 * known) / 3
    # A few pulses can look twice as clean as their clock is, and the rest would then unlock it.
    margin = (2 * tuning.BAR / len(evidence.intervals)) ** (1 / 3)
    likely = min(jitter * margin, evidence.known.deviation)
    # Judged by its tail: nine changes in ten are within 4 deviations of one arrival.
    rough = changes[len(changes) * 9 // 10] > 4 * tuning.ROUGH
    return scattered(max(jitter, likely))._replace(
        jitter=jitter, wait=tuning.HOLD_UP if rough else 0.0
    )
