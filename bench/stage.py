"""Live control in simulated time: random gigs, a blinking pad, and piano takes through `thru`."""

from multiprocessing import Pool

from bench.results import save
from tests.support.gigs import Gig
from tests.support.pads import piano_take, played_through, presses_taken

GIGS, PRESSES, TAKES = 10_000, 1000, 100
DEVICES = {"no echo": None, "an echo after 2 ms": 0.002, "an echo after 30 ms": 0.03}


def differs(seed: int) -> bool:
    try:
        Gig(seed).play().check()
    except AssertionError:
        return True
    return False


def main() -> None:
    figures = {}
    for device, delay in DEVICES.items():
        takes = map(piano_take, range(TAKES))
        pairs = [(played_through(take, delay), [data for _, data in take]) for take in takes]
        figures[device] = {
            "presses taken": presses_taken(0, PRESSES, delay),
            "takes with the same bytes": sum(sorted(sent) == sorted(own) for sent, own in pairs),
            "and in order": sum(sent == own for sent, own in pairs),
        }
        print(f"{device}: of {PRESSES} presses and {TAKES} takes, {figures[device]}", flush=True)
    with Pool() as pool:
        verdicts = pool.map(differs, range(GIGS))
    figures["gigs that differ"] = [seed for seed, is_off in enumerate(verdicts) if is_off]
    print(f"of {GIGS} gigs, these differ from the model: {figures['gigs that differ']}")
    save("stage", figures)


if __name__ == "__main__":
    main()
