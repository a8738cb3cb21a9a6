"""Notes between pulses just after a change of tempo, beside a follower that uses the last interval.

Steps: 91 steps a bar, and a step of 4 to 25% from a tempo of 60 to 200, on a pulse or between two.
Beats: if BEATS names a folder of beat files, each becomes two clocks, and 5, 7, 13 and 16 steps
follow them from bar 2. The published figures use eight files of CPJKU/beat_this_annotations.
"""

import os
from itertools import product
from multiprocessing import Pool
from pathlib import Path

from bench.results import save
from subclockd.files.markers.reading import read_markers
from tests.support.clocks import BAR
from tests.support.tempo_changes import errors_beside_plain, from_beats, tempo_step

SEEDS = range(10_000, 10_250)  # apart from those that the tests use
CLOCKS = {"clean": 0.0, "±1 ms": 1e-3}
PLACES = {"on a pulse": True, "between two": False}


def follow_beats(path: Path, smooth: bool) -> list[float]:
    master = from_beats(read_markers(path).seconds, smooth)
    errors = errors_beside_plain(master, (5, 7, 13, 16), BAR, len(master.pulses) - 1)
    return [ours - plain for ours, plain in errors]


def main() -> None:
    rows = {}
    with Pool() as pool:
        for (clock, jitter), (place, on_a_pulse) in product(CLOCKS.items(), PLACES.items()):
            runs = pool.starmap(tempo_step, product(SEEDS, [jitter], [on_a_pulse]))
            worst = [max(ours for ours, _ in run) - max(plain for _, plain in run) for run in runs]
            by_note = [max(ours - plain for ours, plain in run) for run in runs]
            rows[f"{clock}, {place}"] = {
                "runs": len(runs),
                "worst note over by 2 ms": sum(each > 2 for each in worst),
                "any note over by 2 ms": sum(each > 2 for each in by_note),
                "most": max(by_note),
            }
        if folder := os.environ.get("BEATS"):
            runs = pool.starmap(follow_beats, product(Path(folder).glob("*.beats"), (False, True)))
            notes = [each for run in runs for each in run]
            over = sum(each > 3 for each in notes)
            rows["beats"] = {"notes": len(notes), "over by 3 ms": over, "most": max(notes)}
    for name, row in rows.items():
        print(name, row)
    save("tempo", rows)


if __name__ == "__main__":
    main()
