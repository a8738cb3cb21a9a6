"""The control socket, both ends: one line of JSON asks, and one line answers."""

import json
import socket
import socketserver
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from subclockd.daemon.control import transport
from subclockd.errors import InputError, UserError

LONGEST_REQUEST = 2**18  # This is enough for a voice with several lanes of the greatest length.
_LONGEST_REPLY = 4 * 2**20
_CLIENT_TIME = 2.0  # A client has this many seconds to ask, and again to take the answer.
# Connections are this many seconds apart, so that a flood cannot crowd out the player thread.
_PACE = 0.002
_TO_CONNECT = 1.0  # seconds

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
    try:
        transport.connect(path, _TO_CONNECT).close()
    except (BlockingIOError, TimeoutError, PermissionError):
        return True  # The daemon is frozen, or is someone else's.
    except OSError:
        return False
    return True


def ask(path: Path, request: Json, patience: float = 5.0) -> Json:
    line = json.dumps(request).encode()
    _check_length(line)
    try:
        with transport.connect(path, patience) as connection:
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


class ControlServer(socketserver.ThreadingTCPServer):
    """Each client has a thread, for at most `_CLIENT_TIME` until it has asked."""

    daemon_threads = True

    def __init__(self, path: Path, open_to_group: bool) -> None:
        self._path, self._is_serving = path, False
        if is_live(path):
            raise UserError(f"a daemon is already running at {path}; stop it, or give --socket")
        try:
            self.socket, self._secret = transport.listen(path, open_to_group)
        except OSError as error:
            raise InputError(f"{path}: no socket can be made: {error.strerror or error}") from None
        socketserver.BaseServer.__init__(self, ("", 0), socketserver.BaseRequestHandler)

    def serve(self, answer: Callable[[Json], Json]) -> None:
        self._answer, self._is_serving = answer, True
        threading.Thread(target=self.serve_forever, name="control", daemon=True).start()

    def service_actions(self) -> None:
        time.sleep(_PACE)

    def finish_request(self, request: Any, client_address: object) -> None:
        from hmac import compare_digest  # `ctl` imports this file, and must start quickly.

        with suppress(OSError):
            line, size = _read_line(request, LONGEST_REQUEST, _CLIENT_TIME), len(self._secret)
            if line[size:] and compare_digest(line[:size], self._secret):
                reply = json.dumps(_reply(line[size:], self._answer)).encode()
                request.settimeout(_CLIENT_TIME)
                request.sendall(reply + b"\n")

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()
            self.socket.shutdown(socket.SHUT_RDWR)  # This wakes the server's thread at once.
        if self._is_serving:
            self.shutdown()
        self.server_close()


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
