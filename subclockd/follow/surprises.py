"""The accounts of a surprise: pulses that came well after their time.

    stall        they come in a burst, and catch up
    whole gap    the old tempo is back, a whole number of pulses late: those may have been lost
    pause        the old tempo is back, at another phase
    jump         another tempo

One pulse cannot tell them apart, so a few are gathered as witnesses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

from subclockd.follow.fit import Fit
from subclockd.follow.jitter import SIGMAS, JitterMeter

_WIDEST_MISS = 0.3  # periods from a whole number
_FRAMED_MISS = 0.22
_CRYSTAL_WANDER = 20e-6


@dataclass(frozen=True)
class Surprise:
    fit: Fit  # as of the last pulse that was on time
    jitter: JitterMeter
    places: Sequence[float]  # in even time after the fit's pulse: one pulse, then the witnesses
    times: Sequence[float]
    gap: float  # the longest silence, in seconds

    @property
    def lates(self) -> list[float]:
        pairs = zip(self.places[1:], self.times[1:], strict=True)
        return [time - self.fit.time_after(place) for place, time in pairs]

    @property
    def missing(self) -> int:
        """The pulses that would have fitted in the gap."""
        return max(round(self.lates[-1] / self.fit.period), 0)

    def has_old_tempo(self) -> bool:
        lates = self.lates
        return max(lates) - min(lates) <= min(self.jitter.spread, self.fit.period / 2)

    def is_jump(self) -> bool:
        pulses = pairwise(zip(self.places, self.times, strict=True))
        periods = [(end - start) / (to - at) for (at, start), (to, end) in pulses]
        spread = self.jitter.spread
        even = max(periods) - min(periods) <= max(2 * spread, 0.1 * periods[-1])
        change = sorted(periods)[len(periods) // 2] - self.fit.period  # a median, for one stray
        return even and abs(change) * len(periods) > spread

    def is_whole_gap(self, beyond_doubt: bool = False) -> bool:
        """Given the old tempo: whether it is back in its old phase too."""
        fit, jitter, lates = self.fit, self.jitter, self.lates
        if self.gap < 1.5 * fit.period:
            return False  # it fell behind bit by bit
        ahead = fit.copy()
        ahead.advance(self.places[1] + self.missing)
        miss = sum(lates) / len(lates) - self.missing * fit.period
        deviation = sqrt(jitter.real_variance * (ahead.tt / jitter.allowance + 1 / 3))
        if beyond_doubt and SIGMAS * deviation > fit.period / 2:
            return False
        tolerance = 1.5 * SIGMAS * deviation + self.gap * _CRYSTAL_WANDER
        if jitter.is_framed:  # its sawtooth can bend the tempo for bars on end
            tolerance = max(tolerance, min(sqrt(ahead.tt) * SIGMAS, _FRAMED_MISS * fit.period))
        return abs(miss) <= min(tolerance, _WIDEST_MISS * fit.period)
