"""How many pulses a program on the same server has sent, whatever became of them.

When it changes driver or is short of time, PipeWire may run a cycle for the master and not for us,
or hand us one cycle twice. But such a master is exact to the frame. If one interval is odd by just
so many whole cycles, and the next is as before, that says how many pulses were in those cycles.
"""

from itertools import product

_ROUNDING = 2  # frames by which an interval may be off: one at each end
# So many cycles of each length may be missed at a time; -1 is one that came twice.
_CYCLES = range(-1, 3)
_LONGEST_GROOVE = 48  # pulses; a shorter run may end by design, unless the server was disturbed
_MOST_ODD = 2  # intervals in a row; more are a new tempo


class PulseCount:
    """Counts the pulses of a JACK program. Its times leave out the cycles that we missed."""

    def __init__(self) -> None:
        self._since = 0.0  # the time from the last pulse to the start of this cycle
        self._period = self._period_before = self._frame = 0.0
        self._interval, self._run = 0.0, 0  # the mean of the latest equal intervals, and how many
        self._disturbed, self._unseen = False, 0.0
        self._suspected: list[int] = []
        self._surplus = 0
        # It explains why the latest pulse is off its time, so no loss need be guessed.
        self.explains = False

    def begin(self, frames: int, rate: int, broke: bool, unseen: float) -> None:
        """Begin a cycle, `unseen` seconds after the end of the last one that we were given."""
        self._since += self._period
        if (period := frames / rate) != self._period:
            self._period_before, self._period, self._frame = self._period, period, 1 / rate
        self._disturbed |= broke
        self._unseen += unseen

    def forget(self) -> None:
        """Forget the master's phase, because it has started, stopped or moved."""
        self._interval, self._run, self._suspected, self._surplus = 0.0, 0, [], 0

    def count(self, offset: int) -> int:
        """Return how many pulses one at this frame stands for: 1, unless some were missed or
        repeated.
        """
        interval, self._since = self._since + offset * self._frame, -offset * self._frame
        pulses = 1 - self._surplus
        self.explains = False
        if self._spans(interval) == 1:
            self.explains = self._unseen > 0 and self._spans(interval + self._unseen) is None
            pulses += sum(self._suspected)
            self._run += 1
            self._interval += (interval - self._interval) / self._run
            self._settle()
        elif (missing := self._missing(interval)) is not None:
            self._suspected.append(missing)
            self.explains = True
        else:
            self._interval, self._run = interval, 1
            self._settle()
        self._surplus = max(-pulses, 0)
        return max(pulses, 0)

    def _settle(self) -> None:
        self._suspected, self._disturbed, self._unseen = [], False, 0.0

    def _spans(self, seconds: float) -> int | None:
        """Return the number of intervals in so many seconds, if it is whole."""
        if self._interval <= 0:
            return None
        whole = round(seconds / self._interval)
        room = _ROUNDING * self._frame * (1 + abs(whole) / self._run)
        return whole if abs(seconds - whole * self._interval) <= room else None

    def _missing(self, interval: float) -> int | None:
        before, now = self._period_before, self._period
        lengths = [m * before + n * now for m, n in product(_CYCLES, repeat=2)]
        # At a few tempos several fit. Cycles are withheld more often than repeated.
        lengths.sort(key=lambda length: (length < 0, abs(length - self._unseen)))
        longest = max(lengths)
        if (
            self._run < (2 if self._disturbed else _LONGEST_GROOVE)
            or len(self._suspected) >= _MOST_ODD
            # A longer silence is for the follower, which leaves out the notes that fell in it.
            or max(self._unseen, interval - self._interval) > longest + self._frame
        ):
            return None
        spans = (self._spans(interval + length) for length in lengths)
        return next((whole - 1 for whole in spans if whole is not None), None)
