"""One plain line for each thing that a person can act on. Saying one never blocks."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Full, Queue

from subclockd.errors import plain

_WINDOW = 60.0
_REPEATS = 5  # One line is logged at most this often in the window.
_LINES = 200  # At most this many lines are logged in the window.


def to_stderr(line: str) -> None:
    with suppress(OSError, ValueError):
        sys.stderr.write(f"subclockd: {line}\n")
        sys.stderr.flush()


class Log:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._recent: deque[tuple[float, str]] = deque()
        self._lock = threading.Lock()
        self._lines: Queue[str | None] = Queue(_LINES)
        self._writer = threading.Thread(target=self._write_on, name="log", daemon=True)
        self._writer.start()

    def write(self, text: str) -> None:
        now = time.monotonic()
        with self._lock:
            while self._recent and self._recent[0][0] < now - _WINDOW:
                self._recent.popleft()
            repeats = sum(said == text for _, said in self._recent)
            if repeats >= _REPEATS or len(self._recent) >= _LINES:
                return
            self._recent.append((now, text))
        last = " (again; repeats are left out for a minute)" if repeats == _REPEATS - 1 else ""
        with suppress(Full):
            self._lines.put_nowait(plain(text) + last)

    def _write_on(self) -> None:
        while (line := self._lines.get()) is not None:
            self._write(line)

    def close(self) -> None:
        with suppress(Full):
            self._lines.put_nowait(None)
        self._writer.join(1)
