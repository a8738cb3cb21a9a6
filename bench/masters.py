"""The clocks that people own, at every whole tempo, beside a follower that only counts pulses."""

from functools import partial
from multiprocessing import Pool
from statistics import median

from bench.results import save
from tests.support.masters import KINDS, Figures, master_of, measure, on_pulses

TEMPOS = range(60, 201)


def run(kind: str, bpm: int) -> Figures:
    return measure(master_of(kind, bpm, seed=100))  # apart from the seeds that the tests use


def main() -> None:
    rows = {}
    with Pool() as pool:
        for kind in KINDS:
            runs = pool.map(partial(run, kind), TEMPOS)
            rows[kind] = {
                "p99": median(each.p99 for each in runs),
                "plain": median(each.pulses_p99 for each in runs),
                "beyond": max(each.worst - each.pulses_worst for each in runs),
                "over": sum(each.worst > each.pulses_worst + 2 for each in runs),
                "faulty": sum(bool(each.miscount or each.doubled or each.lost) for each in runs),
            }
            print(kind, rows[kind], flush=True)
        tapped = pool.map(on_pulses, [master_of("tapped tempo", bpm, seed=100) for bpm in TEMPOS])
        print(f"tapped tempo, notes on pulses: median p99 {median(tapped)}, worst {max(tapped)}")
    save("masters", rows)


if __name__ == "__main__":
    main()
