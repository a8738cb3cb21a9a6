"""How the control socket is reached, so that only those who may steer the daemon can.

On Unix it is a socket in the file system, with that file's permissions. Windows' Python has no
such sockets. There it listens on 127.0.0.1, and its file holds the port and a secret, which each
client sends first. That file is in a folder that only its user can read.
"""

import os
import socket
import sys
from pathlib import Path

from subclockd.errors import InputError

_HOST = "127.0.0.1"
_HEADING = "subclockd"


def _address_in(path: Path) -> tuple[int, bytes]:
    """Return the port and the secret in a file that stands for a socket."""
    with path.open("rb") as file:
        words = file.read(256).split()
    if len(words) != 3 or words[0] != _HEADING.encode() or not words[1].isdigit():
        raise ConnectionRefusedError
    return int(words[1]), words[2]


def _is_a_socket(path: Path) -> bool:
    if sys.platform != "win32":
        return path.is_socket()
    with path.open("rb") as file:
        return file.read(len(_HEADING) + 1) == f"{_HEADING} ".encode()


def connect(path: Path, patience: float) -> socket.socket:
    is_tcp = sys.platform == "win32"
    connection = socket.socket(socket.AF_INET if is_tcp else socket.AF_UNIX)
    try:
        connection.settimeout(patience)
        if is_tcp:
            port, secret = _address_in(path)
            connection.connect((_HOST, port))
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.sendall(secret)
        else:
            connection.connect(str(path))
    except OSError:
        connection.close()
        raise
    return connection


def listen(path: Path, open_to_group: bool) -> tuple[socket.socket, bytes]:
    """Return a listening socket in place of any dead one, and what a client must send first."""
    if os.path.lexists(path) and not _is_a_socket(path):
        raise InputError(f"{path}: this is not a socket, and it is in the way")
    path.unlink(missing_ok=True)
    if sys.platform == "win32":
        listener, secret = socket.create_server((_HOST, 0), backlog=128), os.urandom(16).hex()
        path.write_text(f"{_HEADING} {listener.getsockname()[1]} {secret}\n", "ascii")
        return listener, secret.encode()
    umask = os.umask(0o117 if open_to_group else 0o177)
    try:
        return socket.create_server(str(path), family=socket.AF_UNIX, backlog=128), b""
    finally:
        os.umask(umask)
