"""The unit under real systemd, installed as docs/service.md says."""

import json
import os
import re
import shlex
import signal
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from subclockd.daemon.control.connection import ask
from subclockd.errors import UserError
from tests.support.clocks import steady
from tests.support.link_peer import Peer
from tests.support.midi import controller
from tests.support.music import ROOT, SEVEN, WIRED, left_sounding
from tests.support.page import fetch
from tests.support.processes import shell, usb, wait_for

pytestmark = pytest.mark.systemd

UNIT = "subclockd@live"
USER = "player"
AS_USER = f"setpriv --reuid {USER} --regid {USER} --init-groups"
FILE = Path("/etc/subclockd/live.toml")
SOCKET = Path("/run/subclockd/live/live.sock")
# Bar and step can be read from the pitch, and the drone is always in mid-note.
PIECE = f"""
    [clock]
    input = "Rig"
    [outputs.rack]
    port = "Rig:synth"
    {SEVEN}notes = {list(range(60, 120))}
    [voices.drone]
    steps = 1
    bars = 1000
    gate = 1
    notes = 40
    chase = false
"""


@pytest.fixture(scope="module", autouse=True)
def installed():
    # The service user cannot run a Python in someone else's home, so `make service` builds this.
    shell(f"""
        mkdir -p /opt/subclockd /etc/subclockd /etc/sysusers.d
        mount --bind '{ROOT}/build/service' /opt/subclockd
        printf '#!/bin/sh\\nexec /opt/subclockd/bin/python -P -m subclockd "$@"\\n' >/tmp/launcher
        install /tmp/launcher /usr/local/bin/subclockd
        useradd --no-create-home {USER}
    """)
    # A set-up made by hand, which the command then takes over.
    FILE.write_text(PIECE)
    shell(f"""
        cd /tmp && subclockd examples unpacked
        cp unpacked/systemd/subclockd@.service /etc/systemd/system/
        cp unpacked/systemd/subclockd.sysusers /etc/sysusers.d/subclockd.conf
        systemd-sysusers
        systemctl enable {UNIT}
        SUDO_USER={USER} subclockd service install
        systemctl is-active {UNIT}
        systemctl stop {UNIT}
    """)
    assert FILE.read_text() == PIECE


@pytest.fixture
def start():
    def start(text=PIECE):
        FILE.write_text(text)
        shell(f"systemctl start {UNIT}")

    yield start
    print(journal())
    shell(f"systemctl stop {UNIT}")


def journal():
    return shell(f"journalctl -u {UNIT} -o cat -n 40")


def show(name):
    return shell(f"systemctl show --value -p {name} {UNIT}").strip()


def status():
    try:
        return ask(SOCKET, {"command": "status"})
    except UserError:
        return {"state": None}


def sounding(rig):
    return left_sounding((data for _, data in list(rig.heard)), strict=False)


def test_the_units_verify_and_the_sandbox_scores_3_or_less():
    assert shell(f"systemd-analyze verify {UNIT}.service 2>&1") == ""
    shell("mkdir -p ~/.local/bin && ln -sf /usr/local/bin/subclockd ~/.local/bin/")
    assert (
        shell(f"systemd-analyze --user verify '{ROOT}/systemd/user/subclockd@.service' 2>&1") == ""
    )
    report = shell(f"systemd-analyze security {UNIT}.service")
    print(report.splitlines()[-1])
    assert float(re.search(r"exposure level for .*: (\d+\.\d)", report)[1]) <= 3


def test_it_starts_before_its_device_and_twenty_replugs_leak_nothing(rig, start):
    start(PIECE.replace("Rig:synth", "Mono"))
    assert "waiting for Mono" in show("StatusText")
    rig.play(steady(200).trace())
    pid, counts = show("MainPID"), []
    for _ in range(21):
        usb("plug", "Mono")
        rig.synth.connect_from(rig.port("f_midi", input=True))
        wait_for(partial(rig.notes, rig.now()))
        usb("unplug", "Mono")
        wait_for(lambda: not status()["ports"][1]["connected"])
        sequencer = [Path("/proc/asound/seq", name).read_text() for name in ("clients", "queues")]
        # A checkpoint or a status request may have one open for a moment.
        descriptors = min(time.sleep(0.02) or len(os.listdir(f"/proc/{pid}/fd")) for _ in range(5))
        counts.append((sequencer[0].count("Port "), sequencer[1].count("queue "), descriptors))
    assert len(set(counts)) == 1
    assert show("MainPID") == pid


