"""Following jack_midi_clock on a real JACK server, against the master's own frames."""

import os
import tempfile
import time

from bench.results import save
from tests.support import jack_rig
from tests.support.clocks import p99
from tests.support.music import SEVEN
from tests.support.processes import Running, wait_for

PIECE = '[clock]\ninput = "jack_midi_clock"\n[outputs.o]\nport = "listener"\n' + SEVEN
SECONDS = 20


def measure(period: int, bpm: int) -> dict:
    """Xruns are counted first with the master alone, then while it plays and reloads."""
    with jack_rig.programs() as spawn, tempfile.TemporaryDirectory() as folder:
        jack_rig.start_server(spawn, period, synchronous=False)
        spawn(f"jack_midi_clock -b {bpm} -B")
        time.sleep(1)
        alone = jack_rig.Listener(spawn)
        time.sleep(SECONDS)
        without = alone.finish()[1]
        with Running(folder, PIECE, "--backend", "jack") as daemon:
            listener = jack_rig.Listener(spawn)
            wait_for(lambda: all(port["connected"] for port in daemon.status()["ports"]))
            jack_rig.transport("play")
            for _ in range(SECONDS // 4):
                time.sleep(3.5)
                daemon.ask("reload")
            heard, xruns = listener.finish()
    errors = [1000 * error for error in jack_rig.note_errors(heard, 7).values()]
    worst = max(map(abs, errors))
    return {"p99": p99(errors), "worst": worst, "xruns": xruns, "without": without}


def main() -> None:
    os.environ.update(jack_rig.environment())
    rows = {}
    for period, bpm in ((128, 126), (256, 93), (512, 120), (1024, 110), (2048, 174)):
        rows[f"{period} | {bpm}"] = measure(period, bpm)
        print(period, bpm, rows[f"{period} | {bpm}"], flush=True)
    save("jack", rows)


if __name__ == "__main__":
    main()
