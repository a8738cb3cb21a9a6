"""What feel costs: a pulse with and without the keys, and locating into an evolving tune."""

import time
from itertools import islice

from bench.cost import beside_the_release, measure, voices
from bench.results import save
from tests.support.music import load, voice

ROUNDS = 6  # the least of them counts, as a shared host only ever slows one down
TOP = 'key = "D minor"\nprogression = [1, 6, 4, 5]\ngroove = 58\n'
KEYS = """degrees = { shape = "random", range = [1, 8] }
velocity = { shape = "ramp", range = [40, 120], bars = 4 }
nudge = { shape = "random", range = [-6, 6] }
loop = 2
evolve = 0.1
cc = { bend = [0, 0.1] }
"""


def locating(bar: int) -> float:
    """Milliseconds to the end of the first cycle, with nothing known yet."""
    keys = 'steps = 16; notes = { shape = "random", range = [40, 80] }; evolve = 0.01'
    own, started = load(voice(keys)).voices["v"], time.process_time()
    list(islice(own.events(3840 * (bar - 1)), 16))
    return 1000 * (time.process_time() - started)


def main() -> None:
    lines = voices(8).splitlines(keepends=True)
    felt = TOP + "".join(KEYS if line.startswith("notes") else line for line in lines)
    plain = beside_the_release("bench.cost", "measure(voices(8))[0]", ROUNDS)
    figures = {
        "released, µs": plain["released"],
        "no new key, µs": plain["now"],
        "all the keys, µs": min(measure(felt)[0] for _ in range(ROUNDS)),
        "locating to bar 100,000, ms": max(locating(100_000) for _ in range(5)),
    }
    print({name: round(value, 2) for name, value in figures.items()})
    save("feel", figures)


if __name__ == "__main__":
    main()
