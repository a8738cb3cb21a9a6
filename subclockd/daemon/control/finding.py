"""Finding the running daemon without being told where it is."""

from pathlib import Path

from subclockd.daemon import runtime
from subclockd.daemon.control.connection import is_live
from subclockd.errors import InputError, UserError


def live_sockets() -> list[Path]:
    return list(filter(is_live, runtime.known_sockets()))


def find_daemon(given: Path | None) -> Path:
    found = [given] if given else live_sockets()
    if len(found) > 1:
        choices = " or ".join(f"--socket {path}" for path in found)
        raise InputError(f"several daemons are running; choose with {choices}")
    if found:
        return found[0]
    if runtime.closed_services():
        raise UserError(
            "no permission to reach the service; use sudo, or run "
            "`sudo usermod -aG subclockd $USER` and log in again"
        )
    raise UserError("no daemon is running; start one with `subclockd run FILE`, or give --socket")
