"""The delivery: what happens to pulses on their way. It is noise, so notes ignore it.

Each kind is one module, with a function that knows it by its intervals or returns None. To add a
kind, write that, and list it here.
"""

from subclockd.follow.delivery import batches, frames, jitter, queued
from subclockd.follow.delivery.evidence import Delivery, Evidence

_KINDS = (batches.recognise, frames.recognise, queued.recognise)


def recognise(evidence: Evidence) -> Delivery:
    """Return the first kind of delivery that fits. Whatever else a link does is jitter."""
    return next(filter(None, (kind(evidence) for kind in _KINDS)), None) or jitter.measure(evidence)
