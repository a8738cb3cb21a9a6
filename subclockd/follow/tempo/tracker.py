"""The tempo tracker: a few rival fits, weighted by how well each has predicted the pulses.

A steady clock is best served by one long fit, and a change by a fit that starts where the change
did. So new fits keep branching off the leader ("a new tempo from here", "a ramp from here"), each
with a small prior weight. Bayes' rule promotes the one that turns out right, and the weakest are
dropped, which keeps the cost per pulse constant.
"""

from dataclasses import dataclass
from math import sqrt
from operator import attrgetter

from subclockd.follow import tuning
from subclockd.follow.tempo.fit import Fit, update
from subclockd.follow.tuning import LONGEST_PERIOD, SHORTEST_PERIOD


@dataclass(frozen=True, slots=True)
class _Change:
    """A way the clock may change. Sizes are standard deviations, as shares of the period."""

    prior: float
    phase: float = 0.0
    tempo: float = 0.0
    slope: float = 0.0
    wander: float = 0.0  # The slope may change by this much in a pulse. 0 makes a steady fit.
    within: float = 0.0  # The tempo may change at any moment in this many coming pulses.


_NUDGE = _Change(prior=1e-3, tempo=0.015, within=2.0)
_STEP = _Change(prior=3e-4, tempo=0.06, within=2.0)
_RAMP = _Change(prior=1e-3, slope=6e-4, wander=3e-6)
_RUBATO = _Change(prior=2e-5, slope=2e-3, wander=1.5e-4)
_RAMP_END = _Change(prior=1e-2, tempo=0.001)
_JUMP = _Change(prior=2e-4, tempo=0.4)
_JUMP_BETWEEN = _Change(prior=1e-4, tempo=0.4, within=1.0)
_SLIP = _Change(prior=2e-5, phase=0.5)
_RESTART = _Change(prior=0.3, phase=0.5)
_ANY_TEMPO = _Change(prior=0.3, tempo=4.0)

_FROM_STEADY = (_NUDGE, _STEP, _RAMP, _STEP, _NUDGE, _STEP, _RAMP, _RUBATO)
_FROM_RAMP = (_RAMP_END, _NUDGE, _RAMP, _STEP, _RAMP_END, _NUDGE, _RUBATO, _STEP)


_weight = attrgetter("weight")


