"""Prints the figures as the tables of bench/README.md, and draws the manual's plot."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

from bench.results import load
from subclockd.cli.plots.canvas import colour, drawing


def table(heading: str, rows: Iterable[str]) -> None:
    lines = [heading, " | ".join(["---"] * (heading.count("|") + 1)), *rows]
    print("".join(f"| {line} |\n" for line in lines))


def spread(values: Sequence[float]) -> str:
    if len(values) < 2:
        return f"{values[0]:.2f}" if values else ""
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def column(runs: list[dict], key: str) -> list[float]:
    return [run[key] for run in runs if key in run]


def live_row(case: str, runs: list[dict]) -> str:
    cpu, memory = column(runs, "cpu"), column(runs, "mb")
    use = f"{median(cpu):.1f}% | {max(memory):.0f} MB" if cpu else " | "
    ends = " | ".join(spread(column(runs, end)) for end in ("port", "cable"))
    return f"{case} | {len(runs)} | {ends} | {sum(column(runs, 'faults'))} | {use}"


def main() -> None:
    paths = sorted(Path(sys.argv[1]).glob("live-*.json"), key=lambda path: int(path.stem[5:]))
    live = {case: runs for path in paths for case, runs in load(path.stem).items()}
    table(
        "case | runs | at the port | at the cable's end | lost or doubled | CPU | resident",
        (live_row(case, runs) for case, runs in live.items() if "port" in runs[0]),
    )
    table(
        "case | runs | p99, ms",
        (
            f"{case} | {len(runs)} | {spread([value for run in runs for value in run.values()])}"
            for case, runs in live.items()
            if "port" not in runs[0]
        ),
    )
    table(
        "piece | without the key | worst note | worst lone note | worst pulse | runs over target",
        (
            f"{case} | {row['without']:.1f} | {spread(row['notes'])} | {spread(row['lone'])} | "
            f"{spread(row['pulses'])} | {row['over']} of {len(row['notes'])}"
            for case, row in load("cable").items()
        ),
    )
    table(
        "master | median p99 | a plain follower's | worst note less worst pulse | "
        "runs over 2 ms | runs with a fault",
        (
            f"{kind} | {row['p99']:.2f} | {row['plain']:.2f} | {row['beyond']:+.2f} | "
            f"{row['over']} | {row['faulty']}"
            for kind, row in load("masters").items()
        ),
    )
    table(
        "delivery | runs | median error | a plain follower's | times steadier | over | "
        "most over, ms | faults",
        (
            f"{kind} | {row['runs']} | {row['notes']:.2f} | {row['plain']:.2f} | "
            f"{row['steadier']:.1f} | {row['over']} | {row['most']:,.1f} | {row['faulty']}"
            for kind, row in load("mixes").items()
        ),
    )
    table(
        "disturbance | worst before | worst after | faults",
        (
            f"{case} | {spread(column(runs, 'before'))} | {spread(column(runs, 'after'))} | "
            f"{sum(column(runs, 'faults'))}"
            for case, runs in load("pipewire").items()
        ),
    )
    table(
        "clock | median pulse, ms | the first | the dearest other",
        (
            f"{case} | {usual:.2f} | {first:.2f} | {most:.2f}"
            for case, (usual, first, most) in load("dearest").items()
        ),
    )
    table(
        "recordings | sure | worst of those | uncertain | beyond their doubt | refused",
        (
            f"{case} | {row['sure']} | {row['worst']:.2f} | {row['unsure']} | "
            f"{row['beyond their doubt']} | {row['refused']}"
            for case, row in load("measure").items()
        ),
    )
    table(
        "period | BPM | worst note, ms | xruns | xruns without subclockd",
        (
            f"{case} | {row['worst']:.2f} | {row['xruns']} | {row['without']}"
            for case, row in load("jack").items()
        ),
    )
    table(
        "clock | figure | target | median | worst | runs over target",
        (
            f"{clock} | {figure} | {target} | {middle:.3f} | {worst:.3f} | {misses} of {runs}"
            for clock, (figure, target, middle, worst, misses, runs) in load("tracker").items()
        ),
    )
    table(
        "case | notes a pulse | µs a pulse",
        (f"{case} | {notes:.1f} | {cost:.0f}" for case, (cost, notes) in load("cost").items()),
    )
    table(
        "input | seconds | MB",
        (f"{case} | {seconds:.1f} | {mb:.0f}" for case, (seconds, mb) in load("files").items()),
    )
    table("the page | figure", (f"{case} | {figure:.0f}" for case, figure in load("web").items()))
    for name in ("tempo", "feel", "stage"):
        table(f"{name} | figures", (f"{case} | {row}" for case, row in load(name).items()))
    draw(live)


def draw(live: dict) -> None:
    with drawing(Path(sys.argv[1], "timing.png")) as figure:
        figure.set_size_inches(10, 3.6)
        figure.suptitle("Seven steps a bar at 120 BPM, ±1 ms of jitter, at the port")
        everyone, alone = figure.subplots(1, 2)
        for number, case in enumerate(("subclockd", "subsequence 0.7.2", "isobar 0.2.1")):
            errors = live[case][0]["port errors"]
            bars = [2 + step / 7 for step in range(len(errors))]
            for axes in (everyone,) if number else (everyone, alone):
                axes.plot(bars, errors, ".", color=colour(number), label=case)
                axes.set(xlabel="bar", ylabel="ms from the exact time")
        everyone.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        alone.axhspan(-0.32, 0.32, color="#eeeeee", zorder=0)
        alone.set(ylim=(-1, 1), title="subclockd, magnified (grey: one byte on a MIDI cable)")


if __name__ == "__main__":
    main()
