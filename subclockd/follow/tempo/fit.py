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
    strays: int = 0  # the latest pulses in a row that it could not explain

    def copy(self) -> Self:
        return replace(self)

    def time_after(self, pulses: float) -> float:
        return self.time + pulses * (self.period + pulses * self.slope / 2)

    def advance(self, pulses: float) -> None:
        """Move on to a later pulse, growing less sure."""
        tp, pp = self.tp, self.pp
        new_tp = tp + pulses * pp
        if self.slope_noise:
            half, ts, ps, ss = pulses * pulses / 2, self.ts, self.ps, self.ss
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

    def hear(self, arrival: float, noise: float) -> None:
        """Gain weight for a good prediction, and learn from the pulse unless it is a stray."""
        tt, tp, error = self.tt, self.tp, arrival - self.time
        variance = tt + noise
        pull = error / variance
        likelihood = exp(-0.5 * error * pull) / sqrt(tau * variance)
        late_stray = tuning.SECOND_LATE_STRAY if self.strays == 1 else tuning.LATE_STRAY
        stray = (late_stray if error > 0 else tuning.EARLY_STRAY) / self.period
        self.weight *= likelihood + stray
        self.age += 1
        if likelihood < stray:
            self.strays += 1
            return
        self.strays, kept = 0, noise / variance
        self.time += tt * pull
        self.period += tp * pull
        self.pp -= tp * tp / variance
        self.tp, self.tt = tp * kept, tt * kept
        if self.slope_noise:
            ts = self.ts
            self.slope += ts * pull
            self.ss -= ts * ts / variance
            self.ps -= tp * ts / variance
            self.ts = ts * kept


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
