"""A box's whole life, with the power cut after each step. Run it with `make test-box`."""

import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import box
from tests.support.box import as_user, cut_the_power, sudo
from tests.support.music import ROOT, SEVEN
from tests.support.page import fetch
from tests.support.processes import shell, wait_for

pytestmark = [pytest.mark.systemd, pytest.mark.installing]

PIECES = Path("/etc/subclockd")
INSTALL = f"PIP_NO_INDEX=1 PIP_FIND_LINKS='{ROOT}/build/wheels' sh '{ROOT}/systemd/install.sh'"


@pytest.fixture
def set_up():
    yield box.set_up
    print(shell("journalctl -o cat -n 40 -u 'subclockd*'"))
    box.tear_down()


def status():
    return json.loads(as_user("subclockd status --json"))


def page_of(said):
    return "http://127.0.0.1:7424/" + re.search(r":7424/([0-9a-f]{32}/)", said)[1]


def test_from_a_starter_to_removal(set_up):
    set_up("build/service")
    page = page_of(sudo("subclockd service install --web"))
    cut_the_power()
    assert status()["title"] == "Five against four" and fetch(page)[0] == 200

    Path("/tmp/home/gig.toml").write_text(SEVEN)
    said = sudo("subclockd service install gig.toml")
    cut_the_power()
    assert "takes the place of the starter" in said and "the page is now for" in said
    assert status()["file"] == str(PIECES / "gig.toml")
    listed = as_user("subclockd service status")
    assert "gig.toml" in listed and not re.search("live.toml|7424|not running", listed)
    listed = sudo("subclockd service status")
    assert "gig.toml: stopped" in listed.lower() and page_of(listed) == page

    as_user(f"""
        mkdir -p tour/songs; printf '{SEVEN}' >tour/songs/one.toml
        echo 'setlist = ["songs/one.toml"]' >tour/set.toml
        cp -r tour {PIECES}; sync
        subclockd ctl load {PIECES}/tour/set.toml
        subclockd ctl set seven.steps 5; subclockd ctl save five
    """)
    cut_the_power()
    song = PIECES / "tour/songs/one.toml"
    assert "[scenes.five]" in song.read_text()

    as_user(f"echo '# mine' >>{song}; cp -r tour {PIECES}/third; sync")
    for name in ("tour/songs/one.toml", "third/songs/one.toml"):
        opened = json.loads(fetch(page + "jobs/open", json.dumps({"name": name}).encode())[1])
        was = opened["file"]["text"]
        draft = {"name": name, "was": was, "text": was + "# page\n"}
        for job in ("type", "save"):
            assert fetch(f"{page}jobs/{job}", json.dumps(draft).encode())[0] == 200
        cut_the_power()
        assert (PIECES / name).read_text() == draft["text"]
        as_user(f"echo >>{PIECES / name}")

    as_user(f"rm {PIECES}/gig.toml")
    assert "the page goes too" in sudo("subclockd service remove gig")
    assert not shell("systemctl list-units --plain --no-legend 'subclockd*'")
    cut_the_power()
    assert not list(Path("/etc/systemd/system").rglob("subclockd*"))
    assert "nothing is installed" in as_user("subclockd service status") and song.exists()


def test_an_upgrade_leaves_the_old_program_or_the_new(set_up):
    set_up("build/released/program")
    page = page_of(sudo("subclockd service install --web; sync"))

    upgrade = subprocess.Popen(["sh", "-c", INSTALL], start_new_session=True)
    wait_for(lambda: list(Path("/opt").glob("*.new/lib/*/site-packages/msgspec")), 1200)

    def end_the_upgrade():
        os.killpg(upgrade.pid, signal.SIGKILL)
        upgrade.wait()
        time.sleep(2)  # for its children

    cut_the_power(end_the_upgrade)
    assert status()["title"] == "Five against four" and fetch(page)[0] == 200
    assert "revert" not in as_user("subclockd ctl --help")

    Path("/tmp/home/live.toml").write_text('title = "Mine"\n' + SEVEN)
    said = sudo(f"FILE=live.toml {INSTALL} 2>&1 || true")
    assert f"{PIECES}/live.toml" in said and status()["title"] == "Five against four"
    sudo(f"mv {PIECES}/live.toml {PIECES}/starter.toml; FILE=live.toml {INSTALL}")
    cut_the_power()
    assert status()["title"] == "Mine" and fetch(page)[0] == 200
    assert "revert" in as_user("subclockd ctl --help")
    assert page_of(sudo("subclockd service status")) == page

    assert "subclockd-web" in shell("systemctl list-units --plain 'subclockd*'")
    sudo("subclockd service install --no-web")
    assert "subclockd-web" not in shell("systemctl list-units --plain 'subclockd*'")

    shell("cd /opt/subclockd/lib; mv python3.* python3.0; systemctl kill -s KILL subclockd@live")
    wait_for(lambda: "failed" in shell("systemctl show -p ActiveState subclockd@live"))
    assert "sudo make install" in shell("journalctl -o cat -n 9 -u subclockd@live")
    assert "Python has changed" in shell("subclockd status 2>&1 || true")
