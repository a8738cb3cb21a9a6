"""What the page does where no daemon is running: it starts one, or silences the synths."""

import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from subclockd.children import python_child
from subclockd.daemon import runtime
from subclockd.daemon.control.connection import is_live
from subclockd.errors import UserError
from subclockd.web.address import is_service

_PATIENCE = 30.0  # seconds


def silence_without_a_daemon(piece: Path, socket: Path | None, backend: str) -> None:
    if piece.is_dir():
        raise UserError("nothing has been played, so there is no output to silence")
    arguments = "panic", "--backend", backend, *(("--socket", str(socket)) if socket else ())
    with python_child("subclockd", *arguments, str(piece), stderr=subprocess.PIPE) as child:
        said = child.communicate()[1].decode(errors="replace").strip()
    if child.returncode or said:
        raise UserError(said.rpartition("subclockd: ")[2])


def launch_daemon(piece: Path, socket: Path | None, backend: str) -> None:
    """Start a daemon, which plays on after the page has gone."""
    if is_service():  # Its limits would leave the daemon no real-time priority.
        raise UserError("the service is not playing; `subclockd service status` says why")
    socket = socket or runtime.default_socket(piece)
    with tempfile.TemporaryFile() as log:
        arguments = "run", "--backend", backend, "--socket", str(socket), str(piece)
        daemon = python_child("subclockd", *arguments, stdout=subprocess.DEVNULL, stderr=log)
        threading.Thread(target=daemon.wait, daemon=True).start()
        deadline = time.monotonic() + _PATIENCE
        while daemon.returncode is None and time.monotonic() < deadline:
            time.sleep(0.1)
            log.seek(0)
            if b"ready" in log.read() and is_live(socket):
                return
        daemon.terminate()
        log.seek(0)
        said = log.read().decode(errors="replace").strip().splitlines() or ["it did not start"]
    why = said[-1].removeprefix("subclockd: ").replace(f"{piece.parent}{os.sep}", "")
    raise UserError(f"{piece.name} cannot be played: {why}")
