from argparse import Namespace
from collections.abc import Iterator
from fractions import Fraction

from subclockd.cli.cable.load import CableLoad
from subclockd.cli.terminal import load_alone_or_explain, print_table, warn
from subclockd.cli.warnings import cable_loads, warnings_for
from subclockd.cli.wording import cycle_of, manner_of, meter_of, notes_of, pattern_of, shortened
from subclockd.errors import Mistakes, plain, show
from subclockd.score.controls.mappings import KINDS, job_of, waiting_for
from subclockd.score.events import PROGRAM_CHANGE
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.pitches import ALL_KEYS, note_name
from subclockd.score.route import Output
from subclockd.score.scene import Scene
from subclockd.score.voices.wording import counted
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER

Row = tuple[str, ...]

_ENDINGS = {
    "loop": "again",
    "stop": "it stops",
    "hold": "the last holds",
    "next-piece": "the next piece",
}


def run(arguments: Namespace) -> None:
    loaded = load_alone_or_explain(arguments.file)
    warn(loaded.warnings)
    pieces = loaded.performance.pieces
    if set_list := loaded.performance.set_list:
        verdict = f"{len(loaded.broken)} cannot be played" if loaded.broken else "OK"
        _heading(
            f"{arguments.file}: a set of {counted(len(pieces), 'piece')}; {verdict}", set_list.title
        )
    for piece in [loaded.performance.find_piece(arguments.piece)] if arguments.piece else pieces:
        name = f"{piece.piece.number}. {piece.piece.path}" if piece.piece else arguments.file
        if piece.piece:
            print()
        _heading(f"{name}: OK", piece.title)
        _describe(piece)
    if loaded.broken:
        raise Mistakes([line for error in loaded.broken for line in error])


def _heading(text: str, title: str) -> None:
    print(plain(text + (f", {show(title)}" if title else "")))


def _describe(performance: Performance) -> None:
    print_table(_overview(performance))
    loads = cable_loads(performance)
    at = f"at {performance.clock.bpm:g} BPM"
    tables = {
        ("voice", "plays", "pattern", "notes", "output", "channel", ""): _voices(performance),
        ("mapping", "from", "does"): _mappings(performance),
        ("on a DIN cable", "", f"worst note, {at}", ""): (
            row for each in loads.items() for row in _on_a_cable(performance, *each)
        ),
    }
    for heading, rows in tables.items():
        if found := list(rows):
            print()
            print_table([heading, *found])
    where = f"{performance.piece.path}: " if performance.piece else ""
    warn(where + each for each in warnings_for(performance, loads))


def _port(selector: str | None) -> str:
    return show(selector) if selector else "a virtual port"


def _channel(channel: int | None) -> str:
    return "any channel" if channel is None else f"channel {channel + 1}"


def _output(output: Output) -> str:
    text = f"{output.route.name}, to {_port(output.route.port)}"
    if output.channel:
        text += f", channel {output.channel}"
    if output.latency:
        text += f", latency {output.latency * 1000:g} ms"
    if output.send_ahead is not None:
        text += f", sends {counted(output.send_ahead / TICKS_PER_QUARTER, 'beat')} ahead"
    if output.is_din:
        text += ", on a DIN cable"
    if clock := output.clock:
        ratio = Fraction(clock.even.steps * TICKS_PER_PULSE, clock.even.length)
        text += ", with clock" + (
            f" at {ratio.numerator}:{ratio.denominator}" if ratio != 1 else ""
        )
        text += f", swing {float(50 + 50 * clock.swing):g}" if clock.swing else ""
        text += {"full": "", "start": ", Start and Stop only", "none": ", no transport"}[
            clock.transport
        ]
    return text


def _sends(scene: Scene) -> str:
    return ", ".join(
        (f"program {data[1]}" if data[0] & 0xF0 == PROGRAM_CHANGE else f"cc {data[1]} = {data[2]}")
        + f" to {route.name} on {_channel(data[0] & 0x0F)}"
        for route, data in scene.sends
    )


