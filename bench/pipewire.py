"""Following a master through what PipeWire and JACK do to their clients."""

from bench.results import save
from tests.support.pipewire_rig import DISTURBANCES, disturbed


def measure(server: str, what: str) -> dict:
    found = disturbed(server, what, bars=3)
    return {
        "before": 1000 * max(map(abs, found.before.values())),
        "after": 1000 * max(map(abs, found.after.values())),
        "faults": abs(found.miscount) + len(found.stuck) + found.steps_after - len(found.after),
    }


def main() -> None:
    rows = {}
    for server, what in DISTURBANCES:
        rows[f"{server}: {what}"] = runs = [measure(server, what) for _ in range(3)]
        print(server, what, runs, flush=True)
    save("pipewire", rows)


if __name__ == "__main__":
    main()
