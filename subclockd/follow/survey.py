"""A recorded clock in hindsight: its typical tempo, its jitter and its kind."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from math import fsum, sqrt
from typing import NamedTuple

from subclockd.follow.character import ROUGH_JITTER, WINDOW, Character, Kind, identify
from subclockd.follow.fit import fit_line
from subclockd.follow.tracker import LONGEST_PERIOD, SHORTEST_PERIOD
from subclockd.timebase.ticks import pulse_bpm

_SAMPLE = 100_000  # values that a median is taken from
_PART = 96 * 2000  # pulses
_MOST_WINDOWS = 24


class Survey(NamedTuple):
    bpm: float | None
    jitter: float | None  # RMS seconds
    kind: Kind | None = None
    swing: float | None = None  # percent


def _median(values: Sequence[float]) -> float:
    sample = sorted(values[:: len(values) // _SAMPLE + 1])
    return sample[len(sample) // 2]


def survey_stream(pulses: Iterator[float]) -> tuple[int, Survey]:
    """How many pulses there are, and the survey of the most typical hour or so."""
    count, parts = 0, list[Survey]()
    while part := array("d", islice(pulses, _PART)):
        count += len(part)
        if len(part) > _PART // 2 or not parts:
            parts.append(survey(part))
    parts.sort(key=lambda each: each.bpm or 0)
    return count, parts[len(parts) // 2] if parts else Survey(None, None)


def survey(pulses: Sequence[float]) -> Survey:
    """`pulses` begin on a beat, if that is known. The kind is the one that most bars have."""
    plain = _by_intervals(pulses)
    stride = (len(pulses) // _MOST_WINDOWS // 96 + 1) * 96
    ends = [*range(WINDOW, len(pulses), stride), len(pulses)]
    windows = [(end, pulses[max(end - WINDOW, 0) : end]) for end in ends]
    found = [(identify(times, end - 1), times, end) for end, times in windows]
    kind = Counter(character.kind for character, _, _ in found).most_common(1)[0][0]
    figures = [_by_character(*each) for each in found if each[0].kind == kind and each[0].pulses]
    if figures:
        return sorted(figures)[len(figures) // 2]
    if plain.bpm is None:
        return plain
    rough = kind == "steady" and (plain.jitter or 0) > ROUGH_JITTER
    return plain._replace(kind="rough" if rough else kind)


def _by_character(character: Character, window: Sequence[float], end: int) -> Survey:
    """Single intervals say little about a clock that is swung or batched."""
    times, groove = window[-character.pulses :], character.groove
    places = [groove.even(n) if groove else n for n in range(end - len(times), end)]
    fit = fit_line(places, times)
    misses = (t - fit.time_after(p - places[-1]) for p, t in zip(places, times, strict=True))
    jitter = sqrt(fsum(miss * miss for miss in misses) / len(times))
    return Survey(pulse_bpm(fit.period), jitter, character.kind, groove.percent if groove else None)


def _by_intervals(pulses: Sequence[float]) -> Survey:
    """Gaps, bursts and tempo jumps count towards neither figure."""
    intervals = array("d", (later - earlier for earlier, later in pairwise(pulses)))
    possible = array("d", (each for each in intervals if SHORTEST_PERIOD <= each <= LONGEST_PERIOD))
    if not possible:
        return Survey(None, None)
    typical = _median(possible)
    regular = array("d", (each for each in possible if 0.55 < each / typical < 1.8))
    bpm = pulse_bpm(fsum(regular) / len(regular))
    changes = array("d", (abs(later - earlier) for earlier, later in pairwise(possible)))
    if not changes:
        return Survey(bpm, None)
    ceiling = 5 * _median(changes) + 1.1e-3  # the constant lets in a USB frame
    squares = array("d", (change * change for change in changes if change <= ceiling))
    return Survey(bpm, sqrt(fsum(squares) / len(squares) / 6))
