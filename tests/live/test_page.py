"""The page's server on a real ALSA sequencer: listing ports, Learn, and starting a daemon."""

import json
import os
import signal
import socket
import struct
import tomllib

import pytest

from subclockd.daemon.control.connection import ask
from subclockd.daemon.control.finding import find_daemon
from tests.support.midi import controller
from tests.support.music import SEVEN
from tests.support.page import Served, fetch
from tests.support.processes import wait_for

pytestmark = pytest.mark.alsa


def daemons_process(path):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(path))
        return struct.unpack(
            "3i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        )[0]


def test_from_no_daemon_to_notes_with_a_learnt_knob(rig, tmp_path):
    (file := tmp_path / "piece.toml").write_text(SEVEN)
    with Served(file, "--backend", "alsa") as served:

        def rack():
            return json.loads(fetch(served.url + "rack")[1])

        ports = wait_for(lambda: {each["name"]: each["write"] for each in rack()["plugged"]})
        assert "error" not in served.job("port", output="main", write=ports["Rig:synth"])
        heard = wait_for(lambda: rig.send(controller(21, 127, channel=1)) or rack()["messages"])[0]
        mapping = heard["control"]["mapping"] | {"set": "seven.steps"}
        served.job("learn", mapping=mapping, port=heard["port"], write=ports[heard["port"]])
        assert tomllib.loads(file.read_text())["control"]["map"][0]["cc"] == 21
        assert "error" not in served.job("play")
        assert "error" not in served.job("master")
    path = find_daemon(None)
    try:
        wait_for(lambda: len(rig.notes()) > 3)
        tweaks = wait_for(
            lambda: (
                rig.send(controller(21, 127, channel=1))
                or ask(path, {"command": "status"})["tweaks"]
            )
        )
        assert list(tweaks) == ["seven.steps"]
    finally:
        os.kill(daemons_process(path), signal.SIGTERM)
        wait_for(lambda: not path.exists())
