"""Noise with no pattern, measured without any model of the tempo.

The difference between two intervals in a row cancels the tempo, and leaves 6 times the variance
of one arrival.
"""

from bisect import bisect_right
from math import hypot, sqrt
from operator import sub

from subclockd.follow.delivery.evidence import Delivery, Evidence, scattered
from subclockd.timebase.ticks import PULSES_PER_QUARTER

ROUGH = 1e-3  # seconds RMS; no cable is this bad, so there is a network or a busy computer

_BAR = 4 * PULSES_PER_QUARTER
_OUTLIER = 5  # medians, or 3.4 deviations: a tempo jump, a stray pulse or a groove is not jitter
_HOLD_UP = 0.13  # seconds that Wi-Fi may sit on its packets while it scans


def measure(evidence: Evidence) -> Delivery:
    even = evidence.even
    changes = sorted(map(abs, map(sub, even[1:], even)))
    usual = changes[: bisect_right(changes, _OUTLIER * changes[len(changes) // 2])]
    jitter = hypot(*usual) / sqrt(6 * len(usual))
    if len(even) >= _BAR and abs(jitter - (known := evidence.known.jitter)) < known / 3:
        jitter = (jitter + 2 * known) / 3  # one bar's measure can be that far out by chance
    # A few pulses can look twice as clean as their clock is, and the rest would then seem upsets.
    doubt = (2 * _BAR / len(evidence.intervals)) ** (1 / 3)
    likely = min(jitter * doubt, evidence.known.deviation)
    # Judged by its tail: nine changes in ten are within 4 deviations of one arrival.
    rough = changes[len(changes) * 9 // 10] > 4 * ROUGH
    return scattered(max(jitter, likely))._replace(jitter=jitter, wait=_HOLD_UP * rough)
