"""A clean clock, of which a few pulses queue behind the master's own notes.

Most intervals are equal, and each long one is made up for by the next. The pulses that were not
held say all that there is to know.
"""

from itertools import pairwise

from subclockd.follow import tuning
from subclockd.follow.delivery.evidence import Delivery, Evidence, middle, scattered
from subclockd.follow.tuning import FINEST


def recognise(evidence: Evidence) -> Delivery | None:
    usual = middle(evidence.even)
    offsets = [each - usual for each in evidence.even]
    jitter = middle(list(map(abs, offsets)))
    if jitter > 2 * FINEST:
        return None
    held = sum(a > tuning.QUEUED and abs(a + b) < a / 2 for a, b in pairwise(offsets))
    odd = sum(abs(each) > tuning.QUEUED for each in offsets)
    return scattered(jitter) if held and odd <= 3 * held else None
