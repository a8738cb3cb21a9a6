import json
import socket
import stat
from contextlib import ExitStack

import pytest

from subclockd.daemon.control.connection import LONGEST_REQUEST, ControlServer, ask
from subclockd.errors import InputError, UserError


@pytest.fixture
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "s"
    server = ControlServer(path, open_to_group=False)
    server.serve(lambda request: {"echo": request})
    yield path
    server.close()


def connect(path):
    client = socket.socket(socket.AF_UNIX)
    client.connect(str(path))
    return client


def test_it_is_closed_to_others_and_to_a_second_daemon(path):
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(UserError, match="already running"):
        ControlServer(path, open_to_group=False)
    assert ask(path, {"a": 1}) == {"echo": {"a": 1}}


def test_a_stale_socket_is_replaced_but_a_file_is_not(path):
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(f"{path}2")
    ControlServer(path.with_name("s2"), open_to_group=False).close()
    path.with_name("s2").write_text("mine")
    with pytest.raises(InputError, match="not a socket"):
        ControlServer(path.with_name("s2"), open_to_group=False)


def test_idle_clients_do_not_shut_others_out(path):
    with ExitStack() as clients:
        for _ in range(60):
            clients.enter_context(connect(path))
        assert ask(path, {}, 60) == {"echo": {}}


@pytest.mark.parametrize(
    "line",
    [b"\xff\n", b"[]\n", b"[" * 9000 + b"\n", b"x" * (LONGEST_REQUEST + 1)],
    ids=lambda line: repr(line[:4]),
)
def test_bad_requests_get_an_error(path, line):
    with connect(path) as client:
        client.sendall(line)
        assert "request" in json.loads(client.recv(1000))["error"]
