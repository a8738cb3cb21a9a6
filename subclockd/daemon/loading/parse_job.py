"""Reads and writes performances in a process of its own, so as never to hold up the music."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from subclockd.children import python_child
from subclockd.errors import InputError, UserError
from subclockd.files.performance.loading import Loaded, load_performance

_T = TypeVar("_T")
_TIME_LIMIT = 120.0
_NICENESS = 5


def load_elsewhere(path: Path) -> Loaded:
    return elsewhere(load_performance, path, path)


def elsewhere(work: Callable[..., _T], subject: Path, *arguments: Any) -> _T:
    try:
        with python_child(__name__, stdin=subprocess.PIPE) as child:
            assert child.stdin and child.stdout
            with suppress(OSError, AttributeError):
                os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
            deadline = threading.Timer(_TIME_LIMIT, child.kill)
            deadline.daemon = True
            deadline.start()
            try:
                pickle.dump((work, arguments), child.stdin)
                child.stdin.close()
                result: _T | UserError = pickle.load(child.stdout)
            finally:
                deadline.cancel()
    except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
        raise UserError(f"{subject}: could not be loaded: {error}") from None
    if isinstance(result, UserError):
        raise result
    return result


def _main() -> None:
    with suppress(BrokenPipeError, EOFError):
        work, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = work(*arguments)
        except UserError as error:
            result = (InputError if isinstance(error, InputError) else UserError)(str(error))
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _main()
