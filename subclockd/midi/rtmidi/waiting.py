"""Waiting for a signal or a time, to well under a millisecond on every system."""

import sys
import threading
import time

# On Windows, waiting on a lock moves in steps of 15.6 ms. Only `time.sleep` has a fine timer.
_COARSE = 0.020
_SLICE = 0.001


class Alarm:
    def __init__(self) -> None:
        self._rung = threading.Event()

    def ring(self) -> None:
        self._rung.set()

    def wait(self, timeout: float | None) -> bool:
        """Whether it was rung."""
        if timeout is None or sys.platform != "win32":
            rung = self._rung.wait(timeout)
        else:
            deadline = time.perf_counter() + timeout
            rung = self._rung.wait(max(timeout - _COARSE, 0))
            while not rung and (left := deadline - time.perf_counter()) > 0:
                time.sleep(min(left, _SLICE))
                rung = self._rung.is_set()
        if rung:
            self._rung.clear()
        return rung
