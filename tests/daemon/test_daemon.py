"""The real daemon process, steered as users steer it."""

import json
import signal
from pathlib import Path

import pytest

from subclockd.daemon.runtime import default_socket
from tests.support.music import SEVEN
from tests.support.processes import DRUMMED, Running, run, wait_for
from tests.support.smf import scale, smf, track

PIECE = SEVEN + "[scenes.chorus]\nvoices.seven.steps = 3\n"


def start(folder, text=PIECE):
    daemon = Running(folder, text, command=DRUMMED, socket=False)
    daemon.socket = default_socket(daemon.file)
    return daemon


@pytest.fixture
def daemon(tmp_path):
    with start(tmp_path) as daemon:
        yield daemon


def steps(daemon):
    return daemon.status()["voices"][0]["steps"]


@pytest.mark.long
def test_status_and_ctl_find_the_daemon(daemon):
    wait_for(lambda: daemon.status()["state"] == "playing")
    status = json.loads(run("status", "--json").stdout)
    assert status.keys() >= {"state", "bpm", "ticks", "bar", "scene", "dropped", "ports"}
    assert [(port["name"], port["connected"]) for port in status["ports"]] == [
        ("clock", True),
        ("main", True),
    ]
    assert run("ctl", "scene", "Chorus").returncode == 0
    wait_for(lambda: steps(daemon) == 3)
    for line in (
        "set seven.steps 9",
        "set seven.notes C3",
        "set seven.transpose -5",
        "mute seven",
        "stop",
    ):
        assert run("ctl", *line.split()).returncode == 0
    assert "STOPPED" in (shown := run("status").stdout) and "muted" in shown
    assert steps(daemon) == 9
    assert run("panic", daemon.file).stderr == ""
    for line in ("scene verse", "set seven.steps 0", "set seven.steps", "mute x", "load gone"):
        assert run("ctl", *line.split()).returncode == 2
    assert daemon.stop() == 0
    assert "no daemon is running" in run("status").stderr
    assert list(daemon.socket.parent.iterdir()) == []


def test_a_second_daemon_is_refused(daemon):
    second = run("run", daemon.file)
    assert (second.returncode, "already running" in second.stderr) == (1, True)
    assert steps(daemon) == 7


def test_reloading_in_every_way(daemon, tmp_path):
    daemon.file.write_text("[voices.seven]\nstesp = 2")
    wait_for(lambda: "did you mean" in daemon.log)
    assert run("ctl", "reload").returncode == 2
    assert steps(daemon) == 7
    daemon.file.write_text("[voices.v]\nsteps = 2")
    wait_for(lambda: steps(daemon) == 2)
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.log.count("reloaded") == 2)
    (tmp_path / "a.mid").write_bytes(smf(track(*scale(1))))
    (tmp_path / "next.toml").write_text('[outputs.other]\n[voices.c]\nclip = "a.mid"')
    assert run("ctl", "load", "next.toml", cwd=tmp_path).returncode == 0
    wait_for(lambda: [port["name"] for port in daemon.status()["ports"]] == ["clock", "other"])
    (tmp_path / "a.mid").write_bytes(smf(track(*scale(2))))
    wait_for(lambda: f"reloaded {tmp_path / 'next.toml'}" in daemon.log)


def test_a_crash_keeps_the_piece_the_scene_and_the_tweaks(daemon, tmp_path):
    (tmp_path / "next.toml").write_text(PIECE)
    daemon.ask("load", name=str(tmp_path / "next.toml"))
    daemon.ask("scene", name="chorus")
    wait_for(lambda: daemon.status()["scene"] == "chorus")  # or the mute is of the old piece
    daemon.ask("mute", name="seven")
    (state,) = daemon.socket.parent.glob("*.state")
    wait_for(lambda: b'"mute"' in state.read_bytes())
    daemon.stop(signal.SIGKILL)
    with start(tmp_path) as again:
        status = again.status()
    assert "did not end cleanly" in again.log
    assert (Path(status["file"]).name, status["scene"]) == ("next.toml", "chorus")
    assert status["voices"][0]["mute"]


@pytest.mark.long
def test_a_set_is_steered_and_a_crash_resumes_in_the_same_piece(tmp_path):
    (tmp_path / "a.toml").write_text(SEVEN)
    (tmp_path / "b.toml").write_text(PIECE.replace("7", "5"))
    text = 'setlist = ["a.toml", "gone.toml", "b.toml"]'
    with start(tmp_path, text) as daemon:
        assert "the set goes on without it" in daemon.log
        assert run("ctl", "previous-piece").returncode == 2
        assert run("ctl", "next-piece").returncode == 0
        wait_for(lambda: steps(daemon) == 5)
        assert run("ctl", "hold", "chorus").returncode == 0
        assert (steps(daemon), daemon.status()["held_scene"]) == (3, "chorus")
        assert run("ctl", "release").returncode == 0
        daemon.ask("set", name="seven.cc", value={"74": {"shape": "ramp"}})
        (state,) = daemon.socket.parent.glob("*.state")
        wait_for(lambda: b"ramp" in state.read_bytes())
        daemon.stop(signal.SIGKILL)
    with start(tmp_path, text) as again:
        assert (again.status()["piece"]["number"], steps(again)) == (3, 5)
        assert "piece 3 of 3" in run("status").stdout


def test_ctl_adds_latches_lands_and_reverts(tmp_path):
    text = PIECE + "[fills.roll]\nbars = 2\nvoices.seven.gate = 1\n"
    with start(tmp_path, text) as daemon:
        wait_for(lambda: daemon.status()["state"] == "playing")
        for line in ("add seven.velocity -20", "toggle roll", "fire roll --land 999"):
            assert run("ctl", *line.split()).returncode == 0
        daemon.ask("temporary")
        daemon.ask("set", name="seven.steps", value=3)
        status = daemon.status()
        assert (status["added"], status["latched"]) == ({"seven.velocity": -20}, ["roll"])
        assert (status["temporary"], status["cues"][0]["bar"]) == (True, 998)
        daemon.ask("release")
        assert (daemon.status()["tweaks"], daemon.status()["lights"]["revert"]) == ({}, {"": "lit"})
        assert run("ctl", "revert", "seven").returncode == 0
        assert (daemon.status()["added"], daemon.status()["latched"]) == ({}, ["roll"])
        assert "less than" in run("ctl", "fire", "roll", "--land", "1").stderr


def test_ctl_does_what_a_mapping_can_and_save_keeps_it(tmp_path):
    text = PIECE + "[fills.roll]\nbars = 99\nvoices.seven.velocity = 1\n"
    with start(tmp_path, text) as daemon:
        wait_for(lambda: daemon.status()["state"] == "playing")
        for line in (
            "fire roll --wait beat",
            "turn seven.steps -2",
            "toggle seven",
            "set clock.bpm 99",
        ):
            assert run("ctl", *line.split()).returncode == 0
        wait_for(lambda: daemon.status()["fills"] == ["roll"])
        daemon.ask("record", name="seven", value="steps")
        assert daemon.status()["recording_voices"] == ["seven"]
        daemon.ask("release")
        assert daemon.status()["tweaks"] == {"seven.steps": 5, "seven.mute": True, "clock.bpm": 99}
        assert run("ctl", "save").stdout == "saved-1\n"
        wait_for(lambda: "saved-1" in daemon.status()["scenes"])
        assert "already" in run("ctl", "save", "chorus").stderr
    saved = "\n[scenes.saved-1]\nas_written = true\nbpm = 99.0\n"
    saved += "voices.seven = { steps = 5, mute = true }\n"
    assert daemon.file.read_text() == text + saved