def _overview(performance: Performance) -> Iterator[Row]:
    clock, keyboard = performance.clock, performance.keyboard
    master = _port(clock.input) + (f" at {clock.ppqn} ppqn" if clock.ppqn != 24 else "")
    source = {
        "external": f"from {master}",
        "internal": "internal",
        "auto": f"internal until a Start from {master}",
        "link": "from Link",
    }[clock.source]
    yield (
        "clock",
        f"{source}, {clock.bpm:g} BPM"
        + (", leading Link" if clock.link else "")
        + (f", in bars of {clock.meter}" if clock.meter else ""),
    )
    yield "meter", meter_of(performance.meter)
    yield from (("output", _output(output)) for output in performance.outputs.values())
    if len(performance.scenes) > 1:
        scenes = performance.scenes.values()
        yield "scenes", ", ".join(s.name + (f" ({s.bpm:g} BPM)" if s.bpm else "") for s in scenes)
    for scene in performance.scenes.values():
        if scene.sends:
            yield "send", f"{scene.name}: {shortened(_sends(scene), 200)}"
    for name, fill in performance.fills.items():
        voices = ", ".join(fill.overrides) or "no voice"
        over = {True: ", over the knobs", False: ", under the knobs", None: ""}[fill.over_knobs]
        beats = fill.ticks and counted(round(fill.ticks / TICKS_PER_QUARTER, 3), "beat")
        yield "fill", f"{name}, {beats or counted(fill.bars, 'bar')} when fired, on {voices}{over}"
    if song := performance.song:
        length = f"{counted(len(song.scenes), 'section')}, {counted(song.ends[-1], 'bar')}"
        yield "song", f"{length}, then {_ENDINGS[song.ending]}"
    if keyboard.thru or performance.follows_keys:
        thru = f", through to {keyboard.thru.name}" if keyboard.thru else ""
        if (span := keyboard.thru_range) != ALL_KEYS:
            ends = (
                note_name(each, 0, performance.context.middle_c) for each in (span[0], span[-1])
            )
            thru += f" from {' to '.join(ends)}"
        channel = _channel(keyboard.channel) + (
            " but 10" if not keyboard.takes_drum_channel else ""
        )
        yield (
            "keyboard",
            f"from {_port(keyboard.input)}, {channel}{thru}{waiting_for(keyboard.wait)}",
        )


def _voices(performance: Performance) -> Iterator[Row]:
    for voice in performance.scenes[BASE_SCENE].voices.values():
        yield (
            voice.name,
            cycle_of(voice),
            pattern_of(voice),
            notes_of(voice, performance.context.middle_c),
            voice.output,
            ", ".join(str(channel + 1) for channel in sorted(voice.channels())),
            manner_of(voice),
        )


def _mappings(performance: Performance) -> Iterator[Row]:
    for each in performance.controls.mappings:
        (kind, number), job = each.source, job_of(each.job)
        but_drums = " but 10" if each.channel is None and each.skips_drums else ""
        source = f"{_port(each.input)}, {_channel(each.channel)}{but_drums}"
        yield f"{KINDS[kind]} {number}", source, f"{job}, latching" if each.latching else job


def _on_a_cable(performance: Performance, name: str, load: CableLoad) -> Iterator[Row]:
    for is_din, worst in ((False, load.unplanned), (True, load.planned)):
        if worst:
            size = f"{1000 * worst.seconds:.1f} ms {'off' if is_din else 'late'}"
            scene = "" if worst.scene == BASE_SCENE else f" of scene {worst.scene}"
            yield (
                name,
                f'{"with" if is_din else "without"} cable = "din"',
                f"{size}, in bar {performance.meter.position(worst.tick).bar}{scene}",
                "(as in this file)" if is_din == performance.ports[name][0].is_din else "",
            )
