"""A clock that arrives by two paths: each pulse is soon followed by its twin."""

from collections.abc import Sequence

from subclockd.follow.delivery.batches import could_be_a_batch

TWO_PATHS = (
    "each pulse of the clock arrives twice, which doubles its tempo; it has two paths, such as "
    "USB and DIN, or a merger: remove one"
)

_PULSES = 24
_CLOSE = 0.4  # of the long interval; batches that alternate one tick with two make 0.5


def is_doubled(intervals: Sequence[float]) -> bool:
    if len(intervals) < _PULSES:
        return False
    latest = intervals[-_PULSES:]
    short, long = sorted((latest[::2], latest[1::2]), key=sum)
    if max(short) > _CLOSE * min(long):
        return False
    pairs = [a + b for a, b in zip(short, long, strict=True)]
    # Two pulses from each of a DAW's buffers look the same, but for their length.
    doubt = (max(pairs) - min(pairs)) / len(pairs)
    return min(long) > 0 and not could_be_a_batch(sum(pairs) / len(pairs), doubt, smooth=False)
