"""Swing as a table: how late each pulse of a beat comes, in pulses."""

from bisect import bisect_right
from collections.abc import Sequence
from math import floor

from subclockd.timebase.ticks import PULSES_PER_QUARTER

_CLOSEST = 0.01  # pulses; so that no two share a place, and the table can be read backwards


class Groove:
    """`delays` begins on the song's beat, and repeats every `cycle` pulses: 12 or 24."""

    def __init__(self, delays: Sequence[float], percent: float) -> None:
        self.delays = list(delays) * (PULSES_PER_QUARTER // len(delays))
        self.cycle = len(delays)
        self.percent = percent
        self._places = [self.delays[0]]
        for pulse, delay in enumerate(self.delays[1:], start=1):
            self._places.append(max(pulse + delay, self._places[-1] + _CLOSEST))
        self._places.append(max(PULSES_PER_QUARTER + self.delays[0], self._places[-1] + _CLOSEST))

    def even(self, pulse: float) -> float:
        """Where a pulse lies in even time. Places between pulses are in proportion."""
        whole = floor(pulse)
        beats, index = divmod(whole, PULSES_PER_QUARTER)
        start, end = self._places[index], self._places[index + 1]
        return beats * PULSES_PER_QUARTER + start + (pulse - whole) * (end - start)

    def swung(self, even: float) -> float:
        """The inverse of `even`."""
        beats = floor((even - self._places[0]) / PULSES_PER_QUARTER)
        place = even - beats * PULSES_PER_QUARTER
        index = bisect_right(self._places, place, 1, PULSES_PER_QUARTER) - 1
        start, end = self._places[index], self._places[index + 1]
        return beats * PULSES_PER_QUARTER + index + (place - start) / (end - start)

    def distance(self, other: "Groove") -> float:
        return max(abs(own - its) for own, its in zip(self.delays, other.delays, strict=True))
