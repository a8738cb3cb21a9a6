"""One guess at the master's clock: a Kalman filter over pulse time, period and its change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import mul
from typing import Self


@dataclass(slots=True)
class Fit:
    """The latest pulse's true time, the period, and the period's change per pulse (`slope`).

    The two-letter fields are their covariances: time, period, slope.
    """

    time: float
    period: float
    slope: float = 0.0
    tt: float = 0.0
    tp: float = 0.0
    ts: float = 0.0
    pp: float = 0.0
    ps: float = 0.0
    ss: float = 0.0
    period_noise: float = 0.0  # variance gained per pulse, which is how the fit forgets
    slope_noise: float = 0.0  # 0 for a steady tempo
    weight: float = 1.0
    age: int = 0
    strays: int = 0  # the latest pulses in a row that it could not explain

    def copy(self) -> Self:
        return replace(self)

    def time_after(self, pulses: float) -> float:
        return self.time + pulses * (self.period + pulses * self.slope / 2)

    def advance(self, pulses: float) -> None:
        """Move on to a later pulse, growing less sure."""
        self.time = self.time_after(pulses)
        tp = self.tp + pulses * self.pp
        if self.slope_noise:
            half = pulses * pulses / 2
            ps = self.ps + pulses * self.ss
            ts = self.ts + pulses * self.ps + half * self.ss
            tp += half * self.ps
            self.tt += pulses * (self.tp + tp) + half * (self.ts + ts)
            self.tp = tp + pulses * ts
            self.pp += pulses * (self.ps + ps)
            self.ts, self.ps = ts, ps
            self.ss += pulses * self.slope_noise
            self.period += pulses * self.slope
        else:
            self.tt += pulses * (self.tp + tp)
            self.tp = tp
        self.pp += pulses * self.period_noise

    def correct(self, error: float, variance: float) -> None:
        """Learn from a pulse that came `error` after `time`; `variance` is tt plus the jitter's."""
        time_gain, period_gain = self.tt / variance, self.tp / variance
        self.time += time_gain * error
        self.period += period_gain * error
        self.pp -= period_gain * self.tp
        if self.slope_noise:
            slope_gain = self.ts / variance
            self.slope += slope_gain * error
            self.ss -= slope_gain * self.ts
            self.ps -= period_gain * self.ts
            self.ts -= time_gain * self.ts
        self.tp -= time_gain * self.tp
        self.tt -= time_gain * self.tt


def fit_line(places: Sequence[float], times: Sequence[float], variance: float = 0.0) -> Fit:
    """The least-squares fit to pulses at those places in even time, as of the last of them."""
    count, place, time = len(times), places[-1], times[-1]
    across, up = [each - place for each in places], [each - time for each in times]
    mean = sum(across) / count
    spread = sum(map(mul, across, across)) - count * mean * mean
    period = (sum(map(mul, across, up)) - mean * sum(up)) / spread
    return Fit(
        time + sum(up) / count - period * mean,
        period,
        tt=variance * (1 / count + mean * mean / spread),
        tp=-variance * mean / spread,
        pp=variance / spread,
    )
