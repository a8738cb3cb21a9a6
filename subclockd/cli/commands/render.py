import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import msgspec

from subclockd.cli.complaining import complain
from subclockd.cli.terminal import (
    chosen_piece,
    load,
    protect,
    protect_recordings,
    warn,
    with_progress,
)
from subclockd.engine.messages import Timed
from subclockd.errors import InputError
from subclockd.export.tracks import as_tracks, ending_at, markers
from subclockd.export.unrolled import UnrolledReplay
from subclockd.files.disk import replacing
from subclockd.files.midi.division import Division
from subclockd.files.midi.smf_writer import Event, write_smf
from subclockd.files.midi.sound import LONGEST, RING_OUT, Synth
from subclockd.files.timing import kind_by_name, read_tempo
from subclockd.files.trace import read_trace
from subclockd.offline.render import render
from subclockd.offline.replay import Arrival, Replay, first_bars
from subclockd.score.live.state import LiveState
from subclockd.score.performance import Performance
from subclockd.score.reading.playlist import playlist, whole_bars
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.tempo import TempoMap, nearest_tick, tick_to_beat

_OTHER_SOUNDS = (".mp3", ".flac", ".ogg", ".aif", ".aiff", ".m4a")


def run(arguments: Namespace) -> None:
    output, tempo_from = arguments.output, arguments.tempo_from
    to_sound = bool(output) and output.suffix.lower() == ".wav"
    to_midi = bool(output) and kind_by_name(output) == "midi"
    if arguments.division and not to_midi:
        raise InputError("--division is for MIDI files; add -o OUT.mid")
    if arguments.soundfont and not to_sound:
        raise InputError("--soundfont is for sound; add -o OUT.wav")
    if output and output.suffix.lower() in _OTHER_SOUNDS:
        raise InputError(f"{output}: sound is written as .wav only")
    if tempo_from and not tempo_from.exists() and re.fullmatch(r"\d+([.,]\d*)?", str(tempo_from)):
        raise InputError(f"for a tempo, write --bpm {tempo_from}; --tempo-from takes a file")
    if arguments.tempo_from and (arguments.bpm or arguments.clock):
        raise InputError("--tempo-from sets the tempo, so it cannot go with --bpm or --clock")
    protect_recordings(arguments.output)
    loaded = load(arguments.file)
    protect(
        arguments.output, loaded.path, *loaded.named_files, arguments.tempo_from, arguments.clock
    )
    performance = chosen_piece(loaded, arguments.piece, is_all_played=bool(arguments.clock))
    if arguments.bpm:
        performance = performance.changed(
            lambda piece: replace(
                piece, clock=msgspec.structs.replace(piece.clock, bpm=arguments.bpm)
            )
        )
    live_state = LiveState.opening(performance, arguments.scene)
    arguments.synth = Synth(arguments.soundfont) if to_sound else None
    play = _against_trace if arguments.clock else _against_perfect_clock
    play(live_state, arguments, to_midi or to_sound)


def _against_perfect_clock(live_state: LiveState, arguments: Namespace, to_midi: bool) -> None:
    performance = live_state.performance
    end, meter, tempo = playlist(live_state, arguments.bars or whole_bars(live_state))
    if arguments.tempo_from:
        warnings: list[str] = []
        tempo = read_tempo(arguments.tempo_from, warnings)
        warn(warnings)
    if arguments.synth:
        _check_length(tempo.seconds_at(tick_to_beat(end)))
    messages = render(live_state, tempo, end, is_whole=to_midi)
    if arguments.output or not sys.stdout.isatty():
        messages = with_progress(messages, lambda message: message.tick / end)
    if to_midi:
        messages = messages if arguments.synth else ending_at(messages, end)
        _write_midi(messages, performance, tempo, meter, end, arguments, markers(live_state, end))
    else:
        _write_lines(messages, arguments)


def _against_trace(live_state: LiveState, arguments: Namespace, to_midi: bool) -> None:
    trace, replay = read_trace(arguments.clock), Replay(live_state)
    first, length = trace.first, trace.last - trace.first
    arrivals: Iterator[Arrival] = trace.with_inputs()
    if arguments.bars:
        arrivals = first_bars(replay, arrivals, arguments.bars)
    if arguments.output or not sys.stdout.isatty():
        arrivals = with_progress(arrivals, lambda arrival: (arrival[0] - first) / (length or 1))
    if to_midi:
        unrolled = UnrolledReplay(replay, arrivals)
        _write_midi(
            unrolled.messages, live_state.performance, unrolled.tempo, unrolled.meter, 0, arguments
        )
    else:
        _write_lines(replay.play(arrivals), arguments)
    warn(dict.fromkeys(replay.notices))
    if dropped := replay.engine.outputs.dropped:
        warn([f"{dropped} notes were dropped for being too late"])
    if not replay.engine.transport.next_pulse and not replay.engine.passes:
        warn(["nothing played: the trace has no Start (fa); see autostart under [clock]"])


def _check_length(seconds: float) -> None:
    if seconds > LONGEST:
        raise InputError(
            f"that is {seconds / 3600:,.0f} hours; the limit for sound is {LONGEST // 3600}"
        )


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
    sections: Iterable[Event] = (),
) -> None:
    # FluidSynth is silent on over 128 tracks.
    tracks, end = as_tracks(messages, performance, end, as_one=bool(arguments.synth))
    division = arguments.division or Division()

    def write(path: Path) -> None:
        write_smf(path, performance.title, [*tracks], tempo, meter, end, division, sections)

    if arguments.synth:
        seconds = tempo.seconds_at(tick_to_beat(end))
        _check_length(seconds)
        end = nearest_tick(tempo.beat_at(seconds + RING_OUT))
        arguments.synth.write(arguments.output, write)
    else:
        write(arguments.output)
    if not division.frames and (lead_in := round(tempo.seconds_at(1), 3)):
        complain(f"to line up with the recording, place {arguments.output} at {lead_in} s")
