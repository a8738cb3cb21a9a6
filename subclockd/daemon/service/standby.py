"""A service that cannot start waits until it can, instead of being restarted for ever."""

import os
import signal
import sys
import time
from math import inf
from pathlib import Path

from subclockd.daemon.log import to_stderr
from subclockd.daemon.service import systemd
from subclockd.errors import UserError, plain
from subclockd.files.disk import stamp

_LOOK = 0.5  # seconds between looks at the files
# This many seconds pass between tries if the cause is elsewhere, such as a MIDI system that is not
# up.
_RETRY = 5.0


def is_supervised() -> bool:
    return "NOTIFY_SOCKET" in os.environ and not sys.stderr.isatty()


class Standby:
    def __init__(self) -> None:
        self._said = ""
        self._tried: list[object] = []  # the files as they were before the last attempt
        self._signalled: int | None = None

    def wait(self, error: UserError, files: list[Path]) -> bool:
        """Wait until one of the files changes, or for a while if there are none.

        Return False if told to quit.
        """
        before, self._tried = self._tried, _stamps(files)
        if files and before != self._tried:
            return True  # One may have been saved while it was being read.
        reason = plain(str(error))
        if reason != self._said:
            self._said = reason
            to_stderr(f"{reason}; waiting for that to be mended")
        self._signalled = None
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda number, _: setattr(self, "_signalled", number))
        systemd.notify(f"READY=1\nSTATUS=not playing: {reason}")
        until = inf if files else time.monotonic() + _RETRY
        while (
            self._signalled is None and _stamps(files) == self._tried and time.monotonic() < until
        ):
            systemd.notify("WATCHDOG=1")
            time.sleep(_LOOK)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        return self._signalled in (None, signal.SIGHUP)


def _stamps(files: list[Path]) -> list[object]:
    return [(stamp(path), os.access(path, os.R_OK)) for path in files]
