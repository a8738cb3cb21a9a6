"""Pulses that are off their time. One cannot say why, so a few are gathered.

    the next is on time            a stray, or a stall that has caught up
    the old tempo, in step         a whole gap: pulses may have been lost, as `losses` decides
    further and further off        a new tempo, believed from the second pulse
    anything else                  the clock has changed, and the model has to learn it

Meanwhile notes keep to the model, but are held back if the tempo may have dropped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from operator import sub
from typing import NamedTuple

from msgspec import Struct

from subclockd.follow import tuning
from subclockd.follow.delivery.evidence import Delivery
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.tuning import SIGMAS


class HeardPulse(Struct, frozen=True, gc=False):
    pulse: int
    arrival: float
    interval: float  # the seconds since the pulse before
    late: float  # the seconds by which it is later than the clock model expected


class Outliers:
    """The latest pulses in a row that were off their time."""

    def __init__(self, must_verify: bool = False) -> None:
        self.must_verify = must_verify  # Input may have been lost before them.
        self.pulses: list[HeardPulse] = []
        # The latest outlier came right after the one before, as after a stall.
        self.in_burst = False
        self.silence = 0.0  # the longest interval among the outliers
        self._spaced = 0  # how many outliers came at an ordinary pace

    def clear(self) -> None:
        """Forget the outliers, now that they have been explained."""
        if self.pulses or self.must_verify:
            self.pulses, self.must_verify, self.in_burst = [], False, False
            self.silence, self._spaced = 0.0, 0

    def add(self, latest: HeardPulse, is_catching_up: bool) -> None:
        self.in_burst = is_catching_up and bool(self.pulses)
        self.silence = max(self.silence, latest.interval)
        if self.in_burst:
            self.pulses.clear()
        else:
            self._spaced += 1
        self.pulses.append(latest)

    @property
    def latest(self) -> list[HeardPulse]:
        return self.pulses[-tuning.OUTLIERS :]

    @property
    def go_on_too_long(self) -> bool:
        """Whether the outliers have outlasted any stall or dropout."""
        before_the_latest = self._spaced if self.in_burst else self._spaced - 1
        return before_the_latest > 2 * tuning.OUTLIERS


def agree_on_a_tempo(
    first: HeardPulse, previous: HeardPulse, latest: HeardPulse, step: float, gate: float
) -> bool:
    """Whether the lateness of the last two pulses grows in step, as two strays' would not.

    The `first` outlier may be before them, if the tempo changed within its interval.
    """
    sign = 1 if latest.late > 0 else -1
    at_first, before, since = (sign * (each.interval - step) for each in (first, previous, latest))
    noise = tuning.INTERVALS_AGREE * gate
    return (
        sign * previous.late > tuning.NEAR_THE_GATE * gate
        and 0 < since < tuning.TEMPO_STEP * step + gate
        and abs(since - before) <= noise
        and at_first <= since + noise
    )


class Gap(NamedTuple):
    """The old tempo is back, so many of the master's own pulses late."""

    missing: int
    in_step: bool  # The clock is at its old phase too, as near as can be told.
    # The chance that any other gap would be in step too. From 1, another number of pulses
    # would fit.
    chance: float


@dataclass(frozen=True)
class OutlierFit:
    """How outliers lie against the tempo that came before them."""

    fit: Fit  # the fit as of the last pulse that was on time
    # A pulse number's place, in even time after the fit's pulse.
    place: Callable[[float], float]
    delivery: Delivery
    outliers: list[HeardPulse]
    grain: float  # Each of the master's own pulses is worth this many of ours.

    def lates(self, missing: int) -> list[float]:
        """Return how late each outlier is, if that many came before them unheard."""
        extra, time_after = missing * self.grain, self.fit.time_after
        return [each.arrival - time_after(self.place(each.pulse + extra)) for each in self.outliers]

    @property
    def step(self) -> float:
        return self.fit.period * self.grain

    @property
    def is_rough(self) -> bool:
        return self.delivery.wait > 0

    def groove_can_tell(self, missing: int) -> bool:
        """Whether the next beat would go differently after a pause than after that loss."""
        first, extra = self.outliers[0].pulse, missing * self.grain
        moves = [self.place(first + n + extra) - self.place(first + n) for n in range(tuning.BEAT)]
        return (max(moves) - min(moves)) * self.fit.period > self.delivery.deviation

    def variance(self, pulse: float) -> float:
        """Return the variance of the fit's time for a pulse."""
        ahead = self.fit.copy()
        ahead.advance(self.place(pulse))
        return ahead.tt

    def gap(self) -> Gap | None:
        """Return the gap that would explain the outliers, or None if the tempo has changed."""
        delivery, count, step = self.delivery, len(self.outliers), self.step
        missing, miss = 0, inf
        for _ in range(4):  # Under a groove, each guess moves the outliers within its cycle.
            lates = self.lates(missing)
            miss = sum(lates) / count
            if not (more := max(round(miss / step), -missing)):
                break
            missing += more
        lates = sorted(self.lates(missing))
        stray = count // tuning.STRAY_IN
        if lates[-1 - stray] - lates[stray] > tuning.SAME_TEMPO_SPREAD * delivery.deviation:
            return None
        usual = lates[: count - stray]
        miss = sum(usual) / len(usual)
        last = self.outliers[-1].pulse + missing * self.grain
        deviation = sqrt(self.variance(last) + delivery.deviation**2 / count)
        tolerance = tuning.IN_STEP * deviation + missing * step * tuning.CRYSTAL_WANDER
        in_step = abs(miss) <= min(tolerance, tuning.WIDEST_MISS * step)
        return Gap(missing, in_step, 2 * tolerance / step)

    def is_new_tempo(self) -> bool:
        """Whether they all came at one pace, the first included."""
        pulses = [each.pulse for each in self.outliers]
        places = [self.place(pulse) for pulse in (2 * pulses[0] - pulses[1], *pulses)]
        steps = map(sub, places[1:], places)
        paces: list[float] = [
            each.interval / step for each, step in zip(self.outliers, steps, strict=True)
        ]
        noise = 2 * SIGMAS * self.delivery.deviation
        return max(paces) - min(paces) <= max(noise, paces[-1] * tuning.ONE_PACE)
