"""The account of a clock as batched: pulses wait for the next tick of some slower timer.

That is an audio buffer, the Windows timer or a Bluetooth connection. Every interval is then a
whole number of ticks, nearly always one of two, and no pulse is more than a tick late. The
lateness is a sawtooth, which *wraps* at each interval of the rarer length.
"""

from collections.abc import Sequence
from itertools import pairwise
from operator import sub
from typing import NamedTuple

from subclockd.follow.fit import fit_line

_SHORTEST = 1.4e-3  # seconds; the jitter meter allows for USB frames
_OFF_TICK = 0.22  # of a batch
_BIAS = 0.06  # of a batch, on average
_MOST_RESENT = 0.14  # of the intervals; a radio sends some packets again
_NARROWEST, _WIDEST = 0.4, 1.45  # batches that the pulses spread over, around a fitted line

_RATES = (44100, 48000, 88200, 96000)
_USUAL = (1 / 64, 0.015, *(2**power / rate for power in range(8, 13) for rate in _RATES))
_TIMERS = (0.0075, 0.01, 0.01125, 0.016, 0.02, 0.03, 0.04)
_CRYSTALS = 150e-6  # how far two clocks may disagree


class Batches(NamedTuple):
    seconds: float
    tooth: float  # pulses from one wrap to the next
    pulses: int  # the latest that lie on one line; 0 while the tempo moves


def find_batches(times: Sequence[float], known: float = 0.0) -> Batches | None:
    """A batch length that is `known` already holds for as long as the intervals fit it."""
    intervals = list(map(sub, times[1:], times))
    for count in sorted({min(len(intervals), n) for n in (192, 96, 48, 24)}, reverse=True):
        latest = intervals[-count:]
        seconds = known if known and _is_on_ticks(latest, known) else _tick_of(latest)
        wraps = seconds and _wraps(latest, seconds)
        if wraps >= 2 and _is_sawtooth(times[-count - 1 :], seconds):
            return Batches(seconds, count / wraps, count + 1)
        if not seconds and not known:
            return None
    if known and _is_on_ticks(intervals[-24:], known):
        latest = intervals[-48:]
        return Batches(known, len(latest) / max(_wraps(latest, known), 0.1), 0)
    return None


def could_be_a_batch(period: float, doubt: float, smooth: bool) -> bool:
    """Whether a clock that seems regular may be getting one pulse from each batch.

    Its rare empty batch would then look exactly like a lost pulse, so only the length can tell.
    """
    frames = (round(period * rate / 32) * 32 / rate for rate in _RATES[:2])
    lengths = (*_USUAL, *_TIMERS, *frames) if smooth else _USUAL
    return any(abs(period - length) <= _CRYSTALS * period + doubt for length in lengths)


def _tick_of(intervals: list[float]) -> float:
    """The distance between the two clusters that the intervals fall in, or 0."""
    ordered = sorted(intervals)
    gaps = list(
        map(sub, ordered[2:-1], ordered[1:])
    )  # one odd interval at either end is no cluster
    if not gaps or (gap := max(gaps)) < _SHORTEST / 2:
        return 0.0
    edge = gaps.index(gap) + 1
    below = [each for each in ordered[: edge + 1] if each > ordered[edge] - gap]
    above = [each for each in ordered[edge + 1 :] if each < ordered[edge + 1] + gap]
    low, high = below[len(below) // 2], above[len(above) // 2]
    seconds = high / round(high / (high - low))
    fits = seconds >= _SHORTEST and abs(high - low - seconds) < _OFF_TICK * seconds
    return seconds if fits and _is_on_ticks(intervals, seconds) else 0.0


def _is_on_ticks(intervals: list[float], seconds: float) -> bool:
    """Even pulses beside one long hold-up are all near 0 ticks, but all on the same side of it."""
    misses = [(each / seconds + 0.5) % 1 - 0.5 for each in intervals]
    near = [miss for miss in misses if -_OFF_TICK <= miss <= _OFF_TICK]
    return len(misses) - len(near) <= len(misses) // 16 and abs(sum(near)) < _BIAS * len(misses)


def _wraps(intervals: list[float], seconds: float) -> int:
    """Net of late packets, each of which makes one long interval and one short."""
    ticks = sorted(round(each / seconds) for each in intervals)
    usual = ticks[len(ticks) // 2]
    pairs = (ticks.count(a) + ticks.count(b) for a, b in pairwise((usual - 1, usual, usual + 1)))
    if max(pairs) < (1 - _MOST_RESENT) * len(ticks):
        return 0
    return abs(sum(ticks) - usual * len(ticks))


def _is_sawtooth(times: Sequence[float], seconds: float) -> bool:
    """A gap, a burst or a tempo jump has such intervals too, but all in one place."""
    half = (len(times) - 1) // 2
    if abs(times[-1] - 2 * times[-1 - half] + times[-1 - 2 * half]) > 1.5 * seconds:
        return False
    places = range(1 - len(times), 1)
    period = fit_line(places, times).period
    offsets = sorted(time - place * period for place, time in zip(places, times, strict=True))
    return _NARROWEST < (offsets[-1 - len(offsets) // 14] - offsets[0]) / seconds < _WIDEST
