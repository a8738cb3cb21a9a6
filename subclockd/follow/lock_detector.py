"""Whether the clock model can be trusted. It is judged only on pulses that it had not yet seen.

A run of pulses that it did not foresee unlocks it. It locks again once it has foreseen a beat.
Each unlock that comes soon after the last doubles that, so a tapped tempo is followed plainly.
"""

from math import inf

from subclockd.follow import tuning


class LockDetector:
    def __init__(self) -> None:
        self.run = 0  # pulses since the last unlock
        self._locks_at = tuning.SOONEST_LOCK
        self._mean_square = 1.0
        self._early_at = -inf

    @property
    def is_locked(self) -> bool:
        return self.run >= self._locks_at

    @property
    def keeps_unlocking(self) -> bool:
        return not self.is_locked and self._locks_at > tuning.SOONEST_LOCK

    def score(self, deviations: float, pulses: int) -> None:
        self.run += pulses
        square = min(deviations * deviations, tuning.LARGEST_ERROR)
        self._mean_square += (square - self._mean_square) / tuning.LOCK_MEMORY
        if self._mean_square > tuning.UNLOCK_ERROR:
            self.unlock()

    def note_early(self, pulse: int) -> None:
        """Note a pulse that is too early for any delivery.

        One may be a fault, but two in a beat unlock.
        """
        if pulse - self._early_at <= tuning.BEAT:
            self.unlock()
        self._early_at = pulse

    def unlock(self) -> None:
        if self.run > self._locks_at + tuning.LOCK_SETTLED:
            self._locks_at = tuning.SOONEST_LOCK
        elif self.run >= tuning.LOCK_MEMORY:  # Otherwise it is still the same unlock.
            self._locks_at = min(2 * self._locks_at, tuning.LATEST_LOCK)
        self.run, self._mean_square = 0, 1.0

    def reacquire(self, forget_unlocks: bool = True) -> None:
        """Begin to score a new model afresh."""
        self.run, self._mean_square = 0, 1.0
        if forget_unlocks:
            self._locks_at = tuning.SOONEST_LOCK

    def pause(self) -> None:
        """Note that the master has begun afresh, perhaps at another tempo, through no fault of the
        model.
        """
        self.run = min(self.run, self._locks_at - tuning.SOONEST_LOCK // 2)

    def lock(self) -> None:
        """Lock at once, because another process has already watched this clock."""
        self.run = self._locks_at + tuning.LOCK_SETTLED
