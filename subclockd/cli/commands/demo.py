import json
import signal
from argparse import Namespace
from collections.abc import Iterator
from math import ceil, sqrt

from subclockd.children import python_child
from subclockd.cli import view
from subclockd.cli.complaining import complain
from subclockd.cli.terminal import chosen_piece, load
from subclockd.daemon.control.connection import Json
from subclockd.demo import job
from subclockd.errors import InputError, UserError, plain
from subclockd.setup.shipped import shipped

_BARS = 4


def run(arguments: Namespace) -> None:
    path = arguments.file or shipped("config") / "five-against-seven.toml"
    # A mistake in the file is then reported from this process.
    chosen_piece(load(path), arguments.piece)
    job_order = [
        str(path),
        arguments.bars or _BARS,
        arguments.piece,
        arguments.port,
        arguments.backend,
    ]
    ending: Json = {}
    with python_child(job.__name__, json.dumps(job_order)) as child:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: child.terminate())

        def statuses() -> Iterator[Json]:
            for report in map(json.loads, child.stdout or ()):
                if "status" in report:
                    yield report["status"]
                else:
                    ending.update(report)

        view.watch(statuses())
    if not ending:
        raise UserError("the demo ended before it had played")
    if "error" in ending:
        raise (InputError if ending["bad_input"] else UserError)(ending["error"])
    for line in ending["log"]:
        complain(line)
    timing = ending["timing"]
    print(f"\n{timing['notes']} notes played. Distance from the exact time, on this computer:")
    print(f"  the drum machine's pulses  {_spread(timing['pulse_errors'])}")
    settled = ", from bar 2" if timing["after_first_bar"] else ""
    print(f"  subclockd's notes          {_spread(timing['note_errors'])}{settled}")
    if ending["synth"]:
        print(plain(f"It played to {ending['synth']}, on channels {ending['channels']}."))
    elif ending["audible"]:
        print("To hear it, add --port and a synth's name from `subclockd ports`.")
    else:
        print("There is no MIDI system here, so it made no sound. `subclockd ports` says why.")
        print("To hear a piece without one: subclockd render FILE -o out.wav")


def _spread(errors: list[float]) -> str:
    if not errors:
        return "none to measure"
    sizes = sorted(abs(error) * 1000 for error in errors)
    rms = sqrt(sum(size * size for size in sizes) / len(sizes))
    return f"RMS {rms:.2f} ms, 99th percentile {sizes[ceil(0.99 * len(sizes)) - 1]:.2f} ms"
