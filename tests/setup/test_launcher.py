"""The installed command says how to mend itself once the system's Python has changed."""

import shutil
import subprocess

import pytest

from subclockd.web.address import addresses
from tests.support.music import ROOT


@pytest.mark.parametrize(("now", "status"), [("python3.11", 0), ("python3.13", 78), (None, 78)])
def test_the_launcher_notices_another_python(now, status, tmp_path):
    (tmp_path / "lib/python3.11/site-packages/subclockd").mkdir(parents=True)
    (tmp_path / "bin").mkdir()
    (python := tmp_path / (now or "gone")).write_text('#!/bin/sh\necho "$@"\n')
    python.chmod(0o755) if now else python.unlink()
    (tmp_path / "bin/python").symlink_to(python)
    shutil.copy(ROOT / "systemd/launcher.sh", launcher := tmp_path / "bin/subclockd")
    (link := tmp_path / "link").symlink_to(launcher)
    done = subprocess.run(["sh", link, "status"], capture_output=True, text=True)
    assert done.returncode == status
    assert (
        "sudo make install" in done.stderr if status else done.stdout == "-P -m subclockd status\n"
    )


def test_the_address_to_bookmark_is_by_name(monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "rack.example")
    monkeypatch.setattr("subclockd.web.address._own_number", lambda: ["192.168.1.9"])
    assert addresses("0.0.0.0", 7424, "k") == [
        "http://rack.local:7424/k/",
        "http://192.168.1.9:7424/k/",
    ]
