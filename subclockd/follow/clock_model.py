"""One explanation of a clock: a tempo, a groove and a delivery. It predicts the next pulse."""

from collections.abc import Sequence
from math import dist, sqrt

from subclockd.follow import tuning
from subclockd.follow.delivery.evidence import Delivery, scattered
from subclockd.follow.tempo.fit import fit_line
from subclockd.follow.tempo.tracker import TempoTracker
from subclockd.follow.timeline import Timeline
from subclockd.follow.tuning import LONGEST_PERIOD, SHORTEST_PERIOD, SIGMAS


class ClockModel:
    """The master's tempo and delivery.

    Its groove is kept by the timeline, which knows the song's place.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.delivery: Delivery = scattered(tuning.FIRST_JITTER)
        self.tracker = TempoTracker(timeline.period, self.delivery.allowance)
        self._variance = self.delivery.deviation**2
        self.place = 0.0  # the place of the tracker's latest pulse, in even time
        self._even = timeline.even

    def due(self, pulse: float) -> float:
        return self.tracker.time + (self._even(pulse) - self.place) * self.tracker.period

    @property
    def gate(self) -> float:
        """How far from `due` the next pulse may be, and still be on time."""
        return SIGMAS * sqrt(self._variance + self.tracker.next_variance)

    def deliver(self, delivery: Delivery) -> None:
        self.delivery, self.tracker.noise = delivery, delivery.allowance**2
        self._variance = delivery.deviation**2

    def learn(self, pulse: float, arrival: float, may_restart: bool = False) -> None:
        place = self._even(pulse)
        self.tracker.add(arrival, max(place - self.place, 0.01), may_restart)
        self.place = place

    def rephase(self, pulse: int, arrival: float) -> None:
        self.tracker.rephase(arrival)
        self.place = self._even(pulse)

    def refit(self, pulse: int, arrivals: Sequence[float]) -> None:
        """Learn the tempo anew, from as many of these pulses as lie on one line."""
        places = list(map(self._even, range(pulse + 1 - len(arrivals), pulse + 1)))
        while True:
            fit = fit_line(places, arrivals, self.tracker.noise)
            origin, period = fit.time - places[-1] * fit.period, fit.period
            misfit = dist(arrivals, [origin + place * period for place in places])
            fits = misfit <= tuning.ONE_TEMPO * self.delivery.deviation * sqrt(len(places))
            if fits or (half := len(places) // 2) < tuning.SHORTEST_LINE:
                break
            places, arrivals = places[half:], arrivals[half:]
        if SHORTEST_PERIOD <= period <= LONGEST_PERIOD:
            self.tracker.take_over(fit)
            self.place = places[-1]
