"""Plays the pattern that is to be recorded: the synth on beats 2 and 3, for eight bars."""

import time
from collections.abc import Callable
from dataclasses import replace

from subclockd.daemon.daemon import Daemon
from subclockd.daemon.log import Log
from subclockd.daemon.recovery.restart import Recovery
from subclockd.errors import UserError, show
from subclockd.files.performance.loaded import Loaded
from subclockd.files.performance.loading import load_performance
from subclockd.files.performance.writing import toml_key
from subclockd.measure.loop import require_device
from subclockd.measure.pattern import BARS
from subclockd.midi.backend import Backend
from subclockd.score.performance import Performance
from subclockd.score.pitches import DRUM_CHANNEL, DRUMS
from subclockd.score.route import Output

_HIGH_NOTE = 84  # A high one begins sooner, and a phone hears it better.
_PATIENCE = 120.0  # seconds to press Start in


def pattern_for(loaded: Loaded, performance: Performance, output: Output) -> Loaded:
    """Build the test pattern on the piece's own clock and outputs, so that it plays as on stage."""
    voices = (voice for voice in performance.voices.values() if voice.output == output.route.name)
    channel = output.channel or next((min(v.channels(), default=0) + 1 for v in voices), 1)
    note = DRUMS["rim"] if channel == DRUM_CHANNEL + 1 else _HIGH_NOTE
    text = (
        f'ending = "stop"\n[[song]]\nscene = "base"\nbars = {BARS}\n'
        f"[outputs.{toml_key(output.route.name)}]\n[voices.measure]\n"
        f'steps = 4\npattern = ".xx."\ngate = 0.15\nvelocity = 120\n'
        f"channel = {channel}\nnotes = {note}"
    )
    own = load_performance(loaded.path, drafts={loaded.path: text})
    outputs = {
        name: each for name, each in performance.outputs.items() if each is output or each.clock
    }
    control = replace(own.performance.control, inputs=(performance.clock.input,))
    keyboard = own.performance.keyboard._replace(input=performance.clock.input)
    pattern = replace(own.performance, clock=performance.clock, outputs=outputs)
    return replace(own, performance=replace(pattern, control=control, keyboard=keyboard))


def play_pattern(
    backend: Backend, loaded: Loaded, log: Log, progress: Callable[[str], None]
) -> None:
    performance = loaded.performance
    if port := performance.outputs[performance.voices["measure"].output].route.port:
        require_device(backend, port, "output")
    if (master := performance.clock.input) and performance.clock.source == "external":
        require_device(backend, master, "input")
    daemon = Daemon(Recovery(None, loaded, 0.0, log.write), backend, log)
    deadline, bar, problem = time.monotonic() + _PATIENCE, 0, ""

    def watch() -> None:
        nonlocal bar, problem
        status = daemon.status()
        if status["state"] == "playing" and bar != status["bar"] <= BARS:
            progress(f"bar {(bar := status['bar'])} of {BARS}")
        elif bar and status["state"] != "playing":
            ending = "lost; check its cable" if status["state"] == "lost" else "stopped"
            problem = (
                "" if status["bar"] > BARS else f"the clock was {ending}, in bar {bar} of {BARS}"
            )
            daemon.quit()
        elif not bar and time.monotonic() > deadline:
            cause = (
                "no Start came" if status["clock"] else "no clock came; switch on its clock output"
            )
            problem = f"from {show(master or 'the virtual port')}, {cause}"
            daemon.quit()

    daemon.run(lambda: progress("waiting for Start"), watch)
    if problem or bar < BARS:
        raise UserError(problem or f"interrupted, in bar {bar} of {BARS}")
