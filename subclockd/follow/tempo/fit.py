"""One guess at the master's clock: a Kalman filter over pulse time, period and its change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, sqrt, tau
from operator import mul
from typing import Self

from subclockd.follow import tuning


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
    strays: int = 0  # the number of latest pulses in a row that the fit could not explain

    def copy(self) -> Self:
        return replace(self)

    def time_after(self, pulses: float) -> float:
        return self.time + pulses * (self.period + pulses * self.slope / 2)

    def advance(self, pulses: float) -> None:
        """Move on to a later pulse, growing less sure."""
        tp, pp = self.tp, self.pp
        new_tp = tp + pulses * pp
        if self.slope_noise:
            half, ts, ps, ss = pulses * pulses / 2.0, self.ts, self.ps, self.ss
            self.time += pulses * self.period + half * self.slope
            self.period += pulses * self.slope
            self.ps = new_ps = ps + pulses * ss
            self.ts = new_ts = ts + pulses * ps + half * ss
            new_tp += half * ps
            self.tt += pulses * (tp + new_tp) + half * (ts + new_ts)
            self.tp = new_tp + pulses * new_ts
            self.pp = pp + pulses * (ps + new_ps + self.period_noise)
            self.ss = ss + pulses * self.slope_noise
        else:
            self.time += pulses * self.period
            self.tt += pulses * (tp + new_tp)
            self.tp = new_tp
            self.pp = pp + pulses * self.period_noise


def update(fits: list[Fit], arrival: float, pulses: float, noise: float) -> None:
    """Weigh each fit by its prediction, and have it learn from the pulse unless that is a stray.

    This is the dearest loop of a pulse, so `advance` is written out for the steady fits.
    """
    late_stray, early_stray = tuning.LATE_STRAY, tuning.EARLY_STRAY
    for fit in fits:
        if is_ramp := fit.slope_noise:
            fit.advance(pulses)
            time, tt, tp, pp = fit.time, fit.tt, fit.tp, fit.pp
        else:
            pp, before = fit.pp, fit.tp
            tp = before + pulses * pp
            time, tt = fit.time + pulses * fit.period, fit.tt + pulses * (before + tp)
            pp += pulses * fit.period_noise
        error, variance = arrival - time, tt + noise
        pull = error / variance
        likelihood = exp(-0.5 * error * pull) / sqrt(tau * variance)
        if error <= 0.0:
            stray = early_stray / fit.period
        else:
            stray = (tuning.SECOND_LATE_STRAY if fit.strays == 1 else late_stray) / fit.period
        fit.weight *= likelihood + stray
        fit.age += 1
        if likelihood < stray:
            fit.strays += 1
            fit.time, fit.tt, fit.tp, fit.pp = time, tt, tp, pp
            continue
        fit.strays, kept = 0, noise / variance
        fit.time = time + tt * pull
        fit.period += tp * pull
        fit.pp = pp - tp * tp / variance
        fit.tp, fit.tt = tp * kept, tt * kept
        if is_ramp:
            ts = fit.ts
            fit.slope += ts * pull
            fit.ss -= ts * ts / variance
            fit.ps -= tp * ts / variance
            fit.ts = ts * kept


def fit_line(places: Sequence[float], times: Sequence[float], variance: float = 0.0) -> Fit:
    """Return the least-squares line through these pulses, as of the last of them."""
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
