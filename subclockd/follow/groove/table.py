"""A groove as a table: how late each pulse of its cycle comes, in pulses."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import dist, floor, lcm, sqrt

from subclockd.follow import tuning
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH

_CLOSEST = 0.01  # Pulses stay at least this far apart, so that the table can be read backwards.


class ClockGroove:
    """A master's groove, as each pulse's delay.

    `delays` begins at the song's start and averages 0, so a better table moves no tempo.
    """

    def __init__(self, delays: Sequence[float]) -> None:
        self.delays = list(delays)
        self.cycle = len(delays)
        self._places = [delays[0]]
        for pulse, delay in enumerate([*delays[1:], delays[0]], start=1):
            self._places.append(max(pulse + delay, self._places[-1] + _CLOSEST))
        self.depth = max(delays) - min(delays)
        self._on_beat = self._find_on_beat()
        self.on_beat_delay = delays[self._on_beat]

    def _lift(self, pulse: int) -> float:
        return self.delays[(pulse + self.cycle // 2) % self.cycle] - self.delays[pulse]

    def _find_on_beat(self) -> int:
        """Return which pulse is on the beat. A swing may have been joined in mid-beat."""
        deepest = max(range(self.cycle), key=self._lift)
        is_swing = self.cycle in (12, 24) and self._lift(0) < tuning.JOINED_MID_BEAT * self._lift(
            deepest
        )
        return deepest if is_swing else 0

    @property
    def percent(self) -> float | None:
        """How much of the cycle its first half takes, if it is one of sixteenths or eighths."""
        return 50 + 100 * self._lift(self._on_beat) / self.cycle if self.cycle in (12, 24) else None

    @property
    def sixteenths(self) -> list[float]:
        """The lengths of the groove's sixteenths, which average 1."""
        edges = self._places[::PULSES_PER_SIXTEENTH]
        return [(end - start) / PULSES_PER_SIXTEENTH for start, end in pairwise(edges)]

    def even(self, pulse: float) -> float:
        """Return where a pulse lies in even time. Places between pulses are in proportion."""
        whole = floor(pulse)
        index = whole % self.cycle
        start, end = self._places[index], self._places[index + 1]
        return whole - index + start + (pulse - whole) * (end - start)

    def swung(self, even: float) -> float:
        """Return the pulse at a place in even time. This is the inverse of `even`."""
        first = floor((even - self._places[0]) / self.cycle) * self.cycle
        place = even - first
        index = bisect_right(self._places, place, 1, self.cycle) - 1
        start, end = self._places[index], self._places[index + 1]
        return first + index + (place - start) / (end - start)


def distance(one: ClockGroove | None, other: ClockGroove | None) -> float:
    """Return how far apart two grooves put a pulse: RMS, in pulses. None is straight."""
    first, second = (each.delays if each else [0.0] for each in (one, other))
    both = lcm(len(first), len(second))
    return dist(first * (both // len(first)), second * (both // len(second))) / sqrt(both)
