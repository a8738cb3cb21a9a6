"""The base for MIDI systems with no queue of their own: a thread sends each message on time."""

import threading
import time
from abc import abstractmethod
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count

from subclockd.midi.backend import SWAP, Backend, Outgoing
from subclockd.midi.priority import SCHEDULER_PRIORITY, ask_for_real_time
from subclockd.midi.rtmidi.waiting import Alarm

_LAST_WORDS = 0.03


class ScheduledBackend(Backend):
    def __init__(self) -> None:
        self._waiting: list[tuple[float, int, Outgoing]] = []
        self._serial = count()
        self._sending = threading.Lock()
        self._closing = False
        self._alarm, self._news = Alarm(), Alarm()
        self._thread = threading.Thread(target=self._send_on_time, name="scheduler", daemon=True)
        self._thread.start()

    @abstractmethod
    def _emit(self, message: Outgoing) -> None:
        """Send now. Called with `_sending` held."""

    def now(self) -> float:
        return time.perf_counter()

    def wake(self) -> None:
        self._alarm.ring()

    def _sleep(self, timeout: float) -> bool:
        return self._alarm.wait(max(timeout, 0))

    def send(self, messages: Sequence[Outgoing]) -> None:
        with self._sending:
            for message in messages:
                heappush(self._waiting, (message.seconds, next(self._serial), message))
        self._news.ring()

    def recall(self, keep_until: float = 0.0, to_replace: bool = False) -> float:
        with self._sending:
            cut = max(self.now() + SWAP * to_replace, keep_until)
            self._waiting = sorted(entry for entry in self._waiting if entry[0] <= cut)
        return cut

    def _send_on_time(self) -> None:
        ask_for_real_time(SCHEDULER_PRIORITY)
        while not self._closing:
            with self._sending:
                while self._waiting and self._waiting[0][0] <= self.now():
                    self._emit(heappop(self._waiting)[2])
                wait = max(self._waiting[0][0] - self.now(), 0) if self._waiting else None
            self._news.wait(wait)

    def close(self) -> None:
        time.sleep(_LAST_WORDS)
        self._closing = True
        self._news.ring()
        self._thread.join()
