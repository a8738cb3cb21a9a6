"""When to play any pulse number: a line in even time, bent by the groove and held by the brake."""

from bisect import bisect_right
from collections.abc import Sequence
from math import floor

from subclockd.follow.groove.table import ClockGroove


class Timeline:
    def __init__(self, period: float) -> None:
        self.groove: ClockGroove | None = None
        self.straight = False  # If set, even time is played through a swung clock's on-beats.
        self.shift = 0  # song position minus pulse number
        # The line through the pulses.
        self.place, self.time, self.period = 0.0, 0.0, period
        self._brake: tuple[float, float, float] | None = None
        self._heard: Sequence[float] = ()
        self._first_heard = 0
        self._bend: tuple[float, float, float] | None = None

    def draw(self, place: float, time: float, period: float) -> None:
        self.place, self.time, self.period = place, time, period
        self._brake, self._heard, self._bend = None, (), None

    def bend(self, pulse: float, period: float) -> None:
        """Note that an exact clock will have another tempo from a pulse on."""
        self._bend = pulse, self.time + (pulse - self.place) * self.period, period

    def draw_plainly(self, pulse: int, arrivals: Sequence[float], period: float) -> None:
        """Place each of these pulses at its arrival. `pulse` is the number of the last."""
        self.draw(self.even(pulse), arrivals[-1], period)
        if not (self.groove and self.straight):
            self._heard, self._first_heard = arrivals, pulse + 1 - len(arrivals)

    def brake(self, place: float, time: float, period: float) -> None:
        """Play nothing before this other line either."""
        self._brake = place, time, period

    def even(self, pulse: float) -> float:
        return self.groove.even(pulse + self.shift) - self.shift if self.groove else pulse

    def due(self, pulse: float) -> float:
        """Return when a pulse should arrive."""
        return self.time + (self.even(pulse) - self.place) * self.period

    def time_of(self, pulse: float) -> float:
        """Return when to play what lies on a pulse, or between two."""
        if (heard := self._heard) and 0 <= (into := pulse - self._first_heard) < len(heard) - 1:
            whole = floor(into)
            return heard[whole] + (into - whole) * (heard[whole + 1] - heard[whole])
        if self._bend and pulse > self._bend[0]:
            place, at, period = self._bend
            return at + (pulse - place) * period
        if self.groove:
            pulse = pulse + self.groove.on_beat_delay if self.straight else self.even(pulse)
        time = self.time + (pulse - self.place) * self.period
        if self._brake:
            place, at, period = self._brake
            return max(time, at + (pulse - place) * period)
        return time

    def beat_at(self, time: float) -> float:
        """Return the place at a time, in pulses of even time, which pass through the on-beats."""
        pulse = self.place + (time - self.time) / self.period
        return pulse - self.groove.on_beat_delay if self.groove else pulse

    def pulse_at(self, time: float) -> float:
        """Return the pulse that is played at a time. This is the inverse of `time_of`."""
        if (heard := self._heard) and heard[0] <= time < heard[-1]:
            whole = bisect_right(heard, time) - 1
            share = (time - heard[whole]) / (heard[whole + 1] - heard[whole])
            return self._first_heard + whole + share
        if self._bend and time > self._bend[1]:
            place, at, period = self._bend
            return place + (time - at) / period
        pulse = self.place + (time - self.time) / self.period
        if self._brake:
            place, at, period = self._brake
            pulse = min(pulse, place + (time - at) / period)
        if not self.groove:
            return pulse
        if self.straight:
            return pulse - self.groove.on_beat_delay
        return self.groove.swung(pulse + self.shift) - self.shift
