"""`measure` on recordings with known delays: made-up sounds and FluidSynth's, clean and spoilt."""

import tempfile
from multiprocessing import Pool
from pathlib import Path
from statistics import median

import numpy as np

from bench.results import save as save_figures
from subclockd.errors import InputError
from subclockd.measure.audio import read_audio
from subclockd.measure.recording import SURE, measure_recording
from tests.support.recordings import (
    from_a_phone,
    in_an_ordinary_room,
    instrument,
    ping,
    room,
    save,
    tick,
)

DRUMS = (37, 38, 42, 36, 75, 56)


def judged(path: Path, late: float) -> tuple[float, float] | None:
    """The error and the stated doubt, in ms; None for a refusal."""
    try:
        found = measure_recording(read_audio(path, lambda _: None))
    except InputError:
        return None
    return 1000 * abs(found.late - late), 1000 * found.doubt


def run(case: tuple[bool | None, bool, int]) -> tuple[float, float] | None:
    real, spoilt, seed = case
    if real is None:
        with tempfile.TemporaryDirectory() as folder:
            return judged(*in_an_ordinary_room(seed, folder))
    dice = np.random.default_rng([real, spoilt, seed])
    drum = instrument(None, DRUMS[seed % len(DRUMS)]) if real else tick()
    synth = instrument(seed) if real else ping(dice.uniform(300, 2000))
    late = dice.uniform(-0.02, 0.06)
    with tempfile.TemporaryDirectory() as folder:
        if spoilt:
            path = from_a_phone(drum, synth, late, dice, folder)
        else:
            path = save(room(drum, synth, late), Path(folder, "take.wav"))
        return judged(path, late)


def main() -> None:
    rows = {}
    with Pool() as pool:
        for name, real, spoilt, seeds in (
            ("sharp sounds, in an ordinary room", None, True, range(1000, 1090)),
            ("sharp pulses, clean", False, False, range(20)),
            ("sharp pulses, from a phone", False, True, range(60)),
            ("FluidSynth, clean", True, False, range(0, 120, 2)),
            ("FluidSynth, from a phone", True, True, range(1, 120, 2)),
        ):
            runs = pool.map(run, [(real, spoilt, seed) for seed in seeds])
            sure = [error for error, doubt in filter(None, runs) if doubt <= 1000 * SURE]
            unsure = [(error, doubt) for error, doubt in filter(None, runs) if doubt > 1000 * SURE]
            rows[name] = {
                "runs": len(runs),
                "sure": len(sure),
                "median": median(sure),
                "worst": max(sure),
                "unsure": len(unsure),
                "unsure, but within 1 ms": sum(error <= 1 for error, _ in unsure),
                "beyond their doubt": sum(error > doubt for error, doubt in unsure),
                "refused": runs.count(None),
            }
            print(name, rows[name], flush=True)
    save_figures("measure", rows)


if __name__ == "__main__":
    main()
