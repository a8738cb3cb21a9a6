"""`measure` with real ports: a loop, and the pattern that is to be recorded."""

import json
import subprocess
import threading
from contextlib import closing, contextmanager
from statistics import median

import pytest
from alsa_midi import READ_PORT, WRITE_PORT, MidiBytesEvent, RealTime, SequencerClient

from tests.support.alsa_rig import TIMER_HZ, start_queue
from tests.support.clocks import steady
from tests.support.midi import note_on
from tests.support.music import SEVEN, WIRED, left_sounding
from tests.support.processes import COMMAND, run, usb

pytestmark = [pytest.mark.alsa, pytest.mark.vm]


@contextmanager
def relay(delay):
    """The kernel stamps what comes to Relay, and sends it on that much later."""
    with closing(SequencerClient("Relay")) as client:
        queue, done = start_queue(client), threading.Event()
        stamps = {"timestamping": True, "timestamp_real": True, "timestamp_queue": queue}
        port = client.create_port("loop", READ_PORT | WRITE_PORT, **stamps)

        def pass_on():
            while not done.is_set():
                event = client.event_input(prefer_bytes=True, timeout=0.1)
                if isinstance(event, MidiBytesEvent):
                    at = RealTime(float(event.time) + delay - 0.5 / TIMER_HZ)
                    copy = MidiBytesEvent(event.midi_bytes, time=at)
                    client.event_output(copy, queue=queue, port=port)
                    client.drain_output()

        thread = threading.Thread(target=pass_on)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            port.close()
            queue.close()


def loop(tmp_path, device, *options):
    file = tmp_path / "piece.toml"
    file.write_text(WIRED.replace("Rig:synth", device) + SEVEN)
    return run("measure", file, "--output", "rack", "--loop", device, *options)


def test_a_relay_of_known_delay_and_the_masters_jitter(rig, tmp_path):
    rig.play(steady(12, jitter=1e-3).trace())
    with relay(0.0073):
        found = json.loads(loop(tmp_path, "Relay", "--json").stdout)
    print(found)
    assert found["late_ms"] == pytest.approx(7.3, abs=0.2)
    assert (found["notes"], found["lost"]) == (120, 0) and found["spread_ms"] < 0.2
    assert found["master"]["jitter_ms"] == pytest.approx(0.58, abs=0.15)


def test_a_usb_device_with_no_cable_and_then_with_one(rig, tmp_path):
    assert "Mono is not plugged in" in loop(tmp_path, "Mono").stderr.replace('"', "")
    usb("plug", "Mono")
    try:
        assert "nothing came back; a cable must run" in loop(tmp_path, "Mono").stderr
        rig.client.subscribe_port(rig.port("f_midi", input=True), rig.port("f_midi", output=True))
        said = loop(tmp_path, "Mono").stdout
        rig.attach("Mono")
        times = [1 + 0.0617 * n for n in range(60)]
        origin = rig.play([(time, note_on(60, 1)) for time in times])
        rig.sleep_until(origin + times[-1] + 0.5)
    finally:
        usb("unplug", "Mono")
    truth = median(back - origin - out for out, back in zip(times, rig.notes(), strict=True))
    print(said, truth)
    assert float(said.split("takes ")[1].split()[0]) == pytest.approx(1000 * truth, abs=0.2)
    assert "No clock came" in said and said.splitlines()[-1].startswith("latency_ms = ")


def test_the_pattern_is_beats_2_and_3_of_eight_bars_with_the_pieces_latency(rig, tmp_path):
    file = tmp_path / "piece.toml"
    file.write_text(WIRED + "latency_ms = 6\n" + SEVEN)
    command = [*COMMAND, "measure", file, "--output", "rack"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as measuring:
        assert any(b"waiting for Start" in line for line in measuring.stderr)
        origin = rig.play(steady(11).trace())
        said, progress = measuring.communicate(timeout=60)
    assert measuring.returncode == 0, progress
    assert b"Put a phone" in said and b"latency_ms = 6" in said and b"bar 8 of 8" in progress
    due = [origin + 1 + 2 * bar + beat / 2 - 0.006 for bar in range(8) for beat in (1, 2)]
    assert rig.notes() == pytest.approx(due, abs=2e-4)
    assert not left_sounding((data for _, data in rig.heard), strict=False)
