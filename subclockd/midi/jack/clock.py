"""A time of our own, which never jumps or changes speed.

JACK's frame count belongs to the driver of the moment. It jumps when PipeWire changes driver, its
rate can change, it may stand still through an xrun, and in freewheeling it races. So each cycle
begins where the last one ended, unless the monotonic clock shows that time has gone by unseen.
"""

from math import inf

_FRAME_WRAP = 2**32
_DRIFT = 500e-6  # how fast a sound card's clock may fall behind the computer's
_LEAST_DROPOUT = 0.005  # seconds; a driver that wakes less late than this catches up by itself


class CycleClock:
    def __init__(self, monotonic: float) -> None:
        # The times at which the latest cycle starts and ends.
        self.start = self.end = 0.0
        self.lead = monotonic  # the monotonic clock, minus ours
        self._expected: tuple[int, int, int] | None = None  # frame, length and rate
        self.frames, self.rate = 0, 1
        self.broke = False  # The latest cycle does not follow on from the one before.
        self.unseen = 0.0  # seconds that went by unseen before the latest cycle
        self.held_still = False  # Every client was held still, and not only this one.
        self._next, self._frame = -inf, 0.0

    def time_of(self, offset: int) -> float:
        """Return the time of a frame in the latest cycle."""
        return self.start + offset * self._frame

    def begin(self, frame: int, frames: int, rate: int, woke: float, freewheeling: bool) -> bool:
        """Begin a cycle, and return whether the run broke.

        `woke` is when the driver woke, on the monotonic clock.
        """
        period, really = frames / rate, woke - self.lead
        late, expected = really - self._next, self._expected
        self._expected = None if freewheeling else ((frame + frames) % _FRAME_WRAP, frames, rate)
        skipped = (frame - expected[0]) % _FRAME_WRAP / rate if expected else 0.0
        self.held_still = False
        room = max(period, _LEAST_DROPOUT)
        if expected == (frame, frames, rate) and late < room and not freewheeling:
            self.start, broke = self._next, False
            self.lead += min(late, _DRIFT * period)
        elif (
            expected
            and expected[1:] == (frames, rate)
            and skipped
            and abs(late - skipped) < period / 2
        ):
            # Whole cycles were skipped, so this is exact to the frame.
            self.start, broke = self._next + skipped, True
        else:
            self.start, broke, self.held_still = really, True, not freewheeling
        self.broke, self.unseen = broke, max(self.start - self._next, 0.0)
        self.frames, self.rate, self._frame = frames, rate, 0.0 if freewheeling else 1 / rate
        self._next = self.start + period
        self.end = max(self.end, self._next)
        return broke
