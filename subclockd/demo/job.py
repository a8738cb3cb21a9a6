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
from subclockd.errors import InputError, UserError, show
from subclockd.files.performance.loading import load_performance
from subclockd.midi.backend import Backend, Device, MidiError
from subclockd.midi.choose import open_backend
from subclockd.midi.matching import AmbiguousPort, find_device, selector_for
from subclockd.score.controls.mappings import ControlMap
from subclockd.score.events import is_note_on
from subclockd.score.performance import KeyboardPlan, Performance
from subclockd.score.pitches import ALL_KEYS
from subclockd.score.route import Route


def _unplugged(performance: Performance) -> Performance:
    """Return the same music, alone, following the drum machine and playing on virtual ports."""
    virtual = {output.route: Route(name, None) for name, output in performance.outputs.items()}
    scenes = {
        name: replace(scene, sends=tuple((virtual[route], data) for route, data in scene.sends))
        for name, scene in performance.scenes.items()
    }
    return replace(
        performance,
        clock=msgspec.structs.replace(performance.clock, input=None, source="external", link=False),
        control=ControlMap((None,)),
        keyboard=KeyboardPlan(None, None, None, None, ALL_KEYS, None, False),
        outputs={n: replace(o, route=virtual[o.route]) for n, o in performance.outputs.items()},
        scenes=scenes,
        set_control=None,
        set_list=None,
        piece=None,
    )


def _speaker(backend: str, port: str | None) -> tuple[Backend | None, Device | None]:
    """Open the MIDI system that the demo plays through.

    With no port asked for, it may be absent.
    """
    if not port:
        with suppress(MidiError):
            return open_backend(backend), None
        return None, None
    speaker = open_backend(backend)
    devices = speaker.devices("output")
    try:
        if device := find_device(port, devices):
            return speaker, device
        choices = ", ".join(show(selector_for(each, devices)) for each in devices) or "none"
        reason = f"there is no output {show(port)}; the outputs are: {choices}"
    except AmbiguousPort as error:
        reason = str(error)
    speaker.close()
    raise InputError(reason)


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


def _play(path: str, bars: int, piece: str | None, port: str | None, backend: str) -> None:
    loaded = load_performance(Path(path))
    performance = _unplugged(loaded.performance.find_piece(piece) if piece else loaded.performance)
    said: list[str] = []  # They are kept for the end, so as not to tear the live view.
    log, (speaker, synth) = Log(said.append), _speaker(backend, port)
    end = performance.meter.bar_start(bars + 1)
    machine = DrumMachine(performance.clock.bpm, end, speaker, synth)
    loaded = replace(loaded, performance=performance, warnings=[])
    daemon = Daemon(Recovery(None, loaded, time.monotonic(), log.write), machine, log)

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
    channels = sorted({m.data[0] % 16 + 1 for _, m in machine.played if is_note_on(m.data)})
    heard = {"synth": synth and synth.name, "channels": ", ".join(map(str, channels))}
    tell({"timing": _timing(machine, performance), "audible": bool(speaker), "log": said, **heard})


def _main() -> None:
    try:
        _play(*json.loads(sys.argv[1]))
    except UserError as error:
        print(json.dumps({"error": str(error), "bad_input": isinstance(error, InputError)}))


if __name__ == "__main__":
    _main()
