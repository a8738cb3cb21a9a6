"""The notes that feel has moved past an ending. They are played after the transport has stopped."""

from collections import deque
from collections.abc import Callable, Iterator
from math import inf

from subclockd.engine.outputs.sounding import Message, Sounding
from subclockd.score.events import NEVER, Event
from subclockd.score.reading.feel_reader import LateStep
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_LONGEST = TICKS_PER_QUARTER // 4  # The stop has cut every other note, so these are short too.


class RingOut:
    def __init__(
        self,
        steps: deque[LateStep],
        end: int,
        time_of: Callable[[int], float],
        sounding: Sounding,
    ) -> None:
        self._steps, self._end, self._sounding = steps, end, sounding
        self._last = end + self._steps[-1].past + _LONGEST
        self._start = time_of(end)
        self._seconds_a_tick = (time_of(self._last) - self._start) / (self._last - end)

    @property
    def _next_tick(self) -> int:
        step = self._end + self._steps[0].past if self._steps else NEVER
        return min(step, self._sounding.next_end, self._last)

    @property
    def due(self) -> float:
        if self._last == NEVER:
            return inf
        return self._start + (self._next_tick - self._end) * self._seconds_a_tick

    def take(self, now: float) -> Iterator[tuple[int, Message]]:
        """Yield the messages that are due, each with its tick."""
        while self.due <= now:
            tick, events = self._next_tick, list[Event]()
            while self._steps and self._end + self._steps[0].past == tick:
                events += self._steps.popleft().events
            messages = self._sounding.play(tick, events, False, [])
            if tick == self._last:
                messages, self._last = messages + self._sounding.release_all(), NEVER
            yield from ((tick, message) for message in messages)
