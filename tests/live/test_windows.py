"""Windows' own Python, under Wine. `make test-windows` runs this with no network but loopback."""

import json
import socket
import subprocess
import threading
from contextlib import ExitStack

import pytest

from tests.support.music import ROOT
from tests.support.page import Served, button, chromium
from tests.support.processes import wait_for

pytestmark = pytest.mark.windows
WINDOWS = ROOT / "build/windows"
PYTHON = ["wine", str(WINDOWS / "python/python.exe")]
PIECE = 'title = "Été"\n[clock]\nsource = "internal"\n[voices.five]\nsteps = 5\n'
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


@pytest.fixture(autouse=True)
def wine(monkeypatch):
    assert (
        socket.if_nameindex()[0][1] == "lo" and "eth0" not in dict(socket.if_nameindex()).values()
    )
    monkeypatch.setenv("WINEPREFIX", str(WINDOWS / "prefix"))
    monkeypatch.setenv("WINEDEBUG", "-all")
    monkeypatch.setenv("PYTHONPATH", f"Z:{ROOT}")
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    subprocess.run(["wineserver", "-p"], **quiet)  # Started first, it holds none of our pipes.
    subprocess.run(["wine", "cmd", "/c", "exit"], **quiet)
    yield
    subprocess.run(["wineserver", "-k"])
    subprocess.run(["wineserver", "-w"])


def subclockd(*arguments):
    command = [*PYTHON, "-m", "subclockd", *arguments]
    return subprocess.run(command, input="", capture_output=True, encoding="cp1252", timeout=120)


def status():
    return json.loads(subclockd("status", "--json").stdout or "null")


def test_run_status_and_ctl_and_nobody_else_can_steer(tmp_path):
    (file := tmp_path / "été.toml").write_text(PIECE)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    daemon, log = subprocess.Popen([*PYTHON, "-m", "subclockd", "run", f"Z:{file}"], **pipes), []
    threading.Thread(target=log.extend, args=[daemon.stderr], daemon=True).start()
    ready = wait_for(lambda: [line for line in log if b"ready" in line])[0]
    assert b"virtual" not in ready
    assert subclockd("ctl", "set", "five.steps", "7").returncode == 0
    assert (status()["title"], status()["tweaks"]) == ("Été", {"five.steps": 7})
    assert "already running" in subclockd("run", f"Z:{file}").stderr

    (address,) = (WINDOWS / "prefix").glob("drive_c/users/*/AppData/Local/subclockd/été.sock")
    port = int(address.read_text().split()[1])
    listening = subprocess.check_output(["ss", "-Hltn"], text=True).splitlines()
    assert {line.split()[3] for line in listening} == {f"127.0.0.1:{port}"}
    assert subprocess.run([*NOBODY, "cat", address], capture_output=True).returncode
    assert not subprocess.run([*NOBODY, "ls", address.parents[1]], capture_output=True).returncode
    for guess in ("", "0" * 32):
        send = f"""echo '{guess}{{"command": "revert"}}' >&3; cat <&3"""
        script = f"exec 3<>/dev/tcp/127.0.0.1/{port}; {send}"
        assert subprocess.check_output([*NOBODY, "bash", "-c", script], cwd="/") == b""
    assert status()["tweaks"] == {"five.steps": 7}


def test_the_page_plays_edits_and_saves(tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    (file := tmp_path / "piece.toml").write_bytes(PIECE.replace("\n", "\r\n").encode())
    with ExitStack() as stack:
        command = [*PYTHON, "-m", "subclockd"]
        served = stack.enter_context(
            Served(f"Z:{tmp_path}", command=command, stderr=subprocess.STDOUT)
        )
        page = stack.enter_context(chromium()).new_page()
        page.goto(served.url)
        button(page, "Play this piece").click()
        expect(page.locator("#notices")).to_contain_text("Loaded piece.toml")
        assert status()["state"] == "playing"
        page.fill("#text", PIECE.replace("5", "9"))
        button(page, "Save").click()
        wait_for(lambda: status()["voices"][0]["steps"] == 9)
        for name in ("Play", "Open five", "More steps"):
            button(page, name).click()
        wait_for(lambda: status()["voices"][0]["steps"] == 10)
        page.locator("#keep-changes").click()
        wait_for(
            lambda: file.read_bytes() == PIECE.replace("5", "10").replace("\n", "\r\n").encode()
        )
        button(page, "Rack").click()
        expect(page.locator("#ports")).to_contain_text("output")
        button(page, "Stop").click(delay=800)
        wait_for(lambda: status()["state"] == "stopped")
