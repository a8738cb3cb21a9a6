"""A tempo, a groove and a delivery together, beside a follower that plays as each pulse arrives."""

import random
from collections import Counter
from itertools import product
from multiprocessing import Pool
from statistics import median

from bench.results import save
from tests.support.mixes import (
    CROSSED,
    DELIVERIES,
    GROOVES,
    Verdict,
    after_a_crash,
    crossed,
    judge,
    wild,
)

# Apart from the seeds that the tests use.
ROUNDS = range(100, 103)
WILD = range(10_000, 11_000)


def run_crossed(parts: tuple[str, str, str], seed: int) -> Verdict:
    return judge(crossed(*parts, random.Random(f"{parts}{seed}").randint(60, 200), seed))


def run_wild(seed: int) -> Verdict:
    return judge(wild(seed))


def run_crash(groove: str, delivery: str, bpm: int) -> str:
    """Two seconds away, after eight bars."""
    mix = crossed("steady", groove, delivery, bpm, 100, pulses=12 * 96)
    errors = after_a_crash(mix, 768, 768 + round(bpm / 1.25))
    if not errors:
        return "waited"
    return "in phase" if abs(median(errors)) < 1.25 / bpm else "out of phase"


def summary(runs: list[Verdict]) -> dict:
    return {
        "runs": len(runs),
        "notes": median(each.notes for each in runs),
        "plain": median(each.pulses for each in runs),
        "steadier": 1 / median(each.notes / each.pulses for each in runs),
        "over": sum(each.over > 0 for each in runs),
        "most": max(0, *(each.over for each in runs)),
        "most without a fault": max(0, *(each.over for each in runs if not each.faulty)),
        "faulty": sum(each.faulty for each in runs),
    }


def main() -> None:
    cases = [(parts, seed) for parts in CROSSED for seed in ROUNDS]
    with Pool() as pool:
        runs, wild_runs = pool.starmap(run_crossed, cases), pool.map(run_wild, WILD)
        steady = [name for name, lengths in GROOVES.items() if len(lengths) == 1]
        crashes = pool.starmap(run_crash, product(steady, DELIVERIES, range(60, 201, 7)))
    print("after a crash:", dict(Counter(crashes)))
    print("faults:", [seed for seed, run in zip(WILD, wild_runs, strict=True) if run.faulty])
    rows = {
        name: summary([run for case, run in zip(cases, runs, strict=True) if case[0][2] == name])
        for name in DELIVERIES
    }
    rows |= {"all of those": summary(runs), "invented at random": summary(wild_runs)}
    for name, row in rows.items():
        print(name, row)
    save("mixes", rows)


if __name__ == "__main__":
    main()
