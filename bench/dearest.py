"""The dearest single pulse, at 8 voices. Run it in the virtual machine, whose time is exact."""

import gc
import time
from statistics import median

from bench.cost import voices
from bench.results import save
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.mixes import Mix, crossed, wild
from tests.support.music import load

CLOCKS = {
    "steady, with jitter": crossed("steady", "straight", "±1 ms", 120),
    "swung and batched, then slower": crossed("20% slower", "67% swing", "buffer of 512", 131),
    "a ramp, with swing switched on, on Bluetooth": crossed(
        "a ramp", "swing switched on", "Bluetooth", 97
    ),
    **{f"invented, {seed}": wild(seed) for seed in range(3)},
}


def costs(mix: Mix) -> list[float]:
    replay, found = Replay(LiveState(0, load(voices(8)))), []
    gc.collect()
    gc.freeze()  # as the daemon does
    for seconds, data in mix.trace():
        list(replay.wait_until(seconds))
        started = time.thread_time()
        replay.receive(data)
        found.append(1000 * (time.thread_time() - started))
    return found


def main() -> None:
    rows = {}
    for name, mix in CLOCKS.items():
        _, first, *others = costs(mix)  # the first after a Start opens every voice
        rows[name] = median(others), first, max(others)
        print(name, "median {:.2f} ms, first {:.2f}, dearest other {:.2f}".format(*rows[name]))
    save("dearest", rows)


if __name__ == "__main__":
    main()
