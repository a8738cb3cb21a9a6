"""Tempo maps: beats to seconds and back. Beat numbers start at 1, on tick 0."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Self

from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down

# Binary fractions leave an exact tie a hair off; this many decimals puts it back.
_TICK_DECIMALS = 6


def tick_to_beat(tick: float, ppqn: int = TICKS_PER_QUARTER) -> float:
    """Return the beat number of a tick, at any resolution."""
    return tick / ppqn + 1


def beat_to_tick(beat: float, ppqn: int = TICKS_PER_QUARTER) -> float:
    """Return the exact, unrounded tick of a beat number."""
    return (beat - 1) * ppqn


def nearest_tick(beat: float, ppqn: int = TICKS_PER_QUARTER) -> int:
    """Return the tick nearest to a beat number, ties down."""
    return round_ties_down(round(beat_to_tick(beat, ppqn), _TICK_DECIMALS))


class TempoMap:
    """Straight lines through (beat, seconds) points. The first and last lines run on for ever."""

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        self._beats, self._seconds = array("d"), array("d")
        for beat, seconds in points:
            if not math.isfinite(beat + seconds):
                raise ValueError(f"beat {beat} at {seconds} s is not a finite point")
            if self._beats and (beat <= self._beats[-1] or seconds <= self._seconds[-1]):
                raise ValueError(f"beat {beat} at {seconds} s is not after the point before it")
            self._beats.append(beat)
            self._seconds.append(seconds)
        if len(self._beats) < 2:
            raise ValueError("a tempo needs at least two points")

    @classmethod
    def constant(cls, bpm: float, first_beat: float = 0.0) -> Self:
        """Return a map of one tempo, with beat 1 at second `first_beat`."""
        if not bpm > 0:
            raise ValueError(f"a tempo is above 0 BPM, not {bpm}")
        return cls([(1, first_beat), (1 + bpm, first_beat + 60)])

    @classmethod
    def from_markers(cls, seconds: Iterable[float]) -> Self:
        """Pair each marker's time with a beat number, from 1."""
        return cls(enumerate(seconds, start=1))

    def seconds_at(self, beat: float) -> float:
        """Return when a beat number sounds."""
        return _interpolate(self._beats, self._seconds, beat)

    def beat_at(self, seconds: float) -> float:
        """Return the beat number at a time."""
        return _interpolate(self._seconds, self._beats, seconds)

    def bpm_at(self, beat: float) -> float:
        """Return the tempo from a beat number onwards."""
        at = _segment(self._beats, beat)
        beats = self._beats[at + 1] - self._beats[at]
        return 60 * beats / (self._seconds[at + 1] - self._seconds[at])

    def points(self) -> Iterator[tuple[float, float]]:
        """Yield the (beat, seconds) points, in order."""
        return zip(self._beats, self._seconds, strict=True)


def _segment(points: "array[float]", value: float) -> int:
    return bisect_right(points, value, 1, len(points) - 1) - 1


def _interpolate(source: "array[float]", target: "array[float]", value: float) -> float:
    at = _segment(source, value)
    rise, run = target[at + 1] - target[at], source[at + 1] - source[at]
    return target[at] + (value - source[at]) * rise / run
