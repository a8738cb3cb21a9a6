"""The page's address, and the key that is part of it."""

import os
import re
import secrets
import socket
import sys
from contextlib import suppress
from pathlib import Path

from subclockd.errors import InputError, UserError, show
from subclockd.files.disk import sync_folder

PORT = 7424
KEY_FILE = "web.key"
_KEY = re.compile(r"[0-9a-f]{32}")
_UNANSWERED_MS = 10_000
_NOWHERE = ("192.0.2.1", 9)  # reserved for examples


def is_service() -> bool:
    return "subclockd" in os.environ.get("STATE_DIRECTORY", "")


def key_file() -> Path:
    if is_service():
        return Path(os.environ["STATE_DIRECTORY"], KEY_FILE)
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    return Path(state, "subclockd", KEY_FILE)


def lasting_key(path: Path, renew: bool = False) -> str:
    """Return the page's key, making one if there is none or if others could have read it."""
    with suppress(OSError, ValueError):
        is_private = sys.platform == "win32" or not path.stat().st_mode & 0o077
        if is_private and not renew and _KEY.fullmatch(key := path.read_text().strip()):
            return key
    key = secrets.token_hex(16)
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(key + "\n")
            file.flush()
            os.fsync(file.fileno())
        for folder in (path.parent, path.parent.parent):
            sync_folder(folder)
    except OSError as error:
        raise UserError(f"{path}: the key cannot be kept there: {error.strerror}") from None
    return key


def listen(where: str) -> socket.socket:
    host, colon, port = where.rpartition(":")
    if not (colon and host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"--listen {show(where)}: write HOST:PORT, such as 0.0.0.0:{PORT}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), int(port)), family=family, backlog=128)
    except (OSError, TypeError, ValueError) as error:
        raise UserError(f"cannot listen on {where}: {error}; choose with --listen") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # A phone that has left gives up its place.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNANSWERED_MS)
    return listener


def addresses(host: str, port: int, key: str) -> list[str]:
    """Return the address to bookmark.

    On every interface, that is by name, and today's number follows.
    """
    hosts = [f"[{host}]" if ":" in host else host]
    if host in ("0.0.0.0", "::"):
        hosts = [f"{socket.gethostname().partition('.')[0]}.local", *_own_number()]
    return [f"http://{each}:{port}/{key}/" for each in hosts]


def _own_number() -> list[str]:
    """Return this computer's address.

    Connecting a datagram socket only chooses a route, and sends nothing.
    """
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(_NOWHERE)
        return [str(probe.getsockname()[0])]
    return []


def announce(urls: list[str]) -> None:
    url = urls[0]
    print(url, *(f"or, for today only, {each}" for each in urls[1:]), sep="\n", flush=True)
    if sys.stdout.isatty():
        import segno

        segno.make(url).terminal(compact=True)
