"""Pulses wait for the next tick of a slower timer: an audio buffer, Windows or Bluetooth.

Whatever the tempo and the groove, every interval is then a whole number of ticks. A pulse's
lateness is a sawtooth, and where it *wraps*, one interval is a tick unlike both its neighbours.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from math import sqrt

from subclockd.follow import tuning
from subclockd.follow.delivery import jitter
from subclockd.follow.delivery.evidence import Delivery, Evidence, middle
from subclockd.follow.tuning import COARSEST

_RATES = (44100, 48000, 88200, 96000)
_USUAL = (1 / 64, 0.015, *(2**power / rate for power in range(8, 13) for rate in _RATES))
_TIMERS = (0.0075, 0.01, 0.01125, 0.016, 0.02, 0.03, 0.04)


def recognise(evidence: Evidence) -> Delivery | None:
    """Recognise delivery in batches.

    A known batch holds for as long as the intervals fit it, and one of them wraps.
    """
    intervals, batch = evidence.intervals, evidence.known.batch
    if not (wraps := list(islice(_wraps(intervals), 8 * tuning.FEWEST_WRAPS))[::-1]):
        return None
    if not (batch and _is_on_ticks(intervals[-24:], batch)):
        batch = _new_batch(intervals, wraps)
    if not 0 < batch < COARSEST:
        return None
    even, rough = batch / sqrt(12), jitter.measure(evidence)
    if rough.jitter > tuning.ONE_TIMER * batch:
        return rough._replace(batch=batch)
    recent = wraps[-2 * tuning.FEWEST_WRAPS :]
    tooth = (len(intervals) - recent[0][0]) / len(recent)
    allowance = max(even, batch * sqrt(tooth / tuning.TOOTH_PER_BATCH))
    return Delivery(even, even, allowance, (0.5 + tuning.OFF_TICK / 2) * batch, 2 * batch, batch)


def _wraps(intervals: Sequence[float]) -> Iterator[tuple[int, float]]:
    """Yield the index and size of each interval that jumps by one buffer, from the latest."""
    for index in range(len(intervals) - 2, 0, -1):
        into = intervals[index] - intervals[index - 1]
        if abs(into) > tuning.SHORTEST_BATCH:
            out = intervals[index] - intervals[index + 1]
            if into * out > 0 and abs(out) > tuning.SHORTEST_BATCH:
                yield index, min(abs(into), abs(out))


def _is_swing(intervals: Sequence[float], places: list[int]) -> bool:
    """Whether the gaps are swing, as some masters leave one gap before each off-beat."""
    is_gap = intervals[places[-1]] > intervals[places[-1] - 1]
    return is_gap and {later - earlier for earlier, later in pairwise(places)} in ({12}, {24})


def _new_batch(intervals: Sequence[float], wraps: list[tuple[int, float]]) -> float:
    """Return the size of a new batch.

    The latest wraps must be of one size, and go on: a stall or a few losses are soon over.
    """
    places = [index for index, _ in wraps]
    apart = [later - earlier for earlier, later in pairwise(places) if later - earlier > 1]
    span, since = places[-1] - places[0], len(intervals) - places[-1]
    if (
        span < 12
        or _is_swing(intervals, places[-16:])
        or (len(wraps) < 12 and len(apart) < tuning.FEWEST_WRAPS - 1)
    ):
        return 0.0
    if max([since, *apart]) > max(0.6 * span, 8):
        return 0.0
    size, latest = middle([size for _, size in wraps]), intervals[places[0] :][-96:]
    longest = sorted(latest)[-2 - len(latest) // 8] if len(wraps) > len(latest) / 8 else 0.0
    ticks = round((unit := max(longest, middle(latest), size)) / size)
    lengths = (unit / n for n in (ticks, ticks - 1, ticks + 1) if n > 0)
    fitting = (each for each in lengths if abs(each - size) < tuning.OFF_TICK * each)
    for length in fitting:
        if _is_on_ticks(latest, length):
            return sum(latest) / sum(round(each / length) for each in latest)
    return 0.0


def _is_on_ticks(intervals: Sequence[float], batch: float) -> bool:
    """Whether the intervals lie on a timer's ticks.

    Even pulses beside one long hold-up are all near 0 ticks too, but all on the same side of it.
    """
    misses = [(each / batch + 0.5) % 1 - 0.5 for each in intervals]
    off = min(tuning.OFF_TICK, tuning.MOST_OFF_TICK / batch)
    near = [miss for miss in misses if -off <= miss <= off]
    few_off = len(misses) - len(near) <= len(misses) // 16
    return few_off and abs(sum(near)) < off / 4 * len(misses)


def could_be_a_batch(seconds: float, error: float, smooth: bool) -> bool:
    """Whether a clock that seems regular may be getting one pulse from each batch.

    Its rare empty batch would then look exactly like a lost pulse, so only the length can tell.
    A `smooth` clock's length is known well enough to try the rarer ones too.
    """
    frames = (round(seconds * rate / 32) * 32 / rate for rate in _RATES[:2])
    lengths = (*_USUAL, *_TIMERS, *frames) if smooth else _USUAL
    return any(abs(seconds - length) <= tuning.CRYSTALS * seconds + error for length in lengths)
