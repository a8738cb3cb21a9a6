"""Notices when the clock input hears one of subclockd's own clock outputs.

A de-jittered clock coincides with its master by design, so a match in time proves nothing. An
echo is a match that is also one pulse too many. Such pulses are set aside, uncounted, until the
next few show whether the output is looped.
"""

from collections import deque
from itertools import pairwise

from subclockd.engine.messages import CLOCK, CONTINUE, START, STOP
from subclockd.follow.follower import Follower
from subclockd.follow.tuning import SHORTEST_PERIOD

_QUICKEST_ECHO, _SLOWEST_ECHO = 5e-6, 0.010
_ECHOES_IN_A_LOOP = 4
_RUNAWAY = 16  # echoes that show a loop even with no sign of the master between them
_EVEN_INTERVALS = 4  # This many equal intervals are a faster tempo, not an echo.

Heard = tuple[float, bytes]


class EchoWatch:
    def __init__(self) -> None:
        self.is_looped = False
        self._sent: deque[Heard] = deque(maxlen=256)
        self._aside: list[Heard] = []
        self._pulses: list[float] = []  # all the pulses since a loop was first suspected
        self._unanswered = False

    @property
    def suspicious(self) -> bool:
        return bool(self._aside)

    def note_sent(self, seconds: float, data: bytes) -> None:
        self._sent.append((seconds, data))

    def forget_after(self, seconds: float) -> None:
        while self._sent and self._sent[-1][0] > seconds:
            self._sent.pop()

    def _expire(self, now: float) -> None:
        while self._sent and self._sent[0][0] < now - _SLOWEST_ECHO:
            sent_at = self._sent.popleft()[0]
            self._unanswered |= bool(self._aside) and sent_at > self._aside[0][0]

    def claims(self, arrival: float, data: bytes, follower: Follower) -> bool:
        """Whether to set a message aside as a likely echo."""
        self._expire(arrival)
        match = next(
            (s for s in reversed(self._sent) if s[1] == data and arrival - s[0] > _QUICKEST_ECHO),
            None,
        )
        claimed = match is not None and (
            self.is_looped or self.suspicious or data != CLOCK or follower.is_surplus(arrival)
        )
        if match and claimed:
            self._sent.remove(match)
        if self.is_looped:
            return claimed
        if claimed:
            self._pulses = self._pulses if self._aside else []
            self._aside.append((arrival, data))
        if self._aside and data == CLOCK:
            self._pulses.append(arrival)
            self._weigh_evidence(follower)
        return claimed

    def _weigh_evidence(self, follower: Follower) -> None:
        echoes = sum(data == CLOCK for _, data in self._aside)
        if len(self._aside) > echoes:  # A Start or Stop was echoed, not only clock.
            self.is_looped = echoes >= 2
        elif not self._unanswered and not self._is_faster_tempo(follower):
            from_master = len(self._pulses) - echoes
            self.is_looped = echoes >= (_ECHOES_IN_A_LOOP if from_master >= 2 else _RUNAWAY)
        if self.is_looped:
            self._aside = []

    def _is_faster_tempo(self, follower: Follower) -> bool:
        intervals = [later - earlier for earlier, later in pairwise(self._pulses)]
        return (
            len(intervals) >= _EVEN_INTERVALS
            and min(intervals) >= SHORTEST_PERIOD * follower.grain
            and max(intervals) - min(intervals) <= 8 * follower.model.delivery.deviation
        )

    def clear(self, now: float, follower: Follower) -> list[Heard]:
        """Return the messages that have turned out to be the master's after all."""
        self._expire(now)
        if not self._aside:
            return []
        only_pulses = all(data == CLOCK for _, data in self._aside)
        master_overdue = now > follower.timeline.time_of(follower.count + 1.5 * follower.stride)
        is_the_master = only_pulses and (master_overdue or self._is_faster_tempo(follower))
        # A Stop must not wait for pulses that may never come.
        stop_waiting = any(data == STOP and now > at + _SLOWEST_ECHO for at, data in self._aside)
        stale = now > self._aside[-1][0] + 1.0
        if not (self._unanswered or is_the_master or stop_waiting or stale):
            return []
        # Transport that only repeated what was just sent is better forgotten, but for a last Stop.
        transport = [each for each in self._aside if each[1] in (START, CONTINUE, STOP)]
        stop = transport[-1] if transport and transport[-1][1] == STOP else None
        heard = [each for each in self._aside if each[1] == CLOCK or each is stop]
        self._aside, self._unanswered = [], False
        return heard
