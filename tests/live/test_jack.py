"""The daemon on a real JACK server, between someone else's clock and someone else's synth."""

import os
import select
import signal
import subprocess
import time
from array import array
from pathlib import Path
from statistics import median

import pytest

from tests.support.clocks import CLOCK, START, STOP
from tests.support.jack_rig import Listener, note_errors, start_server, transport
from tests.support.music import SEVEN, left_sounding
from tests.support.processes import Running, run, wait_for

pytestmark = pytest.mark.jack

FOLLOWING = '[clock]\ninput = "jack_midi_clock"\n'
SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"


@pytest.fixture
def server(spawn):
    return start_server(spawn)


def connected(daemon):
    return all(port["connected"] for port in daemon.status()["ports"])


def loudest(tmp_path):
    wave = tmp_path / "out.wav"

    def left_channel():
        ports = subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split()
        return [port for port in ports if port.endswith(":left")]

    subprocess.run(
        ["jack_rec", "-f", wave, "-d", "1", *wait_for(left_channel)], capture_output=True
    )
    return max(map(abs, array("h", wave.read_bytes()[44:])))


def test_it_follows_jack_midi_clock_and_fluidsynth_sounds(server, spawn, tmp_path):
    text = FOLLOWING + '[outputs.synth]\nport = "fluidsynth"\n' + SEVEN
    trace = tmp_path / "t.trace"
    with Running(tmp_path, text, "--backend", "jack", "--record", trace) as daemon:
        assert not connected(daemon)
        spawn(f"fluidsynth -a jack -m jack -g 1 {SOUNDFONT}")
        spawn("jack_midi_clock -b 126 -B")
        wait_for(lambda: connected(daemon))
        assert loudest(tmp_path) < 10
        transport("play")
        wait_for(lambda: daemon.status()["bar"] >= 3)
        assert daemon.status()["state"] == "playing"
        assert loudest(tmp_path) > 300
        transport("stop")
        wait_for(lambda: daemon.status()["state"] == "stopped")
        position = int(daemon.status()["ticks"]) // 40
        assert daemon.stop() == 0
    recorded = trace.read_text()
    assert position >= recorded[recorded.index(" fa") : recorded.index(" fc")].count(" f8") >= 192


@pytest.mark.parametrize(("period", "bpm"), [(512, 180), (1024, 110), (4096, 200)])
def test_notes_lie_on_the_masters_frames_at_any_period(spawn, tmp_path, period, bpm):
    start_server(spawn, period)
    spawn(f"jack_midi_clock -b {bpm} -B")
    text = FOLLOWING + '[outputs.o]\nport = "listener"\n' + SEVEN
    with Running(tmp_path, text, "--backend", "jack") as daemon:
        wait_for(lambda: daemon.status()["ports"][0]["connected"])
        listener = Listener(spawn)
        wait_for(lambda: connected(daemon))
        transport("play")
        wait_for(lambda: daemon.status()["bar"] >= 4)
        assert daemon.status()["clock_kind"] == "steady"
        transport("stop")
        wait_for(lambda: daemon.status()["state"] == "stopped")
        position = int(daemon.status()["ticks"]) // 40
        assert daemon.stop() == 0
        heard, _ = listener.finish()
    stream = [data for _, data in heard]
    assert position == stream[stream.index(START) :][
        : stream[stream.index(START) :].index(STOP)
    ].count(CLOCK)
    assert left_sounding(stream, strict=False) == set()  # after an xrun, releases are repeated
    # The typical note: a stall of this machine may make a few late, and is no fault of ours.
    assert median(map(abs, note_errors(heard, 7).values())) <= 0.4e-3


def test_a_port_is_found_by_its_alias_or_its_pretty_name(server, spawn, tmp_path):
    spawn("jack_midi_clock -b 126 -B")
    Listener(spawn)
    alias = ["jack_alias", "jack_midi_clock:mclk_out", "alsa_pcm:TR-8S/midi_playback_1"]
    wait_for(lambda: subprocess.run(alias, capture_output=True).returncode == 0)
    pretty = "-p -s listener:in http://jackaudio.org/metadata/pretty-name Juno"
    subprocess.run(["jack_property", *pretty.split()], check=True)
    text = '[clock]\ninput = "tr-8s"\n[outputs.o]\nport = "Juno"\n' + SEVEN
    with Running(tmp_path, text, "--backend", "jack") as daemon:
        assert connected(daemon)
    assert '"TR-8S"' in run("ports", "--backend", "jack").stdout


def test_a_client_that_leaves_is_found_again(server, spawn, tmp_path):
    with Running(tmp_path, FOLLOWING + SEVEN, "--backend", "jack") as daemon:
        for _ in range(2):
            clock = spawn("jack_midi_clock -b 126 -B")
            wait_for(lambda: connected(daemon))
            clock.terminate()
            wait_for(lambda: not connected(daemon))
    assert daemon.log.count("connected to jack_midi_clock") == 2


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_dead_server_ends_the_daemon_with_a_message(server, tmp_path, ending):
    flood = '[clock]\nsource = "internal"\n[voices.v]\nsteps = 3840'
    with Running(tmp_path, flood, "--backend", "jack") as daemon:
        getattr(server, ending)()
        assert daemon.process.wait(60) == 1
    assert "the JACK server has gone" in daemon.log
    assert "Traceback" not in daemon.log


def test_a_killed_client_is_not_taken_for_the_servers_death(server, tmp_path):
    with Running(tmp_path, "[voices.v]\nsteps = 1", "--backend", "jack") as daemon:
        pid = daemon.process.pid
        (child,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        os.kill(int(child), signal.SIGKILL)
        assert daemon.process.wait(60) == 1
    assert "our own JACK client was killed by signal 9" in daemon.log


def test_a_killed_daemon_leaves_no_process_even_if_the_server_hangs(server, tmp_path):
    with Running(tmp_path, SEVEN, "--backend", "jack") as daemon:
        pid = daemon.process.pid
        (child,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        ended = os.pidfd_open(int(child))
        time.sleep(1)  # until it has no more to ask of the server
        server.send_signal(signal.SIGSTOP)
    try:
        assert select.select([ended], [], [], 60)[0]
    finally:
        server.send_signal(signal.SIGCONT)
        os.close(ended)
