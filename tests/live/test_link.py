"""Ableton Link on a real ALSA sequencer, in the virtual machine, whose network is its own."""

import os
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.clocks import BAR, STOP, Master, p99, steady
from tests.support.jack_rig import start_server
from tests.support.link_peer import Peer, link_hut
from tests.support.music import SEVEN, WIRED, is_on
from tests.support.processes import Running, wait_for

pytestmark = [pytest.mark.alsa, pytest.mark.vm]

FOLLOWING = WIRED.replace('input = "Rig"', 'source = "link"\nbpm = 100') + SEVEN
LEADING = WIRED.replace("[outputs", "link = true\n[outputs") + SEVEN


def test_two_daemons_follow_a_peer_through_a_change_of_tempo(rig, tmp_path):
    (tmp_path / "b").mkdir()
    with closing(Peer(rig, 130)) as peer:
        peer.watch(1)
        second = FOLLOWING.replace("Rig:synth", "Rig:second")
        with Running(tmp_path, FOLLOWING) as one, Running(tmp_path / "b", second):
            wait_for(lambda: one.status()["link_peers"] == 2)
            peer.watch(2)
            assert one.status()["bpm"] == 130 == round(peer.state.tempo(), 2)
            # Link holds news back for up to 0.1 s, and no follower can act before it hears.
            # So each change is made just after a step, and every note is held to the target.
            for call, value, seconds in (
                ("setIsPlaying", True, 6),
                ("setTempo", 97, 5),
                ("setIsPlaying", False, 0.5),
            ):
                peer.watch_past_a_step(7)
                peer.do(call, value)
                peer.watch(seconds)
            assert one.status()["state"] == "stopped"
    others = [seconds for seconds, data in rig.heard_second if is_on(data)]
    assert len(others) >= 25
    assert p99([peer.error(seconds, 7) for seconds in rig.notes()]) <= 0.5e-3
    assert p99([a - b for a, b in zip(rig.notes(), others, strict=True)]) <= 0.5e-3


def test_it_leads_a_peer(rig, tmp_path):
    master = Master([120] * 3 * BAR + [126] * 3 * BAR, jitter=1e-3)
    with closing(Peer(rig, 80)) as peer, Running(tmp_path, LEADING) as daemon:
        wait_for(lambda: daemon.status()["link_peers"] == 1)
        peer.watch(1)
        origin = rig.play(master.trace((master.times[-1] - 0.01, STOP)))
        peer.watch(10)
        assert peer.state.isPlaying()
        peer.watch(3)
        assert not peer.state.isPlaying()
    assert peer.tempos(origin + master.times[4 * BAR]) == {126}
    errors = sorted(abs(peer.error(seconds, 7)) for seconds in rig.notes(origin + 3))
    assert len(errors) >= 34
    assert errors[-2] <= 0.5e-3


@pytest.mark.parametrize("text", [FOLLOWING, LEADING], ids=["following", "leading"])
def test_slowing_down_soon_after_boot_does_no_harm(rig, tmp_path, text):
    with closing(Peer(rig, 200)) as peer, Running(tmp_path, text) as daemon:
        wait_for(lambda: daemon.status()["link_peers"] == 1)
        # The start moves back by four times as long as has been played since.
        seconds = min(time.monotonic() / 4 + 1, 8)
        rig.play(Master([200] * round(80 * seconds) + [40] * BAR).trace())
        peer.do("setIsPlaying", True)
        peer.watch(seconds + 0.5)
        peer.do("setTempo", 40)
        peer.watch(3)
        status = daemon.status()
    assert (status["state"], round(status["bpm"])) == ("playing", 40)
    assert "Link failed" not in daemon.log


def test_it_follows_and_leads_link_hut(rig, spawn, tmp_path):
    start_server(spawn, 2048)
    with link_hut() as hut:
        with Running(tmp_path, FOLLOWING) as daemon:
            wait_for(lambda: hut.shows()[0] == 1)
            wait_for(lambda: hut.shows() and daemon.status()["bpm"] == 120)
            hut.press("ee ")
            wait_for(lambda: hut.shows() and len(rig.notes()) > 3)
            assert daemon.status()["bpm"] == 122
            hut.press(" ")
            wait_for(lambda: hut.shows() and daemon.status()["state"] == "stopped")
        with Running(tmp_path, LEADING) as daemon:
            wait_for(lambda: hut.shows() and daemon.status()["link_peers"] == 1)
            rig.play(steady(4, 97, jitter=1e-3).trace())
            wait_for(lambda: hut.shows() == (1, True, 97))
            hut.press("eee")
            wait_for(lambda: hut.shows() == (1, True, 97))
            wait_for(lambda: hut.shows() == (1, False, 97))


def test_the_network_is_open_only_while_the_file_asks_for_link(tmp_path):
    def on_the_network(daemon):
        own = {
            os.readlink(fd)
            for fd in Path(f"/proc/{daemon.process.pid}/fd").iterdir()
            if fd.exists()
        }
        tables = (Path("/proc/net", name).read_text() for name in ("udp", "udp6", "tcp", "tcp6"))
        inodes = {line.split()[9] for table in tables for line in table.splitlines()[1:]}
        return any(f"socket:[{inode}]" in own for inode in inodes)

    with Running(tmp_path, SEVEN) as daemon:
        for text, expected in (
            (SEVEN, False),
            ("[clock]\nlink = true\n" + SEVEN, True),
            (SEVEN, False),
        ):
            daemon.file.write_text(text)
            daemon.ask("reload")
            wait_for(lambda expected=expected: on_the_network(daemon) == expected)
            assert daemon.status()["link_peers"] == (0 if expected else None)
