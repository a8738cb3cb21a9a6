"""How noisy the incoming clock is, judged without any model of its tempo.

The difference between two intervals in a row cancels the tempo and leaves 6 times the variance
of one arrival.
"""

from collections import deque
from collections.abc import Sequence
from math import sqrt

SIGMAS = 3.5  # standard deviations that jitter alone can explain

_FIRST_GUESS = 0.6e-3
_MEMORY = 96  # pulses
_CLIP = 9.0  # variances; a tempo jump or one stray pulse is not jitter
_FLOOR = 0.1e-3
_RECENT = 16
_ROUGH = 7  # far-out samples among the recent; a stray pulse makes 3, a tempo jump 2

# USB delivers on 1 ms frames. Near a whole number of frames per pulse that error is a slow
# sawtooth, which would pass for tempo changes unless it is given plenty of room.
_FRAME = 1e-3
_ON_FRAME = 0.06e-3
_FRAMED_FLOOR = 1.5e-3


class JitterMeter:
    def __init__(self) -> None:
        self._samples = 2
        self._interval: float | None = None
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._framed = 0.0
        self._known: float | None = None
        self._leeway = 0.0
        self.assume(_FIRST_GUESS**2)

    def override(self, deviation: float | None, leeway: float | None) -> None:
        """The clock's character may know the jitter better, and want the fits to assume more."""
        self._known, self._leeway = deviation, leeway or 0.0
        self.assume(self.variance)

    def measure(self, offsets: Sequence[float]) -> None:
        """Start afresh, from pulses' offsets from any straight line."""
        trios = zip(offsets, offsets[1:], offsets[2:], strict=False)
        squares = sorted((a - 2 * b + c) ** 2 / 6 for a, b, c in trios)
        self.assume(2 * squares[len(squares) // 2])  # a median square is about half the mean
        self._samples = min(len(squares) + 2, _MEMORY)
        self._recent.clear()
        self.interrupt()

    @property
    def rms(self) -> float:
        return max(sqrt(self.variance), self._known or 0.0)

    @property
    def spread(self) -> float:
        """How much the lateness of a few pulses can differ through jitter alone."""
        return 1.5 * SIGMAS * self.deviation

    @property
    def real_variance(self) -> float:
        """The allowance for USB frames is far wider than their real error."""
        return min(self.allowance, (3 * self.deviation) ** 2)

    @property
    def is_framed(self) -> bool:
        return self._framed > 0.8

    def assume(self, variance: float) -> None:
        """Every pulse reads the two figures that follow from it, so they are kept."""
        self.variance = variance
        deviation = sqrt(variance) if self._known is None else self._known
        self.deviation = (
            deviation if deviation > _FLOOR else _FLOOR
        )  # RMS, to judge what is on time
        # The variance of an arrival, as the fits should assume it.
        self.allowance = max(self.deviation, self._leeway, _FRAMED_FLOOR * self.is_framed) ** 2

    def interrupt(self) -> None:
        """The next interval does not follow on from the last."""
        self._interval = None

    def add(self, interval: float) -> None:
        previous, self._interval = self._interval, interval
        if previous is None:
            return
        self._samples = min(self._samples + 1, _MEMORY)
        on_frame = (interval + _ON_FRAME) % _FRAME < 2 * _ON_FRAME
        framed = on_frame and abs(interval - previous) < _FRAME + 2 * _ON_FRAME
        self._framed += (framed - self._framed) / min(self._samples - 2, 24)
        sample = (interval - previous) ** 2 / 6
        self._recent.append(sample)
        ceiling = _CLIP * max(self.variance, _FLOOR**2)
        if sample > ceiling:
            far_out = sorted(each for each in self._recent if each > ceiling)
            if len(far_out) >= (_ROUGH if len(self._recent) == _RECENT else 4):
                self.variance = far_out[len(far_out) // 2] * len(far_out) / len(self._recent)
            sample = ceiling
        self.assume(self.variance + (sample - self.variance) / self._samples)
