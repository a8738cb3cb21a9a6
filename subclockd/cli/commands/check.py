from argparse import Namespace
from collections.abc import Iterator

from subclockd.cli.terminal import load, print_table, warn
from subclockd.cli.wording import cycle_of, meter_of
from subclockd.errors import plain, show
from subclockd.offline.advice import advise, cable_loads
from subclockd.offline.cable_load import CableLoad
from subclockd.score.model import BASE_SCENE
from subclockd.score.performance import Output, Performance


def run(arguments: Namespace) -> None:
    performance = load(arguments.file).performance
    print(
        plain(
            f"{arguments.file}: OK" + (f", {show(performance.title)}" if performance.title else "")
        )
    )
    print_table(_overview(performance))
    print()
    voices = performance.scenes[BASE_SCENE].voices.values()
    print_table(
        [
            ("voice", "plays", "output", "channel", ""),
            *(
                (
                    voice.name,
                    cycle_of(voice),
                    voice.output,
                    ", ".join(
                        str(n + 1) for n in sorted({channel for channel, _ in voice.pitches()})
                    ),
                    "muted" if voice.spec.mute else "",
                )
                for voice in voices
            ),
        ]
    )
    loads = cable_loads(performance)
    if rows := [row for each in loads.items() for row in _on_a_cable(performance, *each)]:
        print(f"\nthe worst note at the end of a DIN cable, at {performance.clock.bpm:g} BPM")
        print_table(rows)
    warn(advise(performance, loads))


def _on_a_cable(performance: Performance, name: str, load: CableLoad) -> Iterator[tuple[str, ...]]:
    for is_din, worst in ((False, load.unplanned), (True, load.planned)):
        if worst:
            size = f"{1000 * worst.seconds:.1f} ms {'off' if is_din else 'late'}"
            scene = "" if worst.scene == BASE_SCENE else f" of scene {worst.scene}"
            yield (
                name,
                f'{"with" if is_din else "without"} cable = "din"',
                f"{size}, in bar {performance.meter.position(worst.tick).bar}{scene}",
                "(as in this file)" if is_din == performance.outputs[name].is_din else "",
            )


def _port(selector: str | None) -> str:
    return show(selector) if selector else "a virtual port"


def _output(output: Output) -> str:
    text = f"{output.route.name}, to {_port(output.route.port)}"
    if output.latency:
        text += f", latency {output.latency * 1000:g} ms"
    return text + (", with clock" if output.clock else "")


def _overview(performance: Performance) -> list[tuple[str, str]]:
    clock, control = performance.clock, performance.control
    source = "internal" if clock.source == "internal" else f"from {_port(clock.input)}"
    rows = [("clock", f"{source}, {clock.bpm:g} BPM"), ("meter", meter_of(performance.meter))]
    rows += [("output", _output(output)) for output in performance.outputs.values()]
    if len(performance.scenes) > 1:
        rows.append(("scenes", ", ".join(performance.scenes)))
    if song := performance.song:
        rows.append(("song", f"{len(song.scenes)} sections, {song.ends[-1]} bars"))
    if control.bindings:
        port = _port(control.input) if control.input else "the clock input"
        rows.append(("control", f"{len(control.bindings)} mappings, from {port}"))
    return rows
