"""A recorded clock in hindsight: its typical tempo, and what a follower makes of it."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from math import fsum, hypot, isnan, nan, sqrt
from operator import sub
from typing import NamedTuple

from subclockd.follow import tuning
from subclockd.follow.follower import Follower
from subclockd.follow.reading import ClockReading
from subclockd.follow.tuning import LONGEST_PERIOD, SHORTEST_PERIOD
from subclockd.timebase.ticks import PULSES_PER_QUARTER, pulse_bpm, pulse_period

RESTART = nan  # Among the pulses' times, this marks a Start or a Continue.

_SAMPLE = 100_000  # values that a median is taken from
_PART = 96 * 2000  # pulses
_STRETCH = 2 * tuning.HISTORY  # pulses that are followed at a time
# This many stretches are taken from the first part, and from each later one.
_STRETCHES, _STRETCHES_LATER = 6, 2


class TraceSummary(NamedTuple):
    bpm: float | None
    reading: ClockReading | None = None
    doubled: bool = False


def _median(values: Sequence[float]) -> float:
    sample = sorted(values[:: len(values) // _SAMPLE + 1])
    return sample[len(sample) // 2]


def summarise_stream(pulses: Iterator[float]) -> tuple[int, TraceSummary]:
    """Return how many pulses there are, and the survey of the most typical hour or so."""
    count, parts = 0, list[TraceSummary]()
    while part := array("d", islice(pulses, _PART)):
        count += len(part) - sum(map(isnan, part))
        if len(part) > _PART // 2 or not parts:
            parts.append(summarise(part, _STRETCHES_LATER if parts else _STRETCHES))
    parts.sort(key=lambda each: each.bpm or 0)
    return count, parts[len(parts) // 2] if parts else TraceSummary(None)


def summarise(pulses: Sequence[float], stretches: int = _STRETCHES) -> TraceSummary:
    """Sum up a clock by the reading that most of its beats have.

    `pulses` begin on a beat, if that is known.
    """
    bpm, jitter = _by_intervals(pulses)
    if bpm is None:
        return TraceSummary(None)
    stride = max(len(pulses) // stretches, _STRETCH)
    starts = range(0, max(len(pulses) - tuning.HISTORY, 1), stride)
    restarts = bytes(map(isnan, pulses))
    positions = {start: start - 1 - restarts.rfind(True, 0, start) for start in starts}
    found = [
        each for at in starts for each in _follow(pulses[at : at + _STRETCH], positions[at], bpm)
    ]
    usual = Counter((each.kind, each.predicted) for each, _ in found).most_common(1)[0][0]
    alike = [each for each, _ in found if (each.kind, each.predicted) == usual]
    reading = sorted(alike, key=lambda each: each.bpm)[len(alike) // 2]
    if reading.groove or reading.delivery.batch:  # Then single intervals say little.
        bpm = reading.bpm
    elif jitter is not None:
        reading = reading._replace(delivery=reading.delivery._replace(jitter=jitter))
    return TraceSummary(bpm, reading, 2 * sum(doubled for _, doubled in found) > len(found))


def _follow(pulses: Sequence[float], position: int, bpm: float) -> list[tuple[ClockReading, bool]]:
    """Return a reading for each beat of a stretch's second half, once it is learnt."""
    follower, restarts, found = Follower(pulse_period(bpm)), True, []
    for arrival in pulses:
        if isnan(arrival):
            position, restarts = 0, True
            continue
        if restarts:
            follower.timeline.shift = position - follower.count - 1
        follower.add(arrival, restarts)
        restarts = False
        if follower.count % PULSES_PER_QUARTER == PULSES_PER_QUARTER - 1:
            found.append((follower.reading(), follower.is_doubled))
    return [*found[len(found) // 2 :], (follower.reading(), follower.is_doubled)]


def _by_intervals(pulses: Sequence[float]) -> tuple[float | None, float | None]:
    """Return the tempo and the RMS jitter. Gaps, bursts and tempo jumps count towards neither."""
    intervals = map(sub, pulses[1:], pulses)
    possible = [each for each in intervals if SHORTEST_PERIOD <= each <= LONGEST_PERIOD]
    if not possible:
        return None, None
    typical = _median(possible)
    shortest, longest = 0.55 * typical, 1.8 * typical
    regular = [each for each in possible if shortest < each < longest]
    bpm = pulse_bpm(fsum(regular) / len(regular))
    changes = list(map(abs, map(sub, possible[1:], possible)))
    if not changes:
        return bpm, None
    ceiling = 5 * _median(changes) + 1.1e-3  # The constant lets in a USB frame.
    usual = [change for change in changes if change <= ceiling]
    return bpm, hypot(*usual) / sqrt(6 * len(usual))
