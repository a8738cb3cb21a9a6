"""Pulses that are off their time. One cannot say why, so a few are gathered as witnesses.

    the next is on time            a stray, or a stall that has caught up
    the old tempo, in step         a whole gap: pulses may have been lost, as `losses` decides
    anything else                  the clock has changed, and the account has to learn it

Meanwhile notes keep to the account, but are held back if the tempo may have dropped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from operator import sub
from typing import NamedTuple

from subclockd.follow.delivery.evidence import SIGMAS, Delivery
from subclockd.follow.tempo.fit import Fit

_CRYSTAL_WANDER = 20e-6  # of a gap's length
_WIDEST_MISS = 0.3  # of a pulse; beyond this, most pauses would pass for whole gaps


class Witness(NamedTuple):
    pulse: int
    arrival: float
    interval: float  # before it


class Gap(NamedTuple):
    """The old tempo is back, so many of the master's own pulses late."""

    missing: int
    in_step: bool  # and at its old phase, as near as can be told
    chance: float  # that any other gap would be too. From 1, another number of them would fit


@dataclass(frozen=True)
class Surprise:
    fit: Fit  # as of the last pulse that was on time
    place: Callable[[float], float]  # of a pulse number, in even time after the fit's pulse
    delivery: Delivery
    witnesses: list[Witness]
    grain: float  # pulses in each of the master's own

    def lates(self, missing: int) -> list[float]:
        """How late each witness is, if that many came before them unheard."""
        extra, time_after = missing * self.grain, self.fit.time_after
        return [
            each.arrival - time_after(self.place(each.pulse + extra)) for each in self.witnesses
        ]

    @property
    def step(self) -> float:
        return self.fit.period * self.grain

    @property
    def is_rough(self) -> bool:
        return self.delivery.wait > 0

    def variance(self, pulse: float) -> float:
        """Of the fit's time for a pulse."""
        ahead = self.fit.copy()
        ahead.advance(self.place(pulse))
        return ahead.tt

    def gap(self) -> Gap | None:
        """None if the tempo is not what it was."""
        delivery, count, step = self.delivery, len(self.witnesses), self.step
        missing, miss = 0, inf
        for _ in range(4):  # under a groove, each guess moves the witnesses within its cycle
            lates = self.lates(missing)
            miss = sum(lates) / count
            if not (more := max(round(miss / step), -missing)):
                break
            missing += more
        lates = sorted(self.lates(missing))
        stray = count // 8
        if lates[-1 - stray] - lates[stray] > 1.5 * SIGMAS * delivery.deviation:
            return None
        usual = lates[: count - stray]
        miss = sum(usual) / len(usual)
        last = self.witnesses[-1].pulse + missing * self.grain
        deviation = sqrt(self.variance(last) + delivery.deviation**2 / count)
        tolerance = 1.25 * SIGMAS * deviation + missing * step * _CRYSTAL_WANDER
        in_step = abs(miss) <= min(tolerance, _WIDEST_MISS * step)
        return Gap(missing, in_step, 2 * tolerance / step)

    def is_new_tempo(self) -> bool:
        """Whether they all came at one pace, the first included."""
        pulses = [each.pulse for each in self.witnesses]
        places = [self.place(pulse) for pulse in (2 * pulses[0] - pulses[1], *pulses)]
        steps = map(sub, places[1:], places)
        paces: list[float] = [
            each.interval / step for each, step in zip(self.witnesses, steps, strict=True)
        ]
        return max(paces) - min(paces) <= max(2 * SIGMAS * self.delivery.deviation, paces[-1] / 10)
