"""Finds the groove in a run of pulses, whatever the tempo does.

The mean time of one whole cycle of pulses has no groove in it, and follows the tempo. What is left
when that is taken from each pulse is the groove, plus noise. So for each length of cycle:

    cut what is left into cycles, and average the latest that agree
    read that shape as straight, as long and short sixteenths, and pulse by pulse
    score each reading by what it leaves unexplained, plus a price for each number that it needs
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from math import cos, dist, log, sqrt, tau
from operator import mul, sub
from typing import NamedTuple

from subclockd.follow import tuning
from subclockd.follow.delivery.evidence import Delivery
from subclockd.follow.groove.table import ClockGroove
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH as SIXTEENTH

CYCLES = tuple(SIXTEENTH * sixteenths for sixteenths in range(2, 9))


class GrooveFinding(NamedTuple):
    score: float  # Lower is better.
    groove: ClockGroove | None
    pulses: int  # pulses that bear the groove out
    numbers: int  # how many numbers describe the groove


class Fold(NamedTuple):
    """The latest cycles that agree. Lateness is in pulses."""

    shapes: list[list[float]]
    mean: list[float]  # The means are counted from the song's start.
    scatter: float  # the variance around the means
    period: float


class PulseRun:
    """A run of pulses with none missing. `position` is the last one's place in the song."""

    def __init__(self, times: Sequence[float], position: int) -> None:
        origin, self._position = times[-1], position
        self._times = [time - origin for time in times]
        self._sums = list(accumulate(self._times, initial=0.0))

    def fold(self, cycle: int, delivery: Delivery) -> Fold | None:
        # No part of a longer cycle may pass for the whole.
        times, fewest = self._times, max(tuning.FEWEST_CYCLES, CYCLES[-1] // cycle)
        if len(times) < (fewest + 1) * cycle or (period := -times[-1 - cycle] / cycle) <= 0:
            return None
        noise = max(delivery.deviation, tuning.LEAST_DEPTH / SIXTEENTH) / period
        limit = tuning.CYCLES_AGREE * sqrt(2 * cycle) * noise
        shapes, skipped = _agreeing(self._shapes(cycle), limit)
        if (count := len(shapes)) < fewest:
            return None
        mean = [sum(column) / count for column in zip(*shapes, strict=True)]
        # A cycle that was skipped counts as far out as one that is kept can be.
        squares = sum(dist(shape, mean) ** 2 for shape in shapes) + skipped * limit**2 / 2
        centre, turn = sum(mean) / cycle, (cycle // 2 - 1 - self._position) % cycle
        mean = [late - centre for late in mean[turn:] + mean[:turn]]
        return Fold(shapes, mean, squares / count / cycle, period)

    def _shapes(self, cycle: int) -> Iterator[list[float]]:
        """Yield how late each pulse is, a cycle at a time from the latest."""
        times, sums, half = self._times, self._sums, cycle // 2
        for start in range(len(times) - 2 * cycle, -1, -cycle):
            mid = start + cycle
            length = (times[mid + cycle - 1] - times[mid - 1] + times[mid] - times[start]) / 2
            if length <= 0:
                return
            around = map(sub, sums[mid : mid + cycle], sums[start:mid])
            rows = zip(times[start + half : mid + half], around, strict=True)
            yield [(time * cycle - total) / length for time, total in rows]


def better(best: GrooveFinding | None, fold: Fold, delivery: Delivery) -> GrooveFinding | None:
    """Return the `best` finding with a shorter cycle, or a better one from this fold."""
    shapes, mean, scatter, period = fold
    cycle, pulses = len(mean), len(mean) * len(shapes)
    least, noise = tuning.LEAST_DEPTH / period, delivery.deviation / period

    def score(delays: list[float], numbers: int, floor: float = tuning.EXPLAINED) -> float:
        left = (scatter + dist(mean, delays) ** 2 / cycle) / noise**2
        return log(max(left, floor)) + tuning.PRICE * numbers / pulses

    straight = GrooveFinding(score([0.0] * cycle, 0, 1 / 4), None, pulses, 0)
    reading = min(_readings(mean, least), key=lambda each: score(*each), default=None)
    if (
        not reading
        or score(*reading, 1 / 4) >= straight.score
        or _is_sawtooth(reading[0], shapes, delivery.batch / period)
    ):
        return straight if cycle == CYCLES[0] else best
    found = GrooveFinding(score(*reading), ClockGroove(reading[0]), pulses, reading[1])
    if not best or not best.groove:
        return found
    times_over, rest = divmod(cycle, best.groove.cycle)
    # A short cycle's mean hides part of a long groove, so the two are compared in the long one.
    rival = best.score if rest else score(best.groove.delays * times_over, best.numbers)
    return found if found.score + tuning.PRICE / pulses < rival else best


def _agreeing(shapes: Iterator[list[float]], limit: float) -> tuple[list[list[float]], int]:
    """Return the shapes that are like the first, and how many lay between them.

    Two unlike it in a row are a change.
    """
    kept: list[list[float]] = []
    skipped = unlike = 0
    for shape in shapes:
        if not kept or dist(shape, kept[0]) <= limit:
            kept.append(shape)
            skipped, unlike = skipped + unlike, 0
        elif (unlike := unlike + 1) == 2:
            break
    return kept, skipped


def _readings(shape: list[float], least: float) -> Iterator[tuple[list[float], int]]:
    """Yield each way to read a shape as a groove, with the numbers that it takes.

    Single late pulses, however regular, are no groove.
    """
    trios = zip(shape[-1:] + shape, shape, shape[1:] + shape[:1], strict=False)
    smooth = [sorted(trio)[1] for trio in trios]
    if max(smooth) - min(smooth) <= max(least, (max(shape) - min(smooth)) / 2):
        return
    yield shape, len(shape) - 1
    delays = _by_sixteenths(shape)
    if max(delays) - min(delays) > least:
        yield delays, len(shape) // SIXTEENTH - 1


def _is_sawtooth(delays: list[float], shapes: list[list[float]], batch: float) -> bool:
    """Whether a repeating shape is only a batch's sawtooth, which keeps within one batch."""
    if max(delays) - min(delays) > batch:
        return False
    lates = sorted(late for shape in shapes for late in shape)
    stray = len(lates) // 20
    return lates[-1 - stray] - lates[stray] <= batch


_RAMP = [n / SIXTEENTH for n in range(SIXTEENTH)]
_TENT = [*_RAMP, *(1 - each for each in _RAMP)]


def _by_sixteenths(shape: list[float]) -> list[float]:
    """Return the nearest shape, by least squares, that is straight within each sixteenth."""
    wrapped, count = shape[-SIXTEENTH:] + shape, len(shape) // SIXTEENTH
    tents = [sum(map(mul, _TENT, wrapped[n * SIXTEENTH :])) for n in range(count)]
    corners = [sum(map(mul, _untangling(count), tents[n:] + tents[:n])) for n in range(count)]
    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    return [start + (end - start) * share for start, end in sides for share in _RAMP]


@cache
def _untangling(count: int) -> list[float]:
    """Return a row of the inverse of the matrix of the tents' overlaps, which is circulant."""
    own, shared = sum(map(mul, _TENT, _TENT)), sum(map(mul, _TENT, _TENT[SIXTEENTH:]))
    turns = [tau * n / count for n in range(count)]
    return [
        sum(cos(turn * apart) / (own + 2 * shared * cos(turn)) for turn in turns) / count
        for apart in range(count)
    ]