def test_it_is_unprivileged_real_time_and_closed_to_other_users(start):
    start()
    tasks = Path("/proc", show("MainPID"), "task")
    assert tasks.owner() == "subclockd"
    priorities = [os.sched_getparam(int(task.name)).sched_priority for task in tasks.iterdir()]
    assert [each for each in priorities if each] == [40]
    memory = Path(tasks.parent, "smaps").read_text()
    stacks = re.findall(r"Size: +8192 kB.*?VmFlags:([^\n]*)", memory, re.S)
    assert stacks and all(" lo " in flags for flags in stacks)
    assert json.loads(shell("subclockd status --json"))["state"] == "stopped"
    as_nobody = "setpriv --reuid nobody --regid nogroup {} subclockd status --json 2>&1 || true"
    assert "no permission" in shell(as_nobody.format("--clear-groups"))
    assert "stopped" in shell(as_nobody.format("--groups subclockd"))


def test_link_gets_out_only_with_its_drop_in(rig, start):
    folder = f"/etc/systemd/system/{UNIT}.service.d"
    with closing(Peer(rig)) as peer:
        start(PIECE.replace('input = "Rig"', 'source = "link"'))
        time.sleep(3)
        assert (status()["link_peers"], peer.link.numPeers()) == (0, 0)
        shell(f"install -D -m 644 /tmp/unpacked/systemd/link.conf {folder}/link.conf")
        try:
            shell(f"systemctl daemon-reload; systemctl restart {UNIT}")
            wait_for(lambda: status().get("link_peers") == 1)
            peer.watch(1.5)
            peer.do("setIsPlaying", True)
            wait_for(rig.notes)
        finally:
            shell(f"rm -r {folder}; systemctl daemon-reload")


def test_a_broken_file_is_reported_once_and_waited_for(rig, start):
    start(PIECE + "stesp = 1")
    pid = show("MainPID")
    assert "did you mean" in show("StatusText")
    used = int(Path(f"/proc/{pid}/schedstat").read_text().split()[0])
    time.sleep(10)
    assert int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) - used < 0.05e9
    assert journal().count("stesp") == 1
    FILE.write_text(PIECE)
    wait_for(lambda: status()["state"] == "stopped")
    rig.play(steady(4).trace())
    wait_for(rig.notes)
    assert (show("MainPID"), show("NRestarts")) == (pid, "0")


def test_reloads_cost_no_note_and_stop_leaves_silence(rig, start):
    start()
    pid = show("MainPID")
    rig.play(steady(100).trace())
    wait_for(rig.notes)
    FILE.write_text(PIECE + "oops")
    wait_for(lambda: "the old performance plays on" in journal())
    FILE.write_text('title = "second"\n' + PIECE)
    shell(f"systemctl reload {UNIT}")
    wait_for(lambda: status()["title"] == "second")
    assert (0, 40) in sounding(rig)
    assert show("MainPID") == pid
    shell(f"systemctl stop {UNIT}")
    wait_for(lambda: not sounding(rig))
    pitches = [data[1] for _, data in rig.heard if data[0] == 0x90 and data[1] != 40]
    assert pitches == [60 + step % 60 for step in range(len(pitches))]
    assert show("Result") == "success"


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_silence_restart_and_back_in_phase(rig, start, blow):
    start()
    origin = rig.play(steady(100, jitter=1e-3).trace())
    rig.sleep_until(origin + 7)
    assert (0, 40) in sounding(rig)
    os.kill(int(show("MainPID")), blow)
    since = rig.now() + 0.1
    wait_for(lambda: len(rig.notes(since)) > 7)
    print(f"back after {rig.notes(since)[0] - since + 0.1:.1f} s")
    assert (0, 40) not in sounding(rig)
    assert show("NRestarts") == "1"
    for seconds, data in rig.heard:
        if seconds > since and data[0] == 0x90:
            step = (seconds - origin - 1) * 3.5
            assert data[1] == 60 + round(step) % 60
            assert abs(step - round(step)) / 3.5 < 1.5e-3


