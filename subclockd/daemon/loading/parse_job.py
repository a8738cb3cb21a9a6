"""Reads and writes performances in a process of its own, so as never to hold up the music.

One such process is kept waiting, as starting Python takes a slow board longer than reading a piece.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from subclockd.children import python_child
from subclockd.daemon.loading.heap import CompactPickler
from subclockd.errors import InputError, UserError
from subclockd.files.performance import writing  # noqa: F401  (so that a save need not import it)
from subclockd.files.performance.loaded import Loaded, LoadedPiece
from subclockd.files.performance.loading import load_performance

_T = TypeVar("_T")
_TIME_LIMIT = 120.0
_LARGE_JOB = 2.0  # After this many seconds, the process is replaced, to give its memory back.
_NICENESS = 10
_waiting: "list[subprocess.Popen[bytes]]" = []


class ReaderDied(UserError):
    """The other process ended without an answer, which may say nothing about the file."""


def load_elsewhere(
    path: Path, stand_ins: Mapping[Path, LoadedPiece] | None = None, tried: list[Path] | None = None
) -> Loaded:
    """Each file that it names is added to `tried`, even if the load fails."""
    result, named = elsewhere(_try_to_load, path, path, stand_ins)
    if tried is not None:
        tried += named
    if isinstance(result, UserError):
        raise result
    return result


def _try_to_load(
    path: Path, stand_ins: Mapping[Path, LoadedPiece] | None
) -> tuple[Loaded | UserError, list[Path]]:
    tried: list[Path] = []
    try:
        return load_performance(path, tried, earlier=stand_ins), tried[1:]
    except UserError as error:
        return _as_plain_text(error), tried[1:]


def _as_plain_text(error: UserError) -> UserError:
    return (InputError if isinstance(error, InputError) else UserError)(str(error))


def keep_one_waiting() -> None:
    with suppress(OSError):
        if not _waiting:
            _waiting.append(_start())


def end_the_waiting() -> None:
    while _waiting:
        _end(_waiting.pop())


def _start() -> "subprocess.Popen[bytes]":
    child = python_child(__name__, stdin=subprocess.PIPE)
    with suppress(OSError, AttributeError):
        os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
    return child


def _end(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), child:
        child.kill()


def _take() -> "subprocess.Popen[bytes]":
    with suppress(IndexError):
        while (child := _waiting.pop()).poll() is not None:
            _end(child)
        return child
    return _start()


def elsewhere(work: Callable[..., _T], subject: Path, *arguments: Any) -> _T:
    """Call `work` in the other process, and wait. Any thread but the player's may do this."""
    child, began, is_reusable = None, time.monotonic(), False
    try:
        child = _take()
        assert child.stdin and child.stdout
        deadline = threading.Timer(_TIME_LIMIT, child.kill)
        deadline.daemon = True
        deadline.start()
        try:
            pickle.dump((work, arguments), child.stdin)
            child.stdin.flush()
            result: _T | UserError = pickle.load(child.stdout)
        finally:
            deadline.cancel()
        is_reusable = time.monotonic() < began + _LARGE_JOB and not _waiting
    except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
        kind = ReaderDied if time.monotonic() < began + _TIME_LIMIT else UserError
        raise kind(f"{subject}: could not be loaded: {error}") from None
    finally:
        if child and is_reusable:
            _waiting.append(child)
        elif child:
            _end(child)
            keep_one_waiting()
    if isinstance(result, UserError):
        raise result
    return result


def _answer_one() -> None:
    work, arguments = pickle.load(sys.stdin.buffer)
    try:
        result = work(*arguments)
    except UserError as error:
        result = _as_plain_text(error)
    CompactPickler(sys.stdout.buffer).dump(result)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError):
        while True:
            _answer_one()
