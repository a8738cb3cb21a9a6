"""When a whole gap may be taken for lost pulses, and taking that back when it proves wrong.

Missing a real loss leaves us where a plain follower would be. Inventing one leaves us worse off.
So the clock must first have shown itself regular, and the gap is put on trial. A short one is
believed meanwhile. A long one, which could not be taken back, counts as a pause until it is proved.
Counts are of the master's own pulses.
"""

from math import sqrt

from subclockd.follow.delivery.batches import could_be_a_batch
from subclockd.follow.delivery.evidence import SIGMAS, Delivery
from subclockd.follow.doubt import Gap, Surprise, Witness
from subclockd.follow.history import LONGEST

LONGEST_GAP = 30.0  # seconds; two crystals can part by half a pulse in not much more

_REGULAR_FOR_ONE = 72  # pulses; a single empty buffer would have come round again by then
_SMOOTH = 0.35e-3  # seconds RMS; a timer's own noise is less
_LONGEST_ON_TRIAL = 8  # pulses; taking back more would be as long a silence
_HEARINGS = (12, 20, 48)  # pulses after the gap; the second is within a beat
_CHANCE = 0.08  # that a pause passes for a loss
_LONGEST_PAUSE = 3.0  # seconds; a master that rests for longer says Stop
_MEMORY = 2 * LONGEST  # pulses without a sign of batches, after which it may be another master


class Trial:
    """Pulses that were lost leave the clock exactly in phase. A pause hardly ever does."""

    def __init__(self, surprise: Surprise, missing: int, believed: bool) -> None:
        self.missing, self.believed = missing, believed
        self._surprise = surprise
        self._misses = surprise.lates(missing)

    def hear(self, witness: Witness) -> bool | None:
        """Whether they were lost, once that is known. With no proof, it stays as it was."""
        surprise, misses, rough = self._surprise, self._misses, self._surprise.is_rough
        pulse = witness.pulse + self.missing * surprise.grain * (not self.believed)
        misses.append(witness.arrival - surprise.fit.time_after(surprise.place(pulse)))
        if abs(misses[-1]) > surprise.fit.period:
            return self.believed  # something else has happened
        if (count := len(misses)) not in _HEARINGS:
            return None
        noise, half = surprise.delivery.deviation**2, count // 2
        if abs(sum(misses[half:]) - sum(misses[:half])) > SIGMAS * sqrt(noise * count):
            return self.believed  # the tempo is moving
        miss = abs(sum(misses)) / count
        if miss > SIGMAS * sqrt(surprise.variance(pulse - half) + noise / count):
            return False
        if count < _HEARINGS[-1 if self.believed or rough else 1]:
            return None
        return not rough or miss < _CHANCE / 2 * surprise.step


class Losses:
    """`heard` counts the pulses that came."""

    def __init__(self) -> None:
        self.trial: Trial | None = None
        self._guesses: list[int] = []  # where single pulses were last taken for lost
        self._batch = 0.0  # the longest that this clock has shown, in seconds
        self._batch_until = 0

    def hear(self, witness: Witness) -> int:
        """Returns the pulses to add after all, or to take back."""
        if not (trial := self.trial) or (lost := trial.hear(witness)) is None:
            return 0
        self.trial = None
        if not lost:
            self._guesses = []
        return trial.missing * (lost - trial.believed)

    def note_batch(self, batch: float, heard: int, memory: int = _MEMORY) -> int:
        """Returns the pulses to take back: those that were lost have turned out to be wraps."""
        self._batch = max(self._batch * (heard <= self._batch_until), batch)
        self._batch_until = heard + memory
        wraps, self._guesses = [each for each in self._guesses if each > heard - memory], []
        if wraps:
            self.trial = None
        return len(wraps)

    def judge(self, surprise: Surprise, gap: Gap, heard: int, regular: int) -> int:
        """The pulses to add at once for a whole gap: fewer than none if it shows guesses up."""
        missing, step = gap.missing, surprise.step
        if SIGMAS * surprise.delivery.deviation > 0.6 * step or missing * step > LONGEST_GAP:
            return 0
        if missing == 1 and self._is_wrap(surprise, heard, regular):
            first = self._guesses[0] if self._guesses else heard
            return -self.note_batch(step, heard, max(_MEMORY, heard + 1 - first))
        if heard <= self._batch_until and missing * step < 2.5 * self._batch:
            return 0  # a tick, and another for a packet that was sent again
        short = missing * surprise.grain <= _LONGEST_ON_TRIAL
        likely = short or gap.chance <= _CHANCE or missing * step > _LONGEST_PAUSE
        believed = likely and not surprise.is_rough
        self.trial = Trial(surprise, missing, believed) if short or not believed else None
        if missing == 1 and believed:
            self._guesses = [*self._guesses[-1:], heard]
        return missing * believed

    def _is_wrap(self, surprise: Surprise, heard: int, regular: int) -> bool:
        """Whether one missing pulse may be an empty buffer."""
        fit, delivery = surprise.fit, surprise.delivery
        if heard <= self._batch_until or self._is_punctual(heard, delivery):
            return True
        doubt = 2 * sqrt(fit.pp) * delivery.deviation / delivery.allowance
        return not self._guesses and (
            regular < _REGULAR_FOR_ONE
            or could_be_a_batch(fit.period * surprise.grain, doubt, delivery.jitter < _SMOOTH)
        )

    def _is_punctual(self, third: int, delivery: Delivery) -> bool:
        """Only a batch leaves out single pulses at even distances."""
        if len(self._guesses) < 2:
            return False
        first, second = self._guesses
        if third - second > _MEMORY and delivery.jitter > _SMOOTH:
            return False  # that rare and on that rough a clock, it is more likely chance
        uneven = abs(third - 2 * second + first) > 1 + (third - first) / 50
        return third - second >= _LONGEST_ON_TRIAL and not uneven
