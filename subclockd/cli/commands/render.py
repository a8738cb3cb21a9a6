import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace

import msgspec

from subclockd.cli.terminal import complain, load, protect, protect_recordings, warn, with_progress
from subclockd.engine.messages import Timed
from subclockd.errors import InputError
from subclockd.files.disk import replacing
from subclockd.files.division import Division
from subclockd.files.smf_parser import Track
from subclockd.files.smf_writer import name_event, write_smf
from subclockd.files.timing import kind_by_name, read_tempo
from subclockd.files.trace import read_trace
from subclockd.offline.render import render
from subclockd.offline.replay import Replay, first_bars
from subclockd.offline.unrolled import UnrolledReplay
from subclockd.score.arrangement import Selection
from subclockd.score.model import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.tempo import TempoMap

_BARS = 4


def run(arguments: Namespace) -> None:
    to_midi = bool(arguments.output) and kind_by_name(arguments.output) == "midi"
    if arguments.division and not to_midi:
        raise InputError("--division is for MIDI files; add -o OUT.mid")
    if arguments.tempo_from and (arguments.bpm or arguments.clock):
        raise InputError("--tempo-from sets the tempo, so it cannot go with --bpm or --clock")
    protect_recordings(arguments.output)
    loaded = load(arguments.file)
    protect(
        arguments.output, loaded.path, *loaded.named_files, arguments.tempo_from, arguments.clock
    )
    performance = loaded.performance
    if arguments.bpm:
        clock = msgspec.structs.replace(performance.clock, bpm=arguments.bpm)
        performance = replace(performance, clock=clock)
    selection = Selection.opening(performance, arguments.scene)
    (_against_trace if arguments.clock else _against_perfect_clock)(selection, arguments, to_midi)


def _against_perfect_clock(selection: Selection, arguments: Namespace, to_midi: bool) -> None:
    performance = selection.performance
    tempo = TempoMap.constant(performance.clock.bpm)
    if arguments.tempo_from:
        warnings: list[str] = []
        tempo = read_tempo(arguments.tempo_from, warnings)
        warn(warnings)
    end = performance.meter.bar_start((arguments.bars or _BARS) + 1)
    messages = render(selection, tempo, end)
    if arguments.output or not sys.stdout.isatty():
        messages = with_progress(messages, lambda message: message.tick / end)
    if to_midi:
        _write_midi(messages, performance, tempo, performance.meter, end, arguments)
    else:
        _write_lines(messages, arguments)


def _against_trace(selection: Selection, arguments: Namespace, to_midi: bool) -> None:
    trace, replay = read_trace(arguments.clock), Replay(selection)
    first, length = trace.first, trace.last - trace.first
    arrivals = first_bars(replay, trace, arguments.bars) if arguments.bars else iter(trace)
    if arguments.output or not sys.stdout.isatty():
        arrivals = with_progress(arrivals, lambda arrival: (arrival[0] - first) / (length or 1))
    if to_midi:
        unrolled = UnrolledReplay(replay, arrivals)
        _write_midi(
            unrolled.messages, selection.performance, unrolled.tempo, unrolled.meter, 0, arguments
        )
    else:
        _write_lines(replay.play(arrivals), arguments)
    warn(dict.fromkeys(replay.notices))
    if dropped := replay.engine.outputs.dropped:
        warn([f"{dropped} notes were dropped for being too late"])
    if not replay.engine.transport.next_pulse and not replay.engine.passes:
        warn(["nothing played: the trace has no Start (fa); see autostart under [clock]"])


def _lines(messages: Iterable[Timed]) -> Iterator[str]:
    for message in messages:
        line = {
            "seconds": round(message.seconds, 9),
            "ticks": str(message.tick),
            "output": message.route.name,
            "voice": message.voice,
            "bytes": list(message.data),
        }
        yield json.dumps(line) + "\n"


def _write_lines(messages: Iterable[Timed], arguments: Namespace) -> None:
    if not arguments.output:
        sys.stdout.writelines(_lines(messages))
        return
    with replacing(arguments.output) as file:
        file.writelines(line.encode() for line in _lines(messages))


def _write_midi(
    messages: Iterable[Timed],
    performance: Performance,
    tempo: TempoMap,
    meter: MeterMap,
    end: int,
    arguments: Namespace,
) -> None:
    tracks = {name: Track() for name in performance.scenes[BASE_SCENE].voices}
    for name, track in tracks.items():
        track.append(*name_event(name))
    for message in messages:
        if message.voice is not None:
            tracks[message.voice].append(message.tick, message.data)
            end = max(end, message.tick)
    division = arguments.division or Division()
    write_smf(arguments.output, performance.title, [*tracks.values()], tempo, meter, end, division)
    if not division.frames and (lead_in := round(tempo.seconds_at(1), 3)):
        complain(f"to line up with the recording, place {arguments.output} at {lead_in} s")
