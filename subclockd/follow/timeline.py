"""The time of any pulse number: the tracker's line, bent by the groove and held by the brake."""

from subclockd.follow.groove import Groove
from subclockd.follow.tracker import TempoTracker


class Timeline:
    def __init__(self, tracker: TempoTracker) -> None:
        self.groove: Groove | None = None
        self.straight = False  # play even time through a swung clock's on-beats
        self.shift = 0  # song position minus pulse number
        self.place = 0.0  # of the tracker's latest pulse, in even time
        self._tracker = tracker
        self._brake: tuple[float, float, float] | None = None

    def even(self, pulse: float) -> float:
        return self.groove.even(pulse + self.shift) - self.shift if self.groove else pulse

    def due(self, pulse: int) -> float:
        """When a pulse should arrive."""
        return self._tracker.time + (self.even(pulse) - self.place) * self._tracker.period

    def time_of(self, pulse: float) -> float:
        """When to play what lies on a pulse, or between two."""
        if self.groove and not self.straight:
            pulse = self.even(pulse)
        time = self._tracker.time + (pulse - self.place) * self._tracker.period
        if self._brake:
            place, at, period = self._brake
            return max(time, at + (pulse - place) * period)
        return time

    def even_at(self, time: float) -> float:
        return self.place + (time - self._tracker.time) / self._tracker.period

    def pulse_at(self, time: float) -> float:
        pulse = self.even_at(time)
        if self._brake:
            place, at, period = self._brake
            pulse = min(pulse, place + (time - at) / period)
        if self.groove and not self.straight:
            return self.groove.swung(pulse + self.shift) - self.shift
        return pulse

    def brake(self, pulse: int, arrival: float, period: float, lead: float) -> None:
        """The clock may go on from this pulse with a longer period: stay within `lead` of it."""
        self._brake = self.even(pulse) + lead, arrival, period

    def release_brake(self) -> None:
        self._brake = None
