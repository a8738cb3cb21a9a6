import time
from argparse import Namespace
from functools import partial
from pathlib import Path

from subclockd.cli.terminal import protect
from subclockd.daemon.launch import launch
from subclockd.daemon.link import require_link
from subclockd.daemon.service import systemd
from subclockd.daemon.service.standby import Standby, is_supervised
from subclockd.errors import UserError
from subclockd.files.performance.loaded import Loaded
from subclockd.files.performance.loading import load_performance


def run(arguments: Namespace) -> None:
    standby, since = Standby(), arguments.started
    while True:
        tried: list[Path] = []
        try:
            load = partial(_load, arguments, tried)
            launch(load, arguments.backend, arguments.record, arguments.socket, since)
            return
        except UserError as error:
            # Once it has played, a restart is the way back: that is what releases and resumes.
            if not is_supervised() or systemd.has_played():
                raise
            if not standby.wait(error, tried):
                return
            since = time.monotonic()


def _load(arguments: Namespace, tried: list[Path]) -> Loaded:
    """Load the file. If that fails, `tried` holds the files whose saving might mend it."""
    with systemd.alive_meanwhile():
        loaded = load_performance(arguments.file, tried)
    tried.clear()
    if any(piece.clock.uses_link for piece in loaded.performance.pieces):
        require_link()  # This is checked before anything is opened.
    protect(arguments.record, loaded.path, *loaded.named_files)
    return loaded
