"""The control socket, both ends: one line of JSON asks, and one line answers."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from subclockd.errors import InputError, UserError

LONGEST_REQUEST = 2**18  # This is enough for a voice with several lanes of the greatest length.
_LONGEST_REPLY = 4 * 2**20
_CLIENT_TIME = 2.0  # A client has this many seconds to ask, and again to take the answer.
_MOST_CLIENTS = 16
# Connections are this many seconds apart, so that a flood cannot crowd out the player thread.
_PACE = 0.002

Json = dict[str, Any]


def _read_line(connection: socket.socket, limit: int, seconds: float) -> bytes:
    deadline, line = time.monotonic() + seconds, b""
    while b"\n" not in line and len(line) <= limit:
        connection.settimeout(max(deadline - time.monotonic(), 0.001))
        if not (more := connection.recv(65536)):
            break
        line += more
    return line.partition(b"\n")[0]


def _check_length(line: bytes) -> None:
    if len(line) > LONGEST_REQUEST:
        raise InputError(f"the request is too long; the limit is {LONGEST_REQUEST:,} bytes")


def is_live(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(path))
        except (BlockingIOError, TimeoutError, PermissionError):
            return True  # The daemon is frozen, or is someone else's.
        except OSError:
            return False
    return True


def ask(path: Path, request: Json, patience: float = 5.0) -> Json:
    line = json.dumps(request).encode()
    _check_length(line)
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(patience)
            connection.connect(str(path))
            connection.sendall(line + b"\n")
            reply: Json = json.loads(_read_line(connection, _LONGEST_REPLY, patience))
    except PermissionError:
        raise UserError(f"{path}: no permission; join the daemon's group, or use sudo") from None
    except (FileNotFoundError, ConnectionRefusedError):
        raise UserError(f"no daemon is running at {path}") from None
    except (OSError, ValueError) as error:
        raise UserError(f"the daemon at {path} is not answering ({error})") from None
    if "error" in reply:
        raise (InputError if reply.get("bad_input") else UserError)(reply["error"])
    return reply


class ControlServer:
    def __init__(self, path: Path, open_to_group: bool) -> None:
        self._path = path
        if os.path.lexists(path) and not path.is_socket():
            raise InputError(f"{path}: this is not a socket, and it is in the way")
        if is_live(path):
            raise UserError(f"a daemon is already running at {path}; stop it, or give --socket")
        self._listener = socket.socket(socket.AF_UNIX)
        umask = os.umask(0o117 if open_to_group else 0o177)
        try:
            path.unlink(missing_ok=True)
            self._listener.bind(str(path))
            self._listener.listen(128)
        except OSError as error:
            self._listener.close()
            raise InputError(f"{path}: no socket can be made: {error.strerror or error}") from None
        finally:
            os.umask(umask)
        self._asking: dict[socket.socket, None] = {}  # The oldest connection comes first.
        self._room = threading.Semaphore(2 * _MOST_CLIENTS)
        self._closed = False

    def serve(self, answer: Callable[[Json], Json]) -> None:
        threading.Thread(target=self._accept, args=[answer], name="control", daemon=True).start()

    def _accept(self, answer: Callable[[Json], Json]) -> None:
        while not self._closed:
            time.sleep(_PACE)
            try:
                connection, _ = self._listener.accept()
            except OSError:
                time.sleep(0.1)
                continue
            for dawdler in list(self._asking)[:-_MOST_CLIENTS]:
                with suppress(OSError):
                    dawdler.shutdown(socket.SHUT_RDWR)
            self._room.acquire()
            self._asking[connection] = None
            threading.Thread(target=self._converse, args=[connection, answer], daemon=True).start()

    def _converse(self, connection: socket.socket, answer: Callable[[Json], Json]) -> None:
        try:
            with connection, suppress(OSError):
                try:
                    line = _read_line(connection, LONGEST_REQUEST, _CLIENT_TIME)
                finally:
                    del self._asking[connection]
                if line:
                    reply = json.dumps(_reply(line, answer)).encode()
                    connection.settimeout(_CLIENT_TIME)
                    connection.sendall(reply + b"\n")
        finally:
            self._room.release()

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._path.unlink()
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


def _reply(line: bytes, answer: Callable[[Json], Json]) -> Json:
    try:
        _check_length(line)
        try:
            request = json.loads(line)
        except (ValueError, RecursionError):
            request = None
        if not isinstance(request, dict):
            raise InputError("a request is one line that holds a JSON object")
        return answer(request)
    except UserError as error:
        return {"error": str(error), "bad_input": isinstance(error, InputError)}
