"""Four things that were once slow: a command, a load, a sweep and a refusal."""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from timeit import repeat

from bench.results import save
from subclockd.errors import InputError
from tests.support.clocks import steady
from tests.support.midi import controller
from tests.support.music import follow, load
from tests.support.processes import COMMAND, DRUMMED, Running


def cpu_seconds(command: list[str]) -> float:
    """The least of twenty runs."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    def once() -> float:
        before = used()
        subprocess.run(command, check=True)
        return used() - before

    return min(once() for _ in range(20))


def ctl_stop() -> float:
    """Against a Python that only imports what any client would."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Running(folder, "[voices.v]\nsteps = 1", command=DRUMMED) as daemon,
    ):
        ours = cpu_seconds([*COMMAND, "ctl", "stop", "--socket", str(daemon.socket)])
    return ours / cpu_seconds([sys.executable, "-c", "import argparse, json, socket"])


def loading(progressions: bool) -> float:
    text = 'key = "C"\n' + "".join(
        f"[voices.v{n}]\nsteps = {n + 1}\ndegrees = 1\n" for n in range(127)
    )
    for scene in range(64):
        text += f"[scenes.s{scene}]\nvoices.v{scene}.gate = 0.3\n"
        text += f"progression = [1, {scene % 8}, {scene // 8}]\n" * progressions
    return min(repeat(lambda: load(text), number=1, repeat=5))


def sweeping() -> float:
    text = f'[voices.v]\nsteps = 4096\nrate = "1/16"\npattern = "{"x_.x" * 1024}"\n'
    text += '[control]\nchannel = 16\nmap = [{ cc = 1, set = "v.steps", range = [1, 4096] }]'
    moves = [(1.5 + n / 200, controller(1, abs(n % 254 - 127))) for n in range(400)]
    began = time.process_time()
    follow(text, steady(1.5).trace(*moves))
    return time.process_time() - began


def refusing() -> float:
    rows = (f"Section {n % 40},Parameter number {n} depth,{n % 128}\n" for n in range(5000))
    table = ("section,name,cc\n" + "".join(rows)).encode()
    text = '[outputs.o]\ncc_names = "a.csv"\n'
    for n in range(10):
        text += f'[voices.v{n}]\nsteps = 1\ncc = {{ "paramter numbr {n}7 depth" = 1 }}\n'
    began = time.process_time()
    with suppress(InputError):
        load(text, a_csv=table)
    return time.process_time() - began


def main() -> None:
    figures = {
        "`ctl stop`, against a bare Python": ctl_stop(),
        "64 scenes by 127 voices, with progressions, against none": loading(True) / loading(False),
        "sweeping `steps` for 2 s, s": sweeping(),
        "refusing ten names, s": refusing(),
    }
    print({name: round(each, 2) for name, each in figures.items()})
    save("limits", figures)


if __name__ == "__main__":
    main()
