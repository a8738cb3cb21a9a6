"""What a pulse costs the engine, as the voices, the cycle, the position and the time grow."""

import subprocess
import sys
import tempfile
import time

from bench.results import save
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import BAR, song_position, steady
from tests.support.music import ROOT, load, ons

MEASURED_BARS = 32
RELEASE = "21e1a53"


def voices(count: int, bars: int = 1, per_bar: float = 16) -> str:
    """About `per_bar` steps a bar each, all on notes of their own."""
    return "".join(
        f"[voices.v{n}]\nsteps = {steps_of(n, bars, per_bar)}\nbars = {bars}\n"
        f"channel = {n % 8 + 1}\nnotes = {40 + n // 8}\n"
        for n in range(count)
    )


def steps_of(voice: int, bars: int = 1, per_bar: float = 16) -> int:
    return round(per_bar * bars) - 3 + voice % 8


def measure(text: str, bars: int = MEASURED_BARS, sixteenths: int = 0) -> tuple[float, float]:
    """Microseconds and notes per pulse, over the last bars. The best of five."""
    arrivals = steady(bars, jitter=1e-3).trace((0.995, song_position(sixteenths)))
    pulses, best = MEASURED_BARS * BAR, []
    for _ in range(5):
        replay, notes, started = Replay(LiveState(0, load(text))), 0, 0.0
        for left, (seconds, data) in zip(range(len(arrivals), 0, -1), arrivals, strict=True):
            if left == pulses:
                notes, started = 0, time.process_time()
            notes += len(ons(replay.wait_until(seconds)))
            replay.receive(data)
        best.append(((time.process_time() - started) / pulses * 1e6, notes / pulses))
    return min(best)


def beside_the_release(module: str, expression: str, rounds: int = 3) -> dict[str, float]:
    """The least that an expression comes to, in this tree and in the last release's, by turns."""
    script = f"from {module} import *; print({expression})"
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        trees = {"released": released, "now": ROOT}
        runs = [
            {
                n: float(subprocess.check_output([sys.executable, "-c", script], cwd=t))
                for n, t in trees.items()
            }
            for _ in range(rounds)
        ]
    return {name: min(run[name] for run in runs) for name in trees}


def main() -> None:
    rows = {
        "8 voices, 32 bars": measure(voices(8)),
        "the last 32 of 320 bars": measure(voices(8), bars=320),
        "from bar 1,001": measure(voices(8), sixteenths=16000),
        "cycles of 1,000 bars": measure(voices(8, bars=1000)),
        "80 voices, a tenth as busy": measure(voices(80, bars=10, per_bar=1.6)),
        "80 voices": measure(voices(80)),
    }
    for case, (cost, notes) in rows.items():
        print(f"{case}: {cost:.0f} µs and {notes:.1f} notes a pulse")
    save("cost", rows)


if __name__ == "__main__":
    main()
