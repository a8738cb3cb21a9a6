"""When a whole gap may be taken for lost pulses, and taking that back when it proves wrong.

Missing a real loss leaves us where a plain follower would be. Inventing one leaves us worse off.
So the clock must first have shown itself regular, and the gap is then checked. A short one is
believed meanwhile. A long one, which could not be taken back, counts as a pause until it passes.
Counts are of the master's own pulses.
"""

from math import sqrt

from subclockd.follow import tuning
from subclockd.follow.delivery.batches import could_be_a_batch
from subclockd.follow.delivery.evidence import Delivery
from subclockd.follow.outliers import Gap, HeardPulse, OutlierFit
from subclockd.follow.tuning import SIGMAS


def _scatter(values: list[float]) -> float:
    mean = sum(values) / len(values)
    return sum((each - mean) ** 2 for each in values)


class GapCheck:
    """Tells lost pulses from a pause.

    Losses leave the clock and its groove in phase, and a pause hardly ever does.
    """

    def __init__(self, outlier_fit: OutlierFit, missing: int, believed: bool) -> None:
        self.missing, self.believed = missing, believed
        self._outlier_fit = outlier_fit
        self._misses = outlier_fit.lates(missing)
        self._if_paused = outlier_fit.lates(0)

    def add(self, latest: HeardPulse) -> bool | None:
        """Whether they were lost, once that is known. If it cannot be told, it stays as it was."""
        outlier_fit, misses, rough = self._outlier_fit, self._misses, self._outlier_fit.is_rough
        extra = self.missing * outlier_fit.grain
        pulse = latest.pulse + (0 if self.believed else extra)
        for lates, each in ((misses, pulse), (self._if_paused, pulse - extra)):
            lates.append(latest.arrival - outlier_fit.fit.time_after(outlier_fit.place(each)))
        if abs(misses[-1]) > outlier_fit.fit.period:
            return self.believed  # Something else has happened.
        if (count := len(misses)) not in tuning.GAP_CHECKS_AT:
            return None
        noise, half = outlier_fit.delivery.deviation**2, count // 2
        if _scatter(misses) - _scatter(self._if_paused) > tuning.GROOVE_TELLS * noise:
            return False  # The groove went on from where it had stopped.
        if abs(sum(misses[half:]) - sum(misses[:half])) > SIGMAS * sqrt(noise * count):
            return self.believed  # The tempo is moving.
        miss = abs(sum(misses)) / count
        if miss > SIGMAS * sqrt(outlier_fit.variance(pulse - half) + noise / count):
            return False
        if count < tuning.GAP_CHECKS_AT[-1 if self.believed or rough else 1]:
            return None
        return not rough or miss < tuning.FALSE_LOSS_CHANCE / 2 * outlier_fit.step


class Losses:
    """Decides how many pulses were lost. In its methods, `heard` counts the pulses that arrived."""

    def __init__(self) -> None:
        self.gap_check: GapCheck | None = None
        self._guesses: list[int] = []  # where single pulses were last taken for lost
        self._batch = 0.0  # the longest batch that this clock has shown, in seconds
        self._batch_until = 0

    def check_gap(self, latest: HeardPulse) -> int:
        """Check a gap against another pulse.

        Return the pulses to add after all, or to take back.
        """
        if not (check := self.gap_check) or (lost := check.add(latest)) is None:
            return 0
        self.gap_check = None
        if not lost:
            self._guesses = []
        if lost == check.believed:
            return 0
        return check.missing if lost else -check.missing

    def note_batch(self, batch: float, heard: int, memory: int = tuning.BATCH_MEMORY) -> int:
        """Note a batch. Return the pulses to take back, if what seemed lost were only its wraps."""
        self._batch = max(self._batch, batch) if heard <= self._batch_until else batch
        self._batch_until = heard + memory
        wraps, self._guesses = [each for each in self._guesses if each > heard - memory], []
        if wraps:
            self.gap_check = None
        return len(wraps)

    def judge(self, outlier_fit: OutlierFit, gap: Gap, heard: int, regular: int) -> int:
        """Return the pulses to add at once for a whole gap.

        It is negative if earlier guesses were wrong.
        """
        missing, step = gap.missing, outlier_fit.step
        if (
            SIGMAS * outlier_fit.delivery.deviation > tuning.ROUGHEST_COUNTABLE * step
            or missing * step > tuning.LONGEST_GAP
        ):
            return 0
        if missing == 1 and self._is_wrap(outlier_fit, heard, regular):
            first = self._guesses[0] if self._guesses else heard
            return -self.note_batch(step, heard, max(tuning.BATCH_MEMORY, heard + 1 - first))
        if heard <= self._batch_until and missing * step < tuning.BATCH_GAP * self._batch:
            return 0
        short = missing * outlier_fit.grain <= tuning.LONGEST_BELIEVED
        is_clear = gap.chance <= tuning.FALSE_LOSS_CHANCE and not outlier_fit.groove_can_tell(
            missing
        )
        likely = short or is_clear or missing * step > tuning.LONGEST_PAUSE
        believed = likely and not outlier_fit.is_rough
        self.gap_check = GapCheck(outlier_fit, missing, believed) if short or not believed else None
        if missing == 1 and believed:
            self._guesses = [*self._guesses[-1:], heard]
        return missing if believed else 0

    def _is_wrap(self, outlier_fit: OutlierFit, heard: int, regular: int) -> bool:
        """Whether one missing pulse may be an empty buffer."""
        fit, delivery = outlier_fit.fit, outlier_fit.delivery
        if heard <= self._batch_until or self._is_punctual(heard, delivery):
            return True
        error = 2 * sqrt(fit.pp) * delivery.deviation / delivery.allowance
        return not self._guesses and (
            regular < tuning.REGULAR_FOR_ONE
            or could_be_a_batch(
                fit.period * outlier_fit.grain, error, delivery.jitter < tuning.SMOOTH
            )
        )

    def _is_punctual(self, third: int, delivery: Delivery) -> bool:
        """Whether single pulses are missing at even distances, which only a batch would cause."""
        if len(self._guesses) < 2:
            return False
        first, second = self._guesses
        if third - second > tuning.BATCH_MEMORY and delivery.jitter > tuning.SMOOTH:
            return False  # On so rough a clock, something that rare is more likely chance.
        uneven = abs(third - 2 * second + first) > 1 + (third - first) / 50
        return third - second >= tuning.LONGEST_BELIEVED and not uneven
