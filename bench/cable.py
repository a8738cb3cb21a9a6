"""Notes and pulses at the end of a modelled DIN cable, in simulated time."""

from bench.results import save
from tests.support.cables import DIN, SIX, heard, overloaded, worst_errors
from tests.support.clocks import CLOCK
from tests.support.music import ROOT, left_sounding

SEEDS = range(100, 120)
BARS = 16
LIVE_SET = (ROOT / "config/live-set.toml").read_text().replace("bpm = 122", "")


def piece(text: str) -> dict:
    runs = [worst_errors(text, seed=seed, bars=BARS) for seed in SEEDS]
    plain = [
        worst_errors(text.replace('"din"', '"usb"'), seed=seed, bars=BARS) for seed in SEEDS[:3]
    ]

    def notes(worst: dict) -> float:
        return max(error for kind, error in worst.items() if kind != "pulse")

    return {
        "without": max(map(notes, plain)),
        "notes": [notes(run) for run in runs],
        "lone": [run[1] for run in runs],
        "pulses": [run["pulse"] for run in runs if "pulse" in run],
        "over": sum(
            any(error > (0.5 if k in ("pulse", 1) else 0.48 * k + 0.5) for k, error in run.items())
            for run in runs
        ),
    }


def overload(seed: int) -> dict:
    errors, sent, engine = heard(DIN + overloaded(2), seed=seed)
    return {
        "delay": max(error for _, error in errors),
        "pulse": max(abs(error) for message, error in errors if message.data == CLOCK),
        "lost pulses": 8 * 96 - sum(message.data == CLOCK for message in sent),
        "stuck": len(left_sounding(message.data for message in sent)),
        "dropped": engine.outputs.dropped,
    }


def main() -> None:
    rows = {"`config/live-set.toml`": piece(LIVE_SET), "six legato voices": piece(DIN + SIX)}
    runs = [overload(seed) for seed in SEEDS[:5]]
    print("at twice the capacity:", {key: max(run[key] for run in runs) for key in runs[0]})
    save("cable", rows)


if __name__ == "__main__":
    main()
