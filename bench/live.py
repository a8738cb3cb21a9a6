"""Live timing on a real ALSA sequencer. An outside client makes the clock and the timestamps."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import cycle
from math import inf
from pathlib import Path

from bench.cost import steps_of, voices
from bench.pages import abused, dragged, three_pages
from bench.results import save
from tests.support.alsa_rig import Rig, thru_delays
from tests.support.cables import at_the_far_end
from tests.support.clocks import STOP, Master, p99, steady, step_errors
from tests.support.link_peer import Peer
from tests.support.music import ROOT, SEVEN, WIRED, is_on, left_sounding, ons, play
from tests.support.processes import Running, wait_for

BARS = 16
HOG = "while True: pass"
# A little over a second apart, so that the stalls fall on every part of the bar.
STALLER = """
import os, signal, sys, time
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(80))
while True:
    os.kill(int(sys.argv[1]), signal.SIGSTOP); time.sleep(0.015)
    os.kill(int(sys.argv[1]), signal.SIGCONT); time.sleep(0.992)
"""


@contextmanager
def beside(*command: object) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def perform(
    rig: Rig,
    jitter: float,
    seed: int,
    steps: dict,
    meanwhile: Callable[[], object] = lambda: time.sleep(0.5),
) -> dict:
    """`steps` maps the first two bytes of each voice's note-ons to its steps in a bar."""
    master = steady(BARS, jitter=jitter, seed=seed)
    rig.heard.clear()
    origin = rig.play(master.trace((master.times[-1] - 0.01, STOP)))
    while rig.now() < origin + master.times[-1] + 0.3:
        meanwhile()
    heard = list(rig.heard)
    far = list(zip(at_the_far_end(heard), (data for _, data in heard), strict=True))
    figures = {"faults": 0}
    for end, messages in (("port", heard), ("cable", far)):
        errors = figures[f"{end} errors"] = []
        for key, count in steps.items():
            times = [seconds for seconds, data in messages if data.startswith(key) and is_on(data)]
            found = step_errors(times, origin, master, count)
            errors += [1000 * error for each in found.values() for error in each]
            if end == "port":
                figures["faults"] += (BARS - 1) * count - len(found)
                figures["faults"] += sum(len(each) - 1 for each in found.values())
        figures[end] = p99(errors)
    return figures


SEVEN_STEPS = {b"\x90\x3c": 7}
PADS = """
[voices.snare]
steps = 2
channel = 2
[fills.roll]
voices.snare = { steps = 24, notes = 80, restart = "fill" }
[control]
map = [
  { note = 1, hold = "roll" }, { note = 2, fire = "roll" }, { note = 3, action = "tap" },
  { cc = 4, set = "snare.steps" }, { note = 5, action = "save" },
]
"""
TWO_CONTROLLERS = """
[voices.snare]
steps = 2
channel = 2
[control]
feedback = true
map = [
  { note = 1, input = "Left", toggle = "snare.mute", wait = "bar" },
  { cc = 4, input = "Right", set = "snare.steps" },
]
"""
HOLD, FIRE, TAP, SAVE = (bytes((0x90, note, 127)) for note in (1, 2, 3, 5))
PRESSES = HOLD, TAP, TAP, b"\x80\1\0", TAP, FIRE, b"\xb0\4\x20", SAVE, b"\xb0\4\x40"


def peer(name: str, seed: int) -> dict:
    script = ROOT / f"bench/peers/with_{name}.py"
    with closing(Rig()) as rig, beside(ROOT / "build/peers/bin/python", script):
        wait_for(lambda: rig.client.list_port_subscribers(rig.drums), patience=300)
        time.sleep(3)
        return perform(rig, 1e-3, seed, SEVEN_STEPS)


