"""Writes what arrives to a trace, on its own thread. Whatever goes wrong, the music goes on."""

import os
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from math import inf
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files import trace
from subclockd.files.disk import MIB, is_stream, open_stream
from subclockd.score.controls.mappings import ANY_INPUT, Input

_INTERVAL = 0.25
_BACKLOG = 200_000  # At most this many messages wait, should the disk hang.


def _move_aside(path: Path) -> Path | None:
    """Rename an earlier trace, as it may be the only evidence of a crash. Return its new path."""
    if not path.exists() or not path.stat().st_size:
        return None
    if not trace.is_trace(path):
        raise InputError(
            f"{path}: this is not a trace, so it is not recorded over; give a new name"
        )
    names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


class Recorder:
    def __init__(self, path: Path, log: Callable[[str], None]) -> None:
        self.active = True
        self._path, self._log = path, log
        self._is_ours = not is_stream(path)
        try:
            if self._is_ours and (kept := _move_aside(Path(os.path.realpath(path)))):
                log(f"the earlier {path} is now {kept.name}")
            self._file = open_stream(path, buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        self._heard: deque[tuple[float, bytes, Input]] = deque(maxlen=_BACKLOG)
        self._latest, self._size = -inf, 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_on, name="recorder", daemon=True)
        self._thread.start()

    def receive(self, seconds: float, data: bytes, came_from: Input = ANY_INPUT) -> None:
        """Queue a message to be written. This never blocks, so the player thread may call it."""
        if self.active:
            self._heard.append((seconds, data, came_from))

    def _write_on(self) -> None:
        try:
            self._write(trace.HEADER)
            closing = False
            while not closing:
                closing = self._closing.wait(_INTERVAL)
                self._write("".join(self._line() for _ in range(len(self._heard))))
        except OSError as error:
            self.active = False
            with suppress(OSError):
                if self._is_ours:
                    # Only whole lines are kept, so that the trace still opens.
                    self._file.truncate(self._size)
            self._log(f"recording stopped: {self._path}: {error.strerror or error}; playing on")
        with suppress(OSError):
            self._file.close()

    def _line(self) -> str:
        seconds, data, came_from = self._heard.popleft()
        self._latest = max(seconds, self._latest)  # Two inputs may interleave.
        return trace.format_line(self._latest, data, came_from)

    def _write(self, text: str) -> None:
        data = text.encode()
        if self._size + len(data) > trace.LIMIT_MIB * MIB:
            raise OSError(f"a trace's limit is {trace.LIMIT_MIB} MiB")
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
        self._size += written

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2)
