"""Loads a performance in a process of its own, so that parsing never holds up the music."""

import os
import pickle
import sys
import threading
from contextlib import suppress
from pathlib import Path

from subclockd.children import python_child
from subclockd.errors import InputError, UserError
from subclockd.files.performance.loading import Loaded, load_performance

_TIME_LIMIT = 120.0
_NICENESS = 5


def load_elsewhere(path: Path) -> Loaded:
    try:
        with python_child(__name__, str(path)) as child:
            assert child.stdout
            with suppress(OSError, AttributeError):
                os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
            deadline = threading.Timer(_TIME_LIMIT, child.kill)
            deadline.daemon = True
            deadline.start()
            try:
                result = pickle.load(child.stdout)
            finally:
                deadline.cancel()
    except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
        raise UserError(f"{path}: could not be loaded: {error}") from None
    if not isinstance(result, Loaded):
        raise InputError(result)
    return result


def _main() -> None:
    try:
        result: Loaded | str = load_performance(Path(sys.argv[1]))
    except UserError as error:
        result = str(error)
    with suppress(BrokenPipeError):
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _main()