def cpu_seconds(pid: int) -> float:
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def ours(
    seed: int,
    count: int = 0,
    jitter: float = 1e-3,
    backend: str = "alsa",
    load: str = "",
    cable: str = "usb",
    grid: str = '"exact"',
) -> dict:
    music = (voices(count) if count else SEVEN).replace("steps =", f"grid = {grid}\nsteps =")
    text = f'{WIRED}cable = "{cable}"\n{music}{PADS * (load in ("hands", "dragging"))}'
    steps = {bytes((0x90 | n % 8, 40 + n // 8)): steps_of(n) for n in range(count)} or SEVEN_STEPS
    with ExitStack() as stack:
        if load == "controllers":
            text += TWO_CONTROLLERS
            left, right = (
                stack.enter_context(closing(Rig(n, n == "Left"))) for n in ("Left", "Right")
            )
        rig, folder = (
            stack.enter_context(closing(Rig())),
            stack.enter_context(tempfile.TemporaryDirectory()),
        )
        daemon = stack.enter_context(Running(folder, text, "--backend", backend))
        pid, polls = daemon.process.pid, 0

        def edit_and_poll() -> None:
            nonlocal polls
            polls += 1
            if polls % 40 == 0:
                daemon.file.write_text(text + ("oops" if polls % 80 else ""))
            daemon.status()
            time.sleep(0.05)

        presses = cycle(PRESSES)

        def press_pads() -> None:
            rig.send(next(presses))
            time.sleep(0.31)

        moves = cycle(range(0, 128, 9))

        def use_controllers() -> None:
            left.send(bytes((0x90, 1, 127 * ((value := next(moves)) % 2))))
            right.send(bytes((0xB0, 4, value)))
            time.sleep(0.11)

        for command in {"hogs": [[HOG]] * 2, "stalls": [[STALLER, pid]]}.get(load, []):
            stack.enter_context(beside(sys.executable, "-c", *command))
        if pages := {"pages": three_pages, "abuse": abused, "dragging": dragged}.get(load):
            stack.enter_context(pages(daemon))
        cpu, started = cpu_seconds(pid), time.monotonic()
        meanwhile = {
            "reloads": [edit_and_poll],
            "hands": [press_pads],
            "controllers": [use_controllers],
        }.get(load, [])
        figures = perform(rig, jitter, seed, steps, *meanwhile)
        figures["cpu"] = 100 * (cpu_seconds(pid) - cpu) / (time.monotonic() - started)
        resident = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        figures["mb"] = resident * os.sysconf("SC_PAGE_SIZE") / 1e6
        assert load != "reloads" or ("reloaded" in daemon.log and "plays on" in daemon.log)
        assert load != "hands" or "saved-5" in daemon.file.read_text()
        assert load != "hands" or any(data[:2] == b"\x91\x50" for _, data in rig.heard)
        assert load != "controllers" or len(left.heard) > 100
        figures["faults"] += len(left_sounding(data for _, data in rig.heard))
        return figures


def first_file(seed: int) -> dict:
    """The README's first file, with only the names of its two ports changed."""
    text = (ROOT / "README.md").read_text().partition("```toml\n")[2].partition("```")[0]
    text = text.replace("TR-8S", "Rig").replace("UM-ONE", "Rig:synth")
    steps = {tuple(bytes((0x90, pitch)) for pitch in (48, 55, 58)): 5, (b"\x90\x48",): 7}
    with closing(Rig()) as rig, tempfile.TemporaryDirectory() as folder, Running(folder, text):
        return perform(rig, 1e-3, seed, steps)


FELT = "groove = 58\n" + WIRED + SEVEN + 'grid = "exact"\nnudge = [-12, 7, 20]\n'
EVEN = WIRED + SEVEN + 'grid = "exact"\n'
MOVING = EVEN.replace("steps = 7", "steps = [7, 5, 9]\naccelerate = 4")


def as_rendered(seed: int, text: str) -> dict:
    """A voice of about 7 steps a bar, against the exact times of a render."""
    exact, master = ons(play(text, BARS)), steady(BARS, jitter=1e-3, seed=seed)
    with closing(Rig()) as rig, tempfile.TemporaryDirectory() as folder, Running(folder, text):
        origin = rig.play(master.trace((master.times[-1] - 0.01, STOP)))
        rig.sleep_until(origin + master.times[-1] + 0.3)
        times = rig.notes()[: len(exact)]
    errors = [
        1000 * (at - origin - 1 - note.seconds) for at, note in zip(times, exact, strict=True)
    ]
    return {"port": p99(errors[7:]), "faults": 0}


def thru(seed: int, keys: str) -> dict:
    text = WIRED + voices(8) + f'keys = "{keys}"\n'
    text += '[keyboard]\ninput = "Keys"\nthru = "rack"\nthru_channel = 16'
    with ExitStack() as stack:
        rig, keyboard = (stack.enter_context(closing(Rig(name))) for name in ("Rig", "Keys"))
        stack.enter_context(Running(stack.enter_context(tempfile.TemporaryDirectory()), text))
        delays = thru_delays(rig, keyboard, steady(8, jitter=1e-3, seed=seed))
    return {"thru": 1000 * p99(delays)}


def late_chords(seed: int) -> dict:
    """From the last key of a chord that comes 3 to 15 ms after each beat, to its first note."""
    dice, hands = random.Random(seed), []
    text = WIRED + voices(7) + '[voices.arp]\nsteps = 4\nkeys = "arpeggio"\nrestart = "key"\n'
    for beat in range(4, 32):
        first, root = 1 + beat / 2 + dice.uniform(0.003, 0.015), 40 + beat
        for n in range(3):
            hands += [(first + n / 1000, bytes((0x9E, root + 4 * n, 64)))]
            hands += [(first + 0.3, bytes((0x8E, root + 4 * n, 0)))]
    with closing(Rig()) as rig, tempfile.TemporaryDirectory() as folder:
        with Running(folder, text + "channel = 16\n"):
            origin = rig.play(steady(8.2, jitter=1e-3, seed=seed).trace(*hands))
            rig.sleep_until(origin + 17.2)
        struck = [(at - origin, data[1]) for at, data in rig.heard if data[0] == 0x9F]
    delays = [
        next((at - key for at, pitch in struck if at > key and pitch == data[1] - 8), inf)
        for key, data in hands[4::6]
    ]
    return {"late chord": 1000 * p99(delays)}


def link(seed: int, leads: bool) -> dict:
    """Against a peer's own timeline, with a change from 120 to 132 BPM in mid-bar."""
    clock = 'input = "Rig"\nlink = true' if leads else 'source = "link"'
    text = WIRED.replace('input = "Rig"', clock) + SEVEN + 'grid = "exact"'
    with ExitStack() as stack:
        rig = stack.enter_context(closing(Rig()))
        other = stack.enter_context(closing(Peer(rig)))
        other.watch(1)
        daemon = stack.enter_context(
            Running(stack.enter_context(tempfile.TemporaryDirectory()), text)
        )
        wait_for(lambda: daemon.status()["link_peers"])
        other.watch(2)
        if leads:
            rig.play(Master([120] * 800 + [132] * 736, 1e-3, seed).trace())
        else:
            other.do("setIsPlaying", True)
            other.watch(16 + seed / 7)
            other.do("setTempo", 132)
        other.watch(31 if leads else 15)
        notes = rig.notes()[7:-1]
    return {"link": 1000 * p99([other.error(seconds, 7) for seconds in notes])}


# Each case, and its number of runs.
CASES = {
    "subclockd": (ours, 10),
    'subclockd, `cable = "din"`': (partial(ours, cable="din"), 3),
    "subsequence 0.7.2": (partial(peer, "subsequence"), 3),
    "isobar 0.2.1": (partial(peer, "isobar"), 3),
    "subclockd, `grid = 960`": (partial(ours, grid="960"), 2),
    "the rtmidi back end": (partial(ours, backend="rtmidi"), 2),
    "beside two CPU-bound processes": (partial(ours, load="hogs"), 1),
    "stalled for 15 ms each second": (partial(ours, load="stalls"), 2),
    "reloads, good and broken, and status polled": (partial(ours, load="reloads"), 2),
    "8 voices of 13 to 20 steps": (partial(ours, count=8), 2),
    '8 voices, `cable = "din"`': (partial(ours, count=8, cable="din"), 2),
    "64 voices of 13 to 20 steps": (partial(ours, count=64), 1),
    "thru, beside 8 voices": (partial(thru, keys="off"), 2),
    "thru, while the keys transpose one of them": (partial(thru, keys="transpose"), 2),
    "following Link": (partial(link, leads=False), 2),
    "leading Link": (partial(link, leads=True), 10),
    "three pages, one typing and saving": (partial(ours, load="pages"), 3),
    "the page flooded, hung and killed": (partial(ours, load="abuse"), 1),
    "fills, taps, a knob and saves": (partial(ours, load="hands"), 3),
    "two controllers in use, one echoing": (partial(ours, load="controllers"), 3),
    "7 steps, grooved and nudged": (partial(as_rendered, text=FELT), 5),
    "a ring dragged to and fro": (partial(ours, load="dragging"), 3),
    "the README's first file": (first_file, 10),
    "a late chord, from its last key to its first note": (late_chords, 3),
    "7 even steps": (partial(as_rendered, text=EVEN), 5),
    "7, 5 and 9 steps, accelerating": (partial(as_rendered, text=MOVING), 5),
}


def main() -> None:
    """Further arguments choose cases by their numbers, from 0."""
    chosen = [int(word) for word in sys.argv[2:]] or range(len(CASES))
    for number in chosen:
        name, (case, runs) = list(CASES.items())[number]
        rows = []
        for seed in range(1, runs + 1):
            rows.append(case(seed))
            figures = {key: round(v, 3) for key, v in rows[-1].items() if "errors" not in key}
            print(name, figures, flush=True)
        save(f"live-{number}", {name: rows})


if __name__ == "__main__":
    main()
