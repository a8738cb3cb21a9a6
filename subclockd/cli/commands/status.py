import json
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from subclockd.cli.terminal import print_json
from subclockd.daemon.control.connection import Json, ask
from subclockd.daemon.control.finding import find_daemon
from subclockd.errors import UserError

_INTERVAL = 0.05
_RESTART = 15.0  # seconds that a watched daemon may be away


def run(arguments: Namespace) -> None:
    path = find_daemon(arguments.socket)
    status = ask(path, {"command": "status"})
    if arguments.json and not arguments.watch:
        print_json(status)
        return
    from subclockd.cli import view  # rich is slow to import, and scripts poll --json.

    if not arguments.watch:
        view.show_once(status)
        return
    with suppress(KeyboardInterrupt):
        if arguments.json:
            for each in _statuses(path):
                print(json.dumps(each), flush=True)
        else:
            view.watch(_statuses(path))


def _statuses(path: Path) -> Iterator[Json]:
    answered = time.monotonic()
    while True:
        try:
            yield ask(path, {"command": "status"})
            answered = time.monotonic()
        except UserError:
            # A crash leaves its socket behind, and a restart is likely. A clean stop does not.
            if not path.exists() or time.monotonic() > answered + _RESTART:
                raise
        time.sleep(_INTERVAL)
