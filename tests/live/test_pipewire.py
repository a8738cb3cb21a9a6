"""The daemon on a real PipeWire server, and through what JACK and PipeWire do to their clients."""

import signal

import pytest

from tests.support.jack_rig import transport
from tests.support.music import SEVEN
from tests.support.pipewire_rig import DISTURBANCES, disturbed, serving
from tests.support.processes import Running, wait_for

pytestmark = pytest.mark.pipewire


@pytest.fixture
def served():
    with serving("PipeWire") as found:
        yield found


@pytest.mark.parametrize(("server", "what"), DISTURBANCES)
def test_it_keeps_time(server, what):
    found = disturbed(server, what)
    off = [step for step, error in found.after.items() if abs(error) > 0.4e-3]
    assert (found.miscount, found.stuck) == (0, set())
    assert (len(found.after), off) == (found.steps_after, [])


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_hung_server_ends_the_daemon(served, number):
    pipewire, _, tmp_path = served
    with Running(tmp_path, '[clock]\nsource = "internal"\n' + SEVEN, "--backend", "jack") as daemon:
        pipewire.send_signal(number)
        try:
            assert daemon.process.wait(60) == 1
        finally:
            pipewire.kill()
    assert "start it again" in daemon.log
    assert "Traceback" not in daemon.log


def test_it_follows_jack_midi_clock_on_pipewire(served):
    _, spawn, tmp_path = served
    spawn("jack_midi_clock -b 190 -B")
    text = '[clock]\ninput = "jack_midi_clock"\n' + SEVEN
    with Running(tmp_path, text, "--backend", "jack") as daemon:
        wait_for(lambda: daemon.status()["ports"][0]["connected"])
        transport("play")
        wait_for(lambda: daemon.status()["bar"] == 2)
        wait_for(lambda: daemon.status()["bpm"] == pytest.approx(190, abs=0.1))
