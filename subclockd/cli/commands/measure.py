from argparse import Namespace
from contextlib import closing
from typing import Any

from subclockd.cli.complaining import complain
from subclockd.cli.terminal import (
    chosen_piece,
    load,
    print_json,
    progress_bar,
    protect,
    require_picture,
    warn,
)
from subclockd.daemon.control.finding import live_sockets
from subclockd.daemon.log import Log, to_stderr
from subclockd.errors import InputError, UserError, find_name, plain, show
from subclockd.files.performance.writing import toml_key
from subclockd.files.timing import kind_by_name
from subclockd.follow.summary import TraceSummary
from subclockd.installing import needs_extra
from subclockd.measure.loop import measure_loop
from subclockd.measure.playing import pattern_for, play_pattern
from subclockd.midi.choose import open_backend
from subclockd.score.performance import Performance
from subclockd.score.route import Output

_DIN_NOTE = 0.96  # ms
_INSTRUCTIONS = """\
1. On the drum machine, make a bar of 4/4 with one short, sharp sound on beat 1, such as a rim shot.
2. On the synth of output {name}, choose a short sound with a sharp attack, and no echo.
3. Put a phone equally far from the two loudspeakers: sound takes 3 ms to go a metre.
4. Start recording, then press Start. The synth plays beats 2 and 3, for 8 bars."""


def run(arguments: Namespace) -> None:
    if arguments.picture:
        require_picture(arguments.picture)
        protect(arguments.picture, arguments.file)
    if not arguments.output:
        if arguments.loop or kind_by_name(arguments.file) == "performance":
            raise InputError("say which output to measure, with --output NAME")
        _recording(arguments)
        return
    if not arguments.loop and (arguments.picture or arguments.json):
        raise InputError(
            "this only plays the pattern; -o and --json go with the recording, or --loop"
        )
    loaded = load(arguments.file)
    performance = chosen_piece(loaded, arguments.piece)
    output = performance.outputs[find_name(arguments.output, performance.outputs, "output")]
    warn(["a daemon is running, and its notes may be in the way"] if live_sockets() else [])
    if arguments.loop:
        _loop(arguments, performance, output)
        return
    print(_INSTRUCTIONS.format(name=plain(show(output.route.name))), flush=True)
    with closing(open_backend(arguments.backend)) as backend, closing(Log(to_stderr)) as log:
        play_pattern(backend, pattern_for(loaded, performance, output), log, complain)
    print("Stop recording, copy the recording here, and run `subclockd measure RECORDING`.")
    print(f"Add what it finds to latency_ms = {1000 * output.latency:g}, under {_table(output)}.")


def _table(output: Output) -> str:
    return plain(f"[outputs.{toml_key(output.route.name)}]")


def _loop(arguments: Namespace, performance: Performance, output: Output) -> None:
    if not output.route.port:
        raise InputError(f"output {show(output.route.name)} is a virtual port; give it a port")
    clock = performance.clock.input if performance.clock.follows_a_master else None
    with closing(open_backend(arguments.backend)) as backend, progress_bar("measuring") as progress:
        loop = measure_loop(backend, output.route, arguments.loop, clock, progress)
    if arguments.picture:
        from subclockd.cli.plots import canvas, measured

        with canvas.drawing(arguments.picture) as figure:
            measured.draw_loop(figure, loop)
    facts, master = _facts(loop.late, loop.spread, len(loop.delays)), _master(loop.master)
    if arguments.json:
        print_json(facts | {"lost": loop.lost, "master": master})
        return
    worst = 1000 * max(abs(delay - loop.late) for delay in loop.delays)
    print(
        f"Out and back takes {facts['late_ms']:.2f} ms, over {facts['notes']} notes"
        + (f"; {loop.lost} were lost" if loop.lost else "")
        + "."
    )
    print(f"They vary by {facts['spread_ms']:.2f} ms, and the worst by {worst:.2f}.")
    if master:
        kind, bpm, jitter = master["clock_kind"], master["bpm"], master["jitter_ms"]
        print(f"The master is {kind}, at {bpm:.1f} BPM, with {jitter:.2f} ms of jitter.")
    elif clock:
        print(plain(f"No clock came from {show(clock)}; start it, to learn how steady it is."))
    # The loop has a pulse's way in and a note's way out; `cable` makes up for a note's bytes.
    latency = max(facts["late_ms"] - (_DIN_NOTE if output.is_din else 0), 0)
    print(f"Before the synth's own delay, that makes, under {_table(output)}:")
    print(f"latency_ms = {min(latency, 100):.1f}")


def _facts(late: float, spread: float, notes: int) -> dict[str, Any]:
    return {"late_ms": round(1000 * late, 2), "spread_ms": round(1000 * spread, 2), "notes": notes}


def _master(found: TraceSummary | None) -> dict[str, Any] | None:
    if not (found and found.bpm and found.reading):
        return None
    return {"bpm": round(found.bpm, 2)} | found.reading.facts()


def _recording(arguments: Namespace) -> None:
    try:
        from subclockd.measure.audio import read_audio
        from subclockd.measure.recording import SURE, measure_recording
    except (ImportError, OSError) as error:
        raise UserError(needs_extra("reading a recording", "measure", error)) from None
    with progress_bar("reading") as progress:
        audio = read_audio(arguments.file, progress)
    try:
        found = measure_recording(audio)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    if arguments.picture:
        from subclockd.cli.plots import canvas, measured

        with canvas.drawing(arguments.picture) as figure:
            measured.draw_recording(figure, audio, found)
    facts, doubt = _facts(found.late, found.spread, len(found.notes)), round(1000 * found.doubt, 2)
    if arguments.json:
        print_json(
            facts
            | {"uncertain_ms": doubt, "sure": found.doubt <= SURE, "bpm": round(60 / found.beat, 2)}
        )
        return
    late = round(facts["late_ms"], 1)
    side = "behind" if late >= 0 else "ahead of"
    print(f"The synth is {abs(late):.1f} ms {side} the drums.")
    print(f"Its {facts['notes']} notes vary by {facts['spread_ms']:.1f} ms.")
    if found.doubt > SURE:
        print(f"That is uncertain by {doubt:.1f} ms; sounds that begin more sharply would help.")
    print(f"Add {late:g} to its output's latency_ms. If it has none yet:\nlatency_ms = {late:g}")
