from argparse import Namespace
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path

from subclockd.cli.complaining import complain
from subclockd.cli.terminal import warn
from subclockd.daemon import runtime
from subclockd.daemon.control.connection import ask
from subclockd.daemon.control.finding import live_sockets
from subclockd.daemon.ports.panic import silence_devices
from subclockd.daemon.recovery import checkpoint
from subclockd.engine.outputs.sounding import Release, playable
from subclockd.errors import InputError, UserError
from subclockd.files.performance.loading import load_performance
from subclockd.midi.choose import open_backend
from subclockd.score.route import Route

_PATIENCE = 1.0  # A frozen daemon must not hold up the silence.


def run(arguments: Namespace) -> None:
    path = arguments.file
    sockets = [arguments.socket] if arguments.socket else live_sockets()
    told = [each for each in sockets if _tell_daemon(each, None if arguments.socket else path)]
    pedals: dict[Route, tuple[int, ...]] = {}
    likely = _likely_sounding(path, arguments.socket or runtime.default_socket(path), pedals)
    devices = {route: releases for route, releases in likely.items() if route.port}
    if devices:
        with closing(open_backend(arguments.backend)) as backend:
            warn(silence_devices(backend, devices, pedals))
    elif not told:
        complain("nothing to silence: the outputs are virtual ports, and no daemon has them open")


def _tell_daemon(socket: Path, playing: Path | None) -> bool:
    with suppress(UserError):
        status = ask(socket, {"command": "status"}, _PATIENCE)
        files = {Path(status[key]).resolve() for key in ("file", "started_with")}
        if playing is None or playing.resolve() in files:
            ask(socket, {"command": "panic"}, _PATIENCE)
            return True
    return False


def _likely_sounding(
    path: Path, socket: Path, pedals: dict[Route, tuple[int, ...]]
) -> dict[Route, set[Release]]:
    """Return the notes that may be sounding, from the file and from a daemon's checkpoint.

    The checkpoint serves if the file is broken. Each output's pedals are added to `pedals`.
    """
    likely: defaultdict[Route, set[Release]] = defaultdict(set)
    left = checkpoint.load(runtime.state_file(socket))
    if left and left.started_with == str(path.resolve()):
        likely.update((route, set(releases)) for route, releases in left.releases)
    try:
        performance = load_performance(path).performance
    except InputError as error:
        if not likely:
            raise
        warn([f"{error}; silencing what the last run played instead"])
    else:
        for piece in performance.pieces:
            for name, output in piece.outputs.items():
                pedals[output.route] = output.pedals
                likely[output.route].update(playable(piece, name))
    return likely
