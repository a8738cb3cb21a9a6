"""Whether the account has earned trust. It is judged only on pulses that it had not yet seen.

An *upset* is a run of pulses that it did not foresee. It is trusted again once it has foreseen a
beat. Each upset that comes soon after the last doubles that, so a tapped tempo is followed plainly.
"""

from math import inf

from subclockd.timebase.ticks import PULSES_PER_QUARTER

_SHORTEST_TRIAL = PULSES_PER_QUARTER
_LONGEST_TRIAL = 8 * PULSES_PER_QUARTER  # so that it is steady three bars after any change
_FORGIVEN = 4 * PULSES_PER_QUARTER  # pulses of trust, after which an upset is a first one again
_MEMORY = 16  # pulses
# Mean squared error, in variances of the delivery. Beyond this the account is further out than
# the pulses are; chance gets there about once in 100,000 pulses.
_MOST_STRAIN = 2.5
_FURTHEST = 6.0  # the most that one pulse counts for: links have long tails


class Referee:
    def __init__(self) -> None:
        self.run = 0  # pulses since the last upset
        self._trial = _SHORTEST_TRIAL
        self._strain = 1.0
        self._early_at = -inf

    @property
    def trusts(self) -> bool:
        return self.run >= self._trial

    @property
    def is_wary(self) -> bool:
        """One upset has followed another."""
        return self.run < self._trial > _SHORTEST_TRIAL

    def score(self, deviations: float, pulses: int) -> None:
        self.run += pulses
        self._strain += (min(deviations * deviations, _FURTHEST) - self._strain) / _MEMORY
        if self._strain > _MOST_STRAIN:
            self.upset()

    def note_early(self, pulse: int) -> None:
        """No delivery makes a pulse this early. One may be a fault, but not two in a beat."""
        if pulse - self._early_at <= PULSES_PER_QUARTER:
            self.upset()
        self._early_at = pulse

    def upset(self) -> None:
        if self.run > self._trial + _FORGIVEN:
            self._trial = _SHORTEST_TRIAL
        elif self.run >= _MEMORY:  # or else it is the same one still
            self._trial = min(2 * self._trial, _LONGEST_TRIAL)
        self.run, self._strain = 0, 1.0

    def retry(self, forgive: bool = True) -> None:
        """A new account is tried afresh."""
        self.run, self._strain = 0, 1.0
        if forgive:
            self._trial = _SHORTEST_TRIAL

    def pause(self) -> None:
        """The master has begun afresh, perhaps at another tempo. It is no fault of the account."""
        self.run = min(self.run, self._trial - _SHORTEST_TRIAL // 2)

    def trust(self) -> None:
        """Another process has watched this clock."""
        self.run = self._trial + _FORGIVEN
