"""The tracker's scenarios in simulated time, over many seeds and tempos."""

from multiprocessing import Pool
from statistics import median

from bench.results import save
from tests.support.scenarios import TARGETS, pause_taken_for_loss

# Apart from the seeds that the tests use.
SEEDS = range(10_000, 10_500)


def main() -> None:
    rows = {}
    with Pool() as pool:
        for scenario, clock, figure, target in TARGETS:
            found = pool.map(scenario, SEEDS)
            misses = sum(each > target for each in found)
            rows[clock] = [figure, target, median(found), max(found), misses, len(found)]
            print(clock, rows[clock])
        pauses = pool.map(pause_taken_for_loss, SEEDS)
        print(f"pauses taken for lost pulses: {sum(pauses)} of {len(pauses)}")
    save("tracker", rows)


if __name__ == "__main__":
    main()
