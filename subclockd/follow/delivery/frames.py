"""USB delivers on 1 ms frames, so every interval is a whole number of them.

Near a whole number of frames a pulse, the error is a sawtooth many bars long. It would pass for
changes of tempo, so it is given plenty of room from the start.
"""

from subclockd.follow import tuning
from subclockd.follow.delivery import jitter
from subclockd.follow.delivery.evidence import Delivery, Evidence
from subclockd.follow.tuning import FINEST, SIGMAS


def recognise(evidence: Evidence) -> Delivery | None:
    latest = evidence.intervals[-tuning.BEAT :]
    on_frames = sum((each + FINEST / 2) % tuning.USB_FRAME < FINEST for each in latest)
    if (
        on_frames < tuning.ON_FRAMES * len(latest)
        or (measured := jitter.measure(evidence).jitter) > tuning.USB_FRAME / 2
    ):
        return None
    slip = 1.5 * tuning.USB_FRAME  # A slip of a whole frame must not look like a missed pulse.
    return Delivery(measured, slip / SIGMAS, slip, slip)
