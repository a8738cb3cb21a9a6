"""When a whole gap may be taken for lost pulses, and taking that back when it proves wrong.

Missing a real loss leaves us where a plain follower would be. Inventing one leaves us worse off.
So the clock must first have shown itself regular, and short gaps stay on trial for two beats.
"""

from math import sqrt

from subclockd.follow.batches import could_be_a_batch
from subclockd.follow.character import Character
from subclockd.follow.fit import Fit
from subclockd.follow.jitter import SIGMAS, JitterMeter
from subclockd.follow.surprises import Surprise

LONGEST_GAP = 30.0

_REGULAR = 30  # pulses in a row; more than any swing has between its gaps
_REGULAR_FOR_ONE = 72
_SMOOTH = 0.35e-3  # seconds RMS
_LONGEST_ON_TRIAL = 8  # pulses; taking back more would be as long a silence
_HEARINGS = (12, 24, 48)  # pulses after the gap
_PROOF = 3.8  # standard deviations
_SHORTEST_TOOTH = 8
_MEMORY = 768  # pulses without a sign of batches, after which it may be another master


class Trial:
    """Pulses that were lost leave the clock exactly in phase. A pause hardly ever does."""

    def __init__(self, fit: Fit, place: float, missing: int) -> None:
        """`place` is that of the latest pulse, counted from the fit's, the lost ones included."""
        self.missing = missing
        self._fit, self._place = fit, place
        self._misses: list[float] = []

    def hear(self, arrival: float, jitter: JitterMeter) -> bool | None:
        """Whether they were lost, once that is known."""
        misses = self._misses
        misses.append(arrival - self._fit.time_after(self._place + len(misses) + 1))
        if abs(misses[-1]) > self._fit.period / 2:
            return True  # something else has happened, so there will be no proof
        if (count := len(misses)) not in _HEARINGS:
            return None
        noise, half = jitter.real_variance, count // 2
        middle = self._fit.copy()
        middle.advance(self._place + half)
        if abs(sum(misses[half:]) - sum(misses[:half])) > _PROOF * sqrt(noise * count):
            return True  # the tempo is moving
        deviation = sqrt(noise * (middle.tt / jitter.allowance + 1 / count))
        if abs(sum(misses)) / count > _PROOF * deviation:
            return False
        return True if count == _HEARINGS[-1] else None


class Losses:
    def __init__(self) -> None:
        self._run = self._longest_run = 0
        self._guesses: list[int] = []  # where single pulses were last taken for lost
        self._batch = 0.0  # the longest that this clock has shown, in seconds
        self._batch_seen, self._memory = 0, _MEMORY
        self._trial: Trial | None = None

    def trust(self) -> None:
        """Another process has watched this clock."""
        self._longest_run = _REGULAR_FOR_ONE

    def note_upset(self) -> None:
        self._run, self._trial = 0, None

    def note_pulse(self, arrival: float, jitter: JitterMeter) -> int:
        """Returns the pulses to take back."""
        self._run += 1
        if self._run > self._longest_run:
            self._longest_run = self._run
        if not (trial := self._trial) or (lost := trial.hear(arrival, jitter)) is None:
            return 0
        self._trial = None
        if lost:
            return 0
        self._guesses = []
        return trial.missing

    def note_character(self, character: Character, pulse: int) -> int:
        """Returns the pulses to take back, if those that were lost have turned out to be wraps."""
        if character.batch:
            self._batch, self._batch_seen = max(self._batch, character.batch), pulse
        elif pulse > self._batch_seen + self._memory:
            self._batch, self._memory = 0.0, _MEMORY
        if not (character.batch and character.pulses):
            return 0
        wraps, self._guesses = [n for n in self._guesses if n > pulse - character.pulses], []
        return len(wraps)

    def judge(self, surprise: Surprise, pulse: int, swung: bool) -> int:
        """The pulses to add for a whole gap: fewer than none if it shows earlier guesses up."""
        fit, missing = surprise.fit, surprise.missing
        if missing == 1 and self._is_punctual(pulse, surprise.jitter):
            self._batch_seen, self._memory = pulse, max(_MEMORY, pulse - self._guesses[0])
            self._batch, self._trial, self._guesses = fit.period, None, []
            return -2
        if swung or not self._may_believe(surprise):
            if missing == 1:
                self._batch_seen = pulse
            return 0
        on_trial = missing <= _LONGEST_ON_TRIAL
        self._trial = (
            Trial(fit.copy(), surprise.places[-1] + missing, missing) if on_trial else None
        )
        if missing == 1:
            self._guesses = [*self._guesses[-1:], pulse]
        return missing

    def _is_punctual(self, third: int, jitter: JitterMeter) -> bool:
        """Only a batch leaves out single pulses at even distances."""
        if len(self._guesses) < 2:
            return False
        first, second = self._guesses
        if third - second > _MEMORY and jitter.deviation > _SMOOTH:
            return False  # that rare and on that rough a clock, it is more likely chance
        uneven = abs(third - 2 * second + first) > 1 + (third - first) / 50
        return third - second >= _SHORTEST_TOOTH and not uneven

    def _may_believe(self, surprise: Surprise) -> bool:
        fit, jitter, missing = surprise.fit, surprise.jitter, surprise.missing
        period = fit.period
        if SIGMAS * jitter.deviation > period / 2 or surprise.gap > LONGEST_GAP + 2 * period:
            return False
        if missing * period < 2.5 * self._batch:
            return False
        if missing > 1:
            return self._longest_run >= _REGULAR
        smooth = jitter.deviation < _SMOOTH
        doubt = 2 * sqrt(fit.pp * jitter.real_variance / jitter.allowance)
        if self._longest_run < _REGULAR_FOR_ONE or could_be_a_batch(period, doubt, smooth):
            self._batch = period
            return False
        return True