class TempoTracker:
    """Estimates the true `time` of the latest pulse it was given, and the `period` after it."""

    def __init__(self, period: float, allowance: float) -> None:
        self.noise = allowance**2  # the variance of an arrival
        self.time = 0.0
        self.period = period
        self.pulses_seen = 0
        # The variance of the time that is predicted for the next pulse.
        self.next_variance = 0.0
        self._fits: list[Fit] = []
        self._arrival = 0.0
        self.assume(period)

    def steadiest(self) -> Fit:
        """Return the longest plausible fit, which is the one to trust across a gap."""
        plausible = (
            fit for fit in self._fits if fit.weight >= tuning.PLAUSIBLE_FIT * self._fits[0].weight
        )
        return max(plausible, key=lambda fit: (not fit.slope_noise, fit.age)).copy()

    def assume(self, period: float) -> None:
        """Forget the tempo in favour of a given one."""
        noise = (tuning.CRYSTAL_DRIFT * period) ** 2
        self.adopt(
            Fit(self.time, period, pp=(tuning.GUESS_SPREAD * period) ** 2, period_noise=noise)
        )

    def adopt(self, fit: Fit) -> None:
        """Go on from one fit alone."""
        fit.weight = 1.0
        self._fits = [fit]
        self._conclude()

    def take_over(self, fit: Fit) -> None:
        """Go on from a line that was fitted elsewhere to the latest pulses."""
        fit.period_noise, fit.age = (tuning.CRYSTAL_DRIFT * fit.period) ** 2, tuning.YOUNG_FIT
        self._arrival = fit.time
        self.adopt(fit)

    def rephase(self, arrival: float) -> None:
        """Take a pulse as a fresh beginning. The tempo has probably, not surely, stayed."""
        fit = _branch(self.steadiest(), _Change(prior=1.0))
        fit.time, fit.tt, fit.tp, fit.age = arrival, self.noise, 0.0, tuning.YOUNG_FIT
        self.adopt(fit)
        self._fits.append(_branch(fit, _ANY_TEMPO))
        self._arrival = arrival
        self.pulses_seen += 1

    def add(self, arrival: float, pulses: float = 1, may_restart: bool = False) -> None:
        """Learn from the pulse that comes `pulses` after the last one given."""
        interval, self._arrival = (arrival - self._arrival) / pulses, arrival
        self.pulses_seen += 1
        self._add_rivals(arrival, pulses, may_restart)
        update(self._fits, arrival, float(pulses), self.noise)
        self._prune()
        if not self._fits or self._fits[0].strays >= tuning.MOST_STRAYS:
            self.assume(interval if SHORTEST_PERIOD <= interval <= LONGEST_PERIOD else self.period)
            self.rephase(arrival)
        self._conclude()

    def _add_rivals(self, arrival: float, pulses: float, may_restart: bool) -> None:
        fits = self._fits
        leader, spread = fits[0], sqrt(self.noise + self.next_variance)
        if may_restart:
            fits.append(_branch(leader, _RESTART))
        if abs(arrival - leader.time_after(pulses)) > tuning.JUMP_SIGMAS * spread:
            fits += [_branch(leader, change) for change in (_JUMP, _JUMP_BETWEEN, _SLIP)]
        in_turn = _FROM_RAMP if leader.slope_noise else _FROM_STEADY
        fits.append(_branch(leader, in_turn[self.pulses_seen % len(in_turn)]))

    def _prune(self) -> None:
        possible, total = [], 0.0
        for fit in self._fits:
            if SHORTEST_PERIOD <= fit.period <= LONGEST_PERIOD:
                possible.append(fit)
                total += fit.weight
        possible.sort(key=_weight, reverse=True)
        self._fits = kept = []
        room, young, hopeless = tuning.ESTABLISHED_FITS, tuning.YOUNG_FIT, tuning.HOPELESS_FIT
        for fit in possible:
            fit.weight = weight = fit.weight / total
            if weight <= hopeless:
                break
            if fit.age < young or (room := room - 1) >= 0:
                kept.append(fit)

    def _conclude(self) -> None:
        """Average the fits that roughly agree with the leader; the rest tell another story."""
        leader = self._fits[0]
        self.next_variance = variance = leader.tt + 2.0 * leader.tp + leader.pp
        gate, time = tuning.JUMP_SIGMAS * sqrt(self.noise + variance), leader.time
        expected, least = time + leader.period, leader.weight * tuning.NEGLIGIBLE_FIT
        total = offset = period = 0.0
        for fit in self._fits:
            if (weight := fit.weight) < least:
                break
            if -gate <= fit.time + fit.period - expected <= gate:
                total += weight
                offset += weight * (fit.time - time)
                period += weight * (fit.period + fit.slope)
        self.time, self.period = time + offset / total, period / total


def _branch(parent: Fit, change: _Change) -> Fit:
    period = parent.period
    tempo, phase, drift = (
        change.tempo * period,
        change.phase * period,
        tuning.CRYSTAL_DRIFT * period,
    )
    spread, within = tempo * tempo, change.within
    child = Fit(parent.time, period)
    child.weight = parent.weight * change.prior
    child.tt = parent.tt + phase * phase + spread * within * within / 3.0
    child.tp = parent.tp - spread * within / 2.0
    child.pp = parent.pp + spread
    child.period_noise = drift * drift
    if change.wander:
        child.slope, child.ts, child.ps = parent.slope, parent.ts, parent.ps
        child.ss = parent.ss + (change.slope * period) ** 2
        child.slope_noise = (change.wander * period) ** 2
    return child
