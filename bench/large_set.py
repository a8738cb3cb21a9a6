"""The large set on the slow board: 12 pieces of 24 voices and 16 scenes, saved and played with."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

from bench.cost import steps_of, voices
from bench.results import save
from tests.support.alsa_rig import Rig
from tests.support.clocks import STOP, steady, step_errors
from tests.support.music import WIRED, is_on
from tests.support.processes import Running, wait_for

PIECES, VOICES, SCENES, FILLS = 12, 24, 16, 4
MEASURED = 16  # These voices are never changed, so each of their notes has a known time.
SETTLED = 33  # By then the daemon has a process waiting to read a reload.
SAVE_EVERY = 5.0
KNOBS = ("velocity", "gate")


def piece(has_copies: bool = False) -> str:
    """With copies, they are the second half of its voices. The knobs' voices have three each."""
    own = VOICES // 2 if has_copies else VOICES
    text = voices(own).replace("steps =", 'grid = "exact"\nsteps =')
    for n in range(own, VOICES):
        text += (
            f'[voices.v{n}]\ncopy = "v{own - 1 - n % 4}"\nchannel = {9 + n % 8}\ntranspose = {n}\n'
        )
    for scene in range(SCENES):
        lines = (f"v{n} = {{ velocity = {40 + scene}, gate = 0.3 }}\n" for n in range(VOICES))
        text += f"[scenes.s{scene}.voices]\n{''.join(lines)}"
    for fill in range(FILLS):
        lines = (f"v{n} = {{ velocity = {100 + fill} }}\n" for n in range(VOICES))
        text += f"[fills.f{fill}.voices]\n{''.join(lines)}"
    return text


def set_list(knob: str, measured: int = MEASURED) -> str:
    maps = [f'{{ cc = {n}, {knob} = "v{measured + n}.{k}" }}' for n, k in enumerate(KNOBS)]
    maps += [f'{{ cc = 2, {knob} = "v{measured + 2}.notes", range = [0, 12] }}']
    maps += [f'{{ note = {n}, hold = "f{n}" }}' for n in range(FILLS)]
    maps += ['{ note = 9, action = "next-scene" }']
    names = ", ".join(f'"{n}.toml"' for n in range(PIECES))
    return f"setlist = [{names}]\n{WIRED}[control]\nmap = [{', '.join(maps)}]\n"


@contextmanager
def playing(knob: str = "set", measured: int = MEASURED) -> Iterator[tuple[Rig, Running]]:
    with closing(Rig()) as rig, tempfile.TemporaryDirectory() as folder:
        for number in range(PIECES):
            Path(folder, f"{number}.toml").write_text(piece(measured < MEASURED))
        with Running(folder, set_list(knob, measured)) as daemon:
            time.sleep(SETTLED)
            yield rig, daemon


def saving(daemon: Running, file: Path) -> float:
    """Save a file, and return the seconds until the daemon has reloaded it."""
    before, began = daemon.ask("status")["loads"], time.monotonic()
    file.write_text(file.read_text() + "#\n")
    wait_for(lambda: time.sleep(0.05) or daemon.ask("status")["loads"] > before)
    return time.monotonic() - began


def judged(
    rig: Rig,
    daemon: Running,
    bars: int,
    hands: list,
    each_round: Callable,
    measured: int = MEASURED,
) -> dict:
    master = steady(bars, jitter=1e-3, seed=1)
    origin = rig.play(master.trace(*hands, (master.times[-1] - 0.01, STOP)))
    for number in range(int(2 * bars / SAVE_EVERY)):
        rig.sleep_until(origin + 3 + number * SAVE_EVERY)
        each_round(number)
    rig.sleep_until(origin + master.times[-1] + 0.3)
    lost, errors = 0, []
    for voice in range(measured):
        key = bytes((0x90 | voice % 8, 40 + voice // 8))
        times = [seconds for seconds, data in rig.heard if data[:2] == key and is_on(data)]
        found = step_errors(times, origin, master, steps_of(voice))
        lost += (bars - 1) * steps_of(voice) - len(found)
        errors += [1000 * abs(error) for each in found.values() for error in each]
    return {
        "notes": len(errors),
        "lost": lost,
        "over 1 ms": sum(error > 1 for error in errors),
        "worst, ms": max(errors),
        "longest turn, ms": daemon.status()["longest_turn_ms"],
    }


def reloads() -> dict:
    """Twenty saves, of the piece that is playing and of another in turn."""
    with playing() as (rig, daemon):
        took: list[float] = []

        def save_one(number: int) -> None:
            took.append(saving(daemon, daemon.file.with_name(f"{number % 2}.toml")))

        figures = judged(rig, daemon, 51, [], save_one)
    return figures | {"saves": len(took), "median reload, s": median(took), "worst, s": max(took)}


def hands(knob: str = "set", measured: int = MEASURED) -> dict:
    """Three knobs at 1,000 messages a second between them, with fills, scenes and saves."""
    moves = [(3 + n / 1000, bytes((0xB0, n % 3, abs(n // 9 % 254 - 127)))) for n in range(20_000)]
    for n in range(16):
        moves += [
            (3.1 + 1.3 * n, bytes((0x90, n % FILLS, 127))),
            (3.6 + 1.3 * n, bytes((0x80, n % FILLS, 0))),
        ]
        moves += [(3.3 + 1.3 * n, bytes((0x90, 9, 127)))]
    with playing(knob, measured) as (rig, daemon):
        file = daemon.file.with_name("0.toml")
        return judged(
            rig, daemon, 13, moves, lambda _: file.write_text(file.read_text() + "#\n"), measured
        )


def resident(daemon: Running) -> float:
    pages = int(Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory() -> dict:
    with playing() as (_, daemon):
        sizes = []
        for number in range(100):
            saving(daemon, daemon.file.with_name(f"{number % PIECES}.toml"))
            time.sleep(4)
            sizes.append(resident(daemon))
    return {"after one reload, MB": sizes[0], "after 100, MB": sizes[-1]}


def one_piece() -> dict:
    text = WIRED + voices(8)
    with closing(Rig()), tempfile.TemporaryDirectory() as folder, Running(folder, text) as daemon:
        time.sleep(SETTLED)
        took = [saving(daemon, daemon.file) for _ in range(10)]
    return {"median reload, s": median(took), "worst, s": max(took)}


CASES = {
    "reloads": reloads,
    "hands": hands,
    "adding": lambda: hands("add"),
    "copies": lambda: hands("set", measured=8),
    "memory": memory,
    "one piece": one_piece,
}


def main() -> None:
    """Further arguments choose cases by name."""
    for name in sys.argv[2:] or CASES:
        figures = CASES[name]()
        print(name, {key: round(value, 2) for key, value in figures.items()}, flush=True)
        save(f"large-{name}", figures)


if __name__ == "__main__":
    main()
