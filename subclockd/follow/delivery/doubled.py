"""A clock that arrives by two paths: each pulse is soon followed by its twin."""

from collections.abc import Sequence

from subclockd.follow import tuning
from subclockd.follow.delivery.batches import could_be_a_batch

TWO_PATHS = (
    "each pulse of the clock arrives twice, which doubles its tempo; it has two paths, such as "
    "USB and DIN, or a merger: remove one"
)


def is_doubled(intervals: Sequence[float]) -> bool:
    if len(intervals) < tuning.BEAT:
        return False
    latest = intervals[-tuning.BEAT :]
    short, long = sorted((latest[::2], latest[1::2]), key=sum)
    if max(short) > tuning.TWIN_INTERVAL * min(long):
        return False
    pairs = [a + b for a, b in zip(short, long, strict=True)]
    # Two pulses from each of a DAW's buffers look the same, but for their length.
    error = (max(pairs) - min(pairs)) / len(pairs)
    return min(long) > 0 and not could_be_a_batch(sum(pairs) / len(pairs), error, smooth=False)
