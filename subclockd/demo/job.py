"""The playing half of `demo`. It prints its status as JSON Lines, for another process to draw."""

import json
import os
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from subclockd.daemon.control.connection import Json
from subclockd.daemon.daemon import Daemon
from subclockd.daemon.log import Log
from subclockd.daemon.recovery.restart import Recovery
from subclockd.demo.drum_machine import DrumMachine
from subclockd.engine.messages import Timed
from subclockd.files.clips import is_note_on
from subclockd.files.performance import load_performance
from subclockd.midi.backend import MidiError
from subclockd.midi.choose import open_backend
from subclockd.score.performance import Performance, Route


def _unplugged(performance: Performance) -> Performance:
    """The same music, following the drum machine and playing on virtual ports."""
    return replace(
        performance,
        clock=msgspec.structs.replace(performance.clock, input=None, source="external", link=False),
        control=replace(performance.control, input=None),
        outputs={n: replace(o, route=Route(n, None)) for n, o in performance.outputs.items()},
    )


def _timing(machine: DrumMachine, performance: Performance) -> Json:
    notes = [(at, m) for at, m in machine.played if isinstance(m, Timed) and is_note_on(m.data)]
    settled = [(at, m) for at, m in notes if m.tick >= performance.meter.bar_start(2)]
    return {
        "notes": len(notes),
        "after_first_bar": bool(settled),
        "pulse_errors": machine.pulse_errors,
        "note_errors": [
            at + performance.outputs[note.route.name].latency - machine.true_time(note.tick)
            for at, note in settled or notes
        ],
    }


def _main() -> None:
    loaded = load_performance(Path(sys.argv[1]))
    performance = _unplugged(loaded.performance)
    said: list[str] = []  # kept for the end, so as not to tear the live view
    log, speaker = Log(said.append), None
    with suppress(MidiError):
        speaker = open_backend("auto")
    end = performance.meter.bar_start(int(sys.argv[2]) + 1)
    machine = DrumMachine(performance.clock.bpm, end, speaker)
    loaded = replace(loaded, performance=performance)
    daemon = Daemon(Recovery(None, loaded, time.monotonic(), log.say), machine, log)

    def tell(report: Json) -> None:
        try:
            print(json.dumps(report), flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            daemon.quit()

    def each_round() -> None:
        finished = machine.finished
        tell({"status": daemon.status()})
        if finished:
            daemon.quit()

    try:
        daemon.run(each_round, each_round)
    finally:
        machine.close()
        log.close()
    tell({"timing": _timing(machine, performance), "audible": speaker is not None, "log": said})


if __name__ == "__main__":
    _main()
