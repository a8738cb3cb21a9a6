"""Beside midish, someone else's sequencer: as our master, and as our follower."""

import subprocess
from contextlib import contextmanager

import pytest

from tests.support.clocks import CLOCK, STOP, steady
from tests.support.music import SEVEN, WIRED, is_on, left_sounding
from tests.support.processes import Running, wait_for
from tests.support.smf import scale, smf, track

pytestmark = [pytest.mark.alsa, pytest.mark.vm]


@contextmanager
def midish(script):
    with subprocess.Popen(["midish"], stdin=subprocess.PIPE, text=True, bufsize=1) as process:
        try:
            process.stdin.write(script.replace("; ", "\n") + "\n")
            yield process.stdin
        finally:
            process.kill()


def test_it_follows_midish(rig, tmp_path):
    text = '[outputs.rack]\nport = "Rig:synth"\n[voices.v]\nsteps = 8\n'
    script = 'dnew 0 "subclockd:1" wo; dnew 1 "Rig:1" wo; dclktx {0 1}; t 133; r'
    with Running(tmp_path, text) as daemon:
        ports = {port.name: port for port in rig.client.list_ports(output=True, type=0)}
        script = script.replace("subclockd:1", "{0.client_id}:{0.port_id}".format(ports["clock"]))
        with midish(
            script.replace("Rig:1", f"{rig.client.client_id}:{rig.second.port_id}")
        ) as keys:
            wait_for(lambda: len(rig.notes()) > 32)
            assert daemon.status()["bpm"] == pytest.approx(133, abs=0.1)
            keys.write("s\n")
            wait_for(lambda: daemon.status()["state"] == "stopped")
        rig.sleep_until(rig.now() + 0.2)
    stream = [(at, data) for at, data in rig.heard_second if data in (CLOCK, b"\xfa")]
    pulses = [at for at, _ in stream[[data for _, data in stream].index(b"\xfa") + 1 :]]
    assert rig.notes()[:32] == pytest.approx(pulses[: 32 * 12 : 12], abs=1.5e-3)  # its timer's step
    assert left_sounding(data for _, data in rig.heard) == set()


def test_midish_follows_it(rig, tmp_path):
    (tmp_path / "song.mid").write_bytes(smf(track(*scale(16, 24)), division=24))
    text = WIRED + "[outputs.sync]\nclock = true\n" + SEVEN
    master = steady(4, jitter=1e-3)
    with Running(tmp_path, text):
        ports = {port.name: port for port in rig.client.list_ports(input=True, type=0)}
        script = f'dnew 0 "{rig.client.client_id}:{rig.second.port_id}" wo; '
        script += 'dnew 1 "{0.client_id}:{0.port_id}" ro; '.format(ports["sync"])
        with midish(script + f'dclkrx 1; import "{tmp_path}/song.mid"; p'):
            rig.sleep_until(rig.now() + 3)
            origin = rig.play(master.trace((master.times[-1] - 0.01, STOP)))
            rig.sleep_until(origin + master.times[-1] + 0.3)
    notes = [at - origin for at, data in rig.heard_second if is_on(data) and data[2]]
    assert len(notes) == 16
    assert notes[4:] == pytest.approx(master.times[96:384:24], abs=0.8e-3)
