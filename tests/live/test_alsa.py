"""The daemon on a real ALSA sequencer. Timing is asserted only in the virtual machine."""

import json
import os
import signal
import subprocess
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from tests.support.cables import SIX, at_the_far_end
from tests.support.clocks import BAR, CLOCK, START, STOP, p99, song_position, steady, step_errors
from tests.support.midi import controller, note_on, program_change
from tests.support.mixes import SIXTEENTHS, crossed, judge
from tests.support.music import SEVEN, WIRED, downstream, is_on, left_sounding
from tests.support.processes import COMMAND, Running, run, usb, wait_for

pytestmark = pytest.mark.alsa
vm = pytest.mark.vm
both_backends = pytest.mark.parametrize("backend", ["alsa", "rtmidi"])

DRONE = "[voices.drone]\nsteps = 1\nbars = 8\ngate = 1\nnotes = 40\n"
EIGHT = "".join(f"[voices.v{n}]\nsteps = {13 + n}\nchannel = {n + 1}\n" for n in range(8))


def sounding(rig, strict=True):
    return left_sounding((data for _, data in list(rig.heard)), strict)


def perform(rig, master, *extra):
    """Returns the origin, once the master has played and stopped."""
    end = master.times[-1] - 0.01
    origin = rig.play(master.trace(*extra, (end, STOP)))
    rig.sleep_until(origin + end + 0.3)
    return origin


def children_cpu():
    times = os.times()
    return times.children_user + times.children_system


def once_each(errors, steps):
    assert {step: len(each) for step, each in errors.items()} == dict.fromkeys(steps, 1)
    return [each[0] for each in errors.values()]


@vm
@pytest.mark.parametrize(("backend", "limit"), [("alsa", 0.6e-3), ("rtmidi", 2e-3)])
def test_seven_steps_a_bar_on_time(rig, tmp_path, backend, limit):
    master = steady(6)
    with Running(tmp_path, WIRED + SEVEN, "--backend", backend):
        origin = perform(rig, master)
    errors = once_each(step_errors(rig.notes(), origin, master, 7), range(7, 42))
    assert len(rig.notes()) == 42
    assert p99(errors) <= limit
    assert sounding(rig) == set()


@vm
def test_a_swung_and_batched_master_is_followed_through_a_change_of_tempo(rig, tmp_path):
    mix = crossed("20% slower", "67% swing", "buffer of 512", 131, pulses=11 * BAR)
    with Running(tmp_path, WIRED + SIXTEENTHS) as daemon:
        origin = rig.play([*mix.trace(), (mix.arrivals[-1] + 0.002, STOP)])
        rig.sleep_until(origin + mix.arrivals[-48])
        status = daemon.status()
        rig.sleep_until(origin + mix.arrivals[-1] + 0.3)
    verdict = judge(mix, [(seconds - origin, 240 * n) for n, seconds in enumerate(rig.notes())])
    assert verdict.keeps_the_rule
    assert verdict.notes < verdict.pulses / 4
    assert (status["following"], status["clock_kind"]) == ("predicted", "swung")
    assert status["batch_ms"] == pytest.approx(10.67, abs=0.1)
    assert status["groove"] == pytest.approx([4 / 3, 2 / 3], abs=0.02)


@both_backends
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_releases_every_note(rig, tmp_path, backend, number):
    with Running(tmp_path, WIRED + DRONE, "--backend", backend) as daemon:
        rig.play(steady(8).trace())
        wait_for(lambda: sounding(rig))
        assert daemon.stop(number) == 0
    wait_for(lambda: not sounding(rig))
    assert not daemon.socket.exists()


def test_virtual_ports_sysex_and_recording(rig, tmp_path):
    trace = tmp_path / "gig.trace"
    noise = [(1.2, b"\xf0" + bytes(range(100)) + b"\xf7"), (1.3, b"\xfe"), (1.4, b"\xe3\x01\x02")]
    with Running(tmp_path, SEVEN, "--record", trace) as daemon:
        rig.attach()
        perform(rig, steady(1), *noise, (0.995, song_position(300)))
        assert daemon.status()["ticks"] == str((300 * 6 + 96) * 40)
        daemon.stop()
    assert json.loads(run("inspect", trace, "--json").stdout)["pulses"] == 96
    assert " e3 01 02 @virtual\n" in trace.read_text()
    assert run("render", daemon.file, "--clock", trace).stdout.count("[144") == 7