def test_whoever_installed_it_edits_and_saves_without_sudo(start):
    start(PIECE + "[scenes.verse]")
    shell(f"{AS_USER} sh -c 'sed -i 1ititle=\\\"mine\\\" {FILE}'")
    wait_for(lambda: status()["title"] == "mine")
    shell(f"{AS_USER} subclockd ctl mute drone; {AS_USER} subclockd ctl save")
    assert "mute = true" in FILE.read_text()
    shell(f"{AS_USER} sh -c 'echo >>{FILE}'")


@pytest.mark.installing
def test_it_plays_on_a_read_only_card_and_a_save_is_refused(rig, start):
    start()
    shell("for each in /etc /var /usr /opt; do mount --rbind -o ro $each $each; done")
    try:
        shell(f"! touch /var/tmp/file && systemctl restart {UNIT}")
        rig.play(steady(4).trace())
        wait_for(rig.notes)
        with pytest.raises(UserError, match=r"(?i)read-only"):
            ask(SOCKET, {"command": "save"}, 60)
        wait_for(partial(rig.notes, rig.now()))
        assert FILE.read_text() == PIECE
    finally:
        shell("for each in /etc /var /usr /opt; do mount -o remount,bind,rw $each; done")


@pytest.mark.installing
@pytest.mark.parametrize("name", ["encore", '-my $HOME 100%i "é" it\'s;'])
def test_a_piece_is_installed_with_what_it_names_twice_and_removed(rig, tmp_path, name):
    piece, part = tmp_path / f"{name}.toml", tmp_path / "songs/one.toml"
    part.parent.mkdir()
    part.write_text(SEVEN)
    piece.write_text('setlist = ["songs/one.toml"]\n' + WIRED)
    install = f"subclockd service install --web {shlex.quote(str(piece))}"
    shell(install)
    piece.write_text(piece.read_text() + "# changed")
    assert "is there already, and is kept" in shell(install)
    copy = FILE.with_name(piece.name)
    assert "changed" not in copy.read_text()
    shell(f"systemctl stop {UNIT}")
    assert json.loads(shell("subclockd status --json"))["file"] == str(copy)
    rig.play(steady(2).trace())
    wait_for(rig.notes)
    shell(f"subclockd service remove -- {shlex.quote(name)}")
    assert copy.exists()
    assert not shell("systemctl list-units --plain --no-legend --state=active 'subclockd@*'")
    assert not list(Path("/etc/systemd/system").glob("subclockd@*.d"))


@pytest.mark.installing
def test_the_page_is_a_second_unit_that_can_save_and_hears_a_spare_input(rig):
    from tests.support.alsa_rig import Rig  # needs libasound

    FILE.write_text(PIECE)
    said = shell(f"subclockd service install {FILE} --web")
    key = re.search(r":7424/([0-9a-f]{32})/", said)[1]
    url = f"http://127.0.0.1:7424/{key}/"
    assert key in shell(f"subclockd service install {FILE} --web")
    assert b"<title>" in fetch(url)[1] and key not in shell("journalctl -u subclockd-web")
    assert show("PrivateNetwork") == "yes"
    with closing(Rig("Knobs")) as knobs:

        def heard():
            knobs.send(controller(21, 64, channel=1))
            return json.loads(fetch(url + "rack")[1])["messages"]

        assert wait_for(heard)[0]["words"] == "CC 21 at 64, channel 1"
        learnt = {"mapping": {"cc": 21, "set": "drone.velocity"}, "port": "Knobs:drums"}
        assert fetch(url + "jobs/learn", json.dumps(learnt | {"write": "Knobs"}).encode())[0] == 200
        wait_for(lambda: knobs.send(controller(21, 127, channel=1)) or status()["tweaks"])
    shell(f"{AS_USER} sh -c 'echo >>{FILE}; cat {FILE.parent}/.earlier/live/*'")
    shell("subclockd service remove live")
    assert not shell("systemctl list-units --plain --no-legend --state=active 'subclockd*'")