@vm
def test_stop_takes_back_what_is_queued(rig, tmp_path):
    with Running(tmp_path, WIRED + "[voices.v]\nsteps = 192\n"):
        origin = rig.play(steady(1).trace((2.003, STOP)))
        rig.sleep_until(origin + 3.2)
    assert len(rig.notes()) == 97
    assert sounding(rig) == set()


@vm
def test_no_change_makes_a_note_or_a_pulse_late_however_close_it_comes(rig, tmp_path):
    exact = EIGHT.replace("steps", 'grid = "exact"\nsteps')
    text = f"""{WIRED}clock = true
        {exact}keys = "transpose"
        [scenes.soft]
        program = 1
        voices.v0.velocity = 20
        [control]
        map = [{{ cc = 1, set = "v1.velocity" }}, {{ cc = 2, toggle = "v2.mute" }}]
    """
    kinds = [
        lambda n: (0xB0, 2, 127),
        lambda n: (0xB0, 1, n),
        lambda n: (0x90, n, 9),
        lambda n: (0xC0, 1),
    ]
    # Each comes up to 6 ms before a sixteenth, and all four do before a bar line.
    extra = [
        (1 + n / 8 - n % 21 * 0.3e-3, bytes(kinds[(n + n // 16) % 4](n))) for n in range(16, 96)
    ]
    master = steady(6)
    with Running(tmp_path, text):
        origin = perform(rig, master, *extra)
    grids = {0x90 + n: 2 / (13 + n) for n in range(8)} | {0xF8: 2 / 96}
    keys = {data[1]: origin + at for at, data in extra if data[0] == 0x90}

    def answers_a_key(at, data):
        """A key within a step's grace has that step struck at once, at the key's pitch."""
        return data[0] == 0x97 and 0 < at - keys.get(data[1], 0) < 0.01

    heard = [each for each in rig.heard if not answers_a_key(*each)]
    played = [(at - origin - 1, grids[data[0]]) for at, data in heard if data[0] in grids]
    errors = [abs((at + grid / 2) % grid - grid / 2) for at, grid in played if at > 2]
    print(f"worst of {len(errors)}: {1000 * max(errors):.2f} ms")
    assert len(errors) > 1000 and max(errors) <= 0.4e-3
    assert sounding(rig, strict=False) == set()


def test_outputs_that_reach_one_device_share_its_cable_and_its_clock(rig, tmp_path):
    text = WIRED + 'clock = true\n[outputs.pad]\nport = "synth"\nclock = true\n' + SEVEN
    with Running(tmp_path, text + '[voices.pad]\nsteps = 2\noutput = "pad"') as daemon:
        perform(rig, steady(1))
    assert (len(rig.notes()), [data for _, data in rig.heard].count(CLOCK)) == (8, 96)
    assert daemon.log.count("only one clock") == 1
    assert sounding(rig) == set()


@vm
def test_knobs_mutes_and_scenes_with_notes_queued(rig, tmp_path):
    text = f"""{WIRED}
        [voices.probe]
        steps = 32
        [voices.other]
        steps = 24
        channel = 2
        gate = 3
        [scenes.high]
        program = 1
        voices.probe.notes = 72
        [control]
        map = [{{ cc = 1, set = "other.steps", range = [3, 60] }},
               {{ cc = 1, set = "probe.velocity" }}, {{ note = 1, toggle = "other.mute" }}]
    """
    sweep = [(3 + n / 500, bytes((0xB0, 1, n % 128))) for n in range(1500)]
    pads = [(3.1 + n * 0.37, note_on(1, 127)) for n in range(8)]
    master = steady(3, jitter=1e-3)
    with Running(tmp_path, text) as daemon:
        origin = perform(rig, master, *sweep, *pads, (4.97, program_change(1, channel=1)))
        assert daemon.status()["ticks"] == str(3 * 3840)
    probe = [(seconds, data[1]) for seconds, data in rig.heard if data[0] == 0x90]
    errors = step_errors([seconds for seconds, _ in probe], origin, master, 32)
    assert p99(once_each(errors, range(32, 96))) <= 1e-3
    assert [pitch for _, pitch in probe] == [60] * 64 + [72] * 32
    assert sounding(rig) == set()


@vm
def test_recall_knows_what_left_during_a_stall(rig):
    from subclockd.engine.messages import Timed
    from subclockd.midi.alsa.backend import AlsaBackend

    with closing(AlsaBackend()) as backend:
        backend.open("out", "out", "output", virtual=True)
        rig.synth.connect_from(rig.port("subclockd", input=True))
        remove = backend._client.remove_events
        backend._client.remove_events = lambda *given: (time.sleep(0.05), remove(*given))
        times = [backend.now() + 0.02 * n for n in range(1, 8)]
        backend.send([Timed(t, 0, "out", None, bytes((0x90, n, 1))) for n, t in enumerate(times)])
        cut = backend.recall()
        time.sleep(0.3)
    assert 2 <= len(rig.notes()) < 7
    assert len(rig.notes()) == sum(seconds <= cut for seconds in times)


@vm
def test_a_clock_output_is_smoother_than_its_input(rig, tmp_path):
    master = steady(3, jitter=1e-3)
    with Running(tmp_path, WIRED + 'clock = "5:4"\n'):
        origin = perform(rig, master)
    pulses = list(downstream(rig.heard))
    assert [number for _, number in pulses] == list(range(360))
    assert p99([at - origin - master.true_time(32 * n) for at, n in pulses[120:]]) <= 0.6e-3


@vm
@both_backends
def test_six_voices_at_the_end_of_a_modelled_cable(rig, tmp_path, backend):
    master = steady(3, jitter=1e-3)
    with Running(tmp_path, WIRED + 'cable = "din"\nclock = true\n' + SIX, "--backend", backend):
        origin = perform(rig, master)
    arrivals = list(zip(at_the_far_end(rig.heard), (data for _, data in rig.heard), strict=True))
    for channel, steps in enumerate((4, 5, 7, 9, 11, 16)):
        times = [seconds for seconds, data in arrivals if data[0] == 0x90 | channel]
        errors = once_each(step_errors(times, origin, master, steps), range(steps, 3 * steps))
        assert max(map(abs, errors)) <= (3.4e-3 if backend == "alsa" else 4e-3)
    assert sounding(rig) == set()


@vm
def test_a_looped_clock_output_is_switched_off(rig, tmp_path):
    text = '[clock]\ninput = "Midi Through"\n[outputs.thru]\nport = "Midi Through"\nclock = true\n'
    with Running(tmp_path, text + SEVEN) as daemon:
        rig.drums.connect_to(rig.port("Midi Through", output=True))
        perform(rig, steady(2, bpm=100))
        assert daemon.status()["ticks"] == str(2 * 3840)
    assert 'MIDI loop: the clock input hears the clock of output "thru"' in daemon.log


@vm
def test_reloads_and_polling_cost_no_note(rig, tmp_path):
    master = steady(12, jitter=1e-3)
    with Running(tmp_path, WIRED + SEVEN) as daemon:
        origin = rig.play(master.trace())
        daemon.file.write_text(WIRED + SEVEN + "notes = ")
        wait_for(lambda: daemon.status() and "the old performance plays on" in daemon.log)
        moved = WIRED.replace("Rig:synth", "Rig:second")
        daemon.file.write_text(moved + SEVEN + "notes = 50")
        wait_for(lambda: daemon.status() and "reloaded" in daemon.log)
        while rig.now() < origin + master.times[-1] + 0.6:
            daemon.status()
            time.sleep(0.02)
        assert [port["device"] for port in daemon.status()["ports"]] == ["Rig:drums", "Rig:second"]
    after = [seconds for seconds, data in rig.heard_second if data[:2] == b"\x90\x32"]
    errors = step_errors(rig.notes() + after, origin, master, 7)
    assert p99(once_each(errors, range(7, 84))) <= 1e-3
    assert after and len(rig.notes()) % 7 == 0
    assert sounding(rig) == set()


@vm
@both_backends
def test_a_pulled_cable_gets_its_releases_and_no_backlog(rig, tmp_path, backend):
    text = '[clock]\ninput = "Rig"\n[outputs.o]\nport = "Mono"\n' + DRONE.replace("8", "64") + SEVEN
    with Running(tmp_path, text, "--backend", backend) as daemon:
        assert 'waiting for "Mono"' in daemon.log

        def plugged():
            return daemon.status()["ports"][1]["connected"]

        def plug():
            # Held back, so that the instrument's side is listening before anything is sent.
            daemon.process.send_signal(signal.SIGSTOP)
            usb("plug", "Mono")
            rig.synth.connect_from(rig.port("f_midi", input=True))
            daemon.process.send_signal(signal.SIGCONT)
            wait_for(plugged)

        plug()
        rig.play(steady(64).trace())
        wait_for(lambda: (0, 40) in sounding(rig))
        usb("unplug", "Mono")
        wait_for(lambda: not plugged())
        time.sleep(2)
        back = rig.now()
        plug()
        wait_for(lambda: len(rig.notes(back)) > 4)
        usb("unplug", "Mono")
    since = [(at, data[:2]) for at, data in rig.heard if at > back]
    drone = [data[0] for _, data in since if data[1] == 40]
    assert drone[0] == 0x80 and drone[-2:] == [0x80, 0x90]
    steps = [at for at, data in since if data == bytes((0x90, 60))]
    assert min(later - earlier for earlier, later in pairwise(steps)) > 0.2


@vm
@both_backends
def test_a_device_that_hangs_holds_up_nothing_else(rig, tmp_path, backend):
    usb("plug", "Deaf")  # nothing reads its far end, so it drains for 10 s whenever it is closed
    probe = WIRED + "[voices.probe]\nsteps = 48\n"
    deaf = '[outputs.deaf]\nport = "f_midi"\n[voices.v]\noutput = "deaf"\nsteps = 96\n'
    master = steady(12)
    with Running(tmp_path, probe + deaf, "--backend", backend) as daemon:
        origin = rig.play(master.trace())
        for second, text in ((9, probe), (13, probe + deaf)):
            rig.sleep_until(origin + second)
            daemon.file.write_text(text)
        rig.sleep_until(origin + 25.3)  # the rig collects only every 50 ms
        assert daemon.log.count("connected to f_midi") == 2
        errors = step_errors(rig.notes(), origin, master, 48)
        rig.play(steady(9).trace())
        time.sleep(6)
        began = rig.now()
        daemon.stop()
        stopped, used = rig.now(), children_cpu()
        run("panic", daemon.file, "--backend", backend)
        ended, used = rig.now(), children_cpu() - used
    usb("unplug", "Deaf")
    assert stopped - began < 2
    # Guest time runs on while Python loads from the host's disk, so start-up counts by its CPU.
    first = min(seconds for seconds, _ in list(rig.heard) if seconds > stopped)
    assert used + ended - first < 2
    assert first - stopped < 5
    errors = once_each(errors, range(48, 576))
    assert p99(errors) <= 1e-3
    # rtmidi's sending thread can wait for the interpreter lock during a reload.
    assert max(map(abs, errors)) <= (1e-3 if backend == "alsa" else 2e-3)


@vm
def test_an_overflow_is_noticed(rig):
    from subclockd.midi.alsa.backend import AlsaBackend

    with closing(AlsaBackend()) as backend:
        backend.open("in", "in", "input", virtual=True)
        rig.drums.connect_to(rig.port("subclockd", output=True))
        backend.receive(0)
        backend.ports_changed()
        for _ in range(3):
            rig.play([(0, controller(1, 1, channel=1))] * 900)
            time.sleep(1)
        assert b"" in [data for _, _, data in backend.receive(0)]
        assert backend.ports_changed()


@vm
def test_twins_are_told_apart_and_keep_their_own_ports(tmp_path):
    # A gadget takes the first free socket, so this leaves only the later twin plugged in.
    for action, name in (("plug", "TwinA"), ("plug", "TwinB"), ("unplug", "TwinA")):
        usb(action, name)
    text = '[outputs.a]\nport = "Twin#1"\n[outputs.b]\nport = "Twin#2"\n'
    with Running(tmp_path, text + SEVEN) as daemon:

        def devices():
            return [(port["device"] or "")[:5] for port in daemon.status()["ports"][1:3]]

        assert devices() == ["TwinB", ""]
        usb("plug", "TwinA")
        wait_for(lambda: devices() == ["TwinA", "TwinB"])
        usb("unplug", "TwinA")
        wait_for(lambda: devices() == ["", "TwinB"])
        usb("plug", "TwinA")
        wait_for(lambda: devices() == ["TwinA", "TwinB"])
    for name in ("TwinA", "TwinB"):
        usb("unplug", name)


@vm
def test_rtmidi_leaks_no_client_over_reconnections(tmp_path):
    from tests.support.alsa_rig import Rig

    with Running(tmp_path, WIRED + SEVEN, "--backend", "rtmidi") as daemon:
        counts = []
        for _ in range(4):
            with closing(Rig()):
                wait_for(lambda: all(port["connected"] for port in daemon.status()["ports"]))
                clients = Path("/proc/asound/seq/clients").read_text().count('"subclockd')
                counts.append(
                    (clients, Path("/proc/asound/seq/queues").read_text().count("queue "))
                )
            wait_for(lambda: not any(port["connected"] for port in daemon.status()["ports"]))
    assert len(set(counts)) == 1


@vm
def test_a_restart_after_kill_resumes_in_phase_and_scene(rig, tmp_path):
    text = WIRED + DRONE + "chase = false\n" + SEVEN
    text += "[scenes.high]\nvoices.seven.notes = [70, 71, 72]\n"
    master = steady(12, jitter=1e-3)
    with Running(tmp_path, text) as daemon:
        origin = rig.play(master.trace())
        daemon.ask("scene", name="high")
        rig.sleep_until(origin + 6)
        daemon.stop(signal.SIGKILL)
    assert (0, 40) in sounding(rig)
    killed = rig.now()
    with Running(tmp_path, text) as daemon:
        wait_for(lambda: len(rig.notes(killed)) > 8)
        assert (0, 40) not in sounding(rig, strict=False)
    for seconds, data in rig.heard:
        if is_on(data) and seconds > killed + 0.1 and data[1] != 40:
            step = (seconds - origin - 1) * 3.5
            assert data[1] == 70 + round(step) % 3
            assert abs(step - round(step)) / 3.5 < 1.5e-3


@vm
def test_a_restart_into_another_tempo_waits_and_says_why(rig, tmp_path):
    with Running(tmp_path, WIRED + SEVEN) as daemon:
        origin = rig.play(steady(2).trace())
        rig.sleep_until(origin + 4.9)
        daemon.stop(signal.SIGKILL)
    rig.sleep_until(origin + 5.1)
    killed = rig.now()
    rig.play(steady(8, bpm=126).trace(start=False))
    with Running(tmp_path, WIRED + SEVEN) as daemon:
        wait_for(lambda: "not resuming" in daemon.log)
        assert daemon.status()["state"] == "stopped"
        assert rig.notes(killed) == []
        rig.send(START)
        wait_for(lambda: rig.notes(killed))


@both_backends
def test_panic_with_no_daemon(rig, tmp_path, backend):
    (tmp_path / "p.toml").write_text(WIRED + DRONE + "channel = 3")
    assert run("panic", tmp_path / "p.toml", "--backend", backend).returncode == 0
    wait_for(lambda: len(rig.heard) == 128 + 48)
    heard = {data for _, data in rig.heard}
    assert heard >= {bytes((0x82, pitch, 0)) for pitch in range(128)}
    assert heard >= {bytes((0xB0 | channel, 123, 0)) for channel in range(16)}


@vm
def test_ports_and_init_find_the_clock(rig, tmp_path):
    rig.play([(1 + n * 2.5 / 97, CLOCK) for n in range(2000)])
    ports = json.loads(run("ports", "--listen", "--json").stdout)["ports"]
    assert [(port["selector"], round(port["bpm"])) for port in ports if port["bpm"]] == [
        ("Rig", 97)
    ]
    assert run("init", tmp_path / "new.toml").returncode == 0
    assert '\ninput = "Rig"\n' in (tmp_path / "new.toml").read_text()


def test_the_demo_can_be_heard(rig):
    with subprocess.Popen([*COMMAND, "demo", "--bars", "2"], stdout=subprocess.PIPE) as demo:
        rig.synth.connect_from(rig.port("subclockd", input=True))
        assert b"To hear it" in demo.communicate()[0]
    assert len(rig.notes()) >= 16


def test_a_device_whose_name_is_cut_in_mid_character_hides_no_other(rig):
    from alsa_midi import SequencerClient

    with closing(SequencerClient("é" * 40)) as client, closing(client.create_port("in")):
        listed = run("ports")
    assert "Rig:drums" in listed.stdout
    assert "éé" in listed.stdout


def test_a_second_input_steers_and_its_clock_is_ignored(rig, tmp_path):
    from tests.support.alsa_rig import Rig

    control = '[control]\ninput = "Knobs"\nmap = [{ cc = 1, set = "seven.steps" }]'
    with closing(Rig("Knobs")) as knobs, Running(tmp_path, WIRED + SEVEN + control) as daemon:
        knobs.play([(0, START), (0, CLOCK), (0, controller(1, 127, channel=1))])
        wait_for(lambda: daemon.status()["voices"][0]["steps"] == 16)
        assert daemon.status()["state"] == "stopped"
        rig.play([(0, controller(1, 0, channel=1)), (0, START)])
        wait_for(lambda: daemon.status()["armed"])
        assert daemon.status()["voices"][0]["steps"] == 16


@vm
def test_thru_is_quick_beside_8_voices_and_an_unplugged_keyboard_lets_go(rig, tmp_path):
    from tests.support.alsa_rig import Rig, thru_delays

    text = WIRED + EIGHT + '[keyboard]\ninput = "Keys"\nthru = "rack"\nthru_channel = 16'
    with Running(tmp_path, text) as daemon:
        with closing(Rig("Keys")) as keys:
            wait_for(lambda: all(port["connected"] for port in daemon.status()["ports"]))
            delays = thru_delays(rig, keys, steady(4, jitter=1e-3))
            keys.send(note_on(1, 64))
            wait_for(lambda: (15, 1) in sounding(rig))
        wait_for(lambda: (15, 1) not in sounding(rig))
    assert p99(delays) <= 1e-3


def test_the_demo_plays_to_a_named_synth(rig):
    assert "It played to Rig:second" in run("demo", "--bars", "1", "--port", "second").stdout
    assert sum(is_on(data) for _, data in rig.heard_second) == 16
    refused = run("demo", "--port", "Moog")
    assert (refused.returncode, "the outputs are" in refused.stderr) == (2, True)


@vm
def test_a_chord_and_a_program_just_after_a_line_put_its_notes_right(rig, tmp_path):
    text = WIRED + '[voices.arp]\nsteps = 1\nkeys = "arpeggio"\nrestart = "key"\n'
    text += "[voices.bass]\nsteps = 1\nnotes = 30\nchannel = 2\n"
    text += "[scenes.x]\nprogram = 1\nvoices.bass.notes = 31\n"
    keys = [(3.005 + n / 1000, bytes((0x92, pitch, 64))) for n, pitch in enumerate((67, 64, 60))]
    with Running(tmp_path, text):
        origin = rig.play(steady(2.9).trace(*keys, (5.005, b"\xc0\x01")))
        rig.sleep_until(origin + 6.9)
    heard = [(round(at - origin - 0.01, 1), data[0], data[1]) for at, data in rig.heard]
    assert [each for each in heard if each[1] & 15 == 0] == [
        *((3.0, 0x90, 60), (4.0, 0x80, 60)),
        *((5.0, 0x90, 64), (6.0, 0x80, 64)),
    ]
    bass = [each for each in heard if each[1] & 15 == 1]
    assert bass[4:] == [(5.0, 0x91, 30), (5.0, 0x81, 30), (5.0, 0x91, 31), (6.0, 0x81, 31)]
