import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from subclockd.cli.terminal import protect, protect_recordings, warn
from subclockd.errors import InputError
from subclockd.files.markers.reading import Markers, read_markers
from subclockd.files.midi.clips import placed, tick_placer
from subclockd.files.midi.division import Division
from subclockd.files.midi.midi_file import MidiFile, track_name
from subclockd.files.midi.smf_parser import META, SMPTE_OFFSET, TEMPO, TIME_SIGNATURE, Track
from subclockd.files.midi.smf_writer import Event, can_write, write_smf
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.tempo import TempoMap
from subclockd.timebase.warp import WarpSegment, warp_segments

_REPLACED = {bytes((META, kind)) for kind in (TEMPO, TIME_SIGNATURE, SMPTE_OFFSET)}


def run(arguments: Namespace) -> None:
    if bool(arguments.take) != bool(arguments.output):
        raise InputError("a take and -o go together: warp MARKERS TAKE.mid -o OUT.mid --bpm X")
    markers = read_markers(arguments.markers)
    markers.tempo()  # This refuses a lone marker.
    if arguments.take:
        protect(arguments.output, arguments.take, arguments.markers)
        protect_recordings(arguments.output)
        division = arguments.division or Division()
        _write_take(markers, arguments.take, arguments.output, arguments.bpm, division)
    segments = warp_segments(markers.seconds, arguments.bpm)
    if arguments.json:
        _print_json(segments)
    elif not arguments.take:
        print(f"{'beat':>6} {'source s':>10} {'target s':>10} {'BPM':>9} {'rate':>7}")
        for beat, source, target, bpm, rate in segments:
            print(f"{beat:>6} {source:>10.3f} {target:>10.3f} {bpm:>9.2f} {rate:>7.3f}")


def _print_json(segments: Iterable[WarpSegment]) -> None:
    """Print the segments one at a time, since there may be millions."""
    opening = '{"segments": ['
    for segment in segments:
        fields = {key: round(value, 9) for key, value in segment._asdict().items()}
        sys.stdout.write(opening + json.dumps(fields))
        opening = ", "
    print("]}")


def _write_take(markers: Markers, take: Path, output: Path, bpm: float, division: Division) -> None:
    warnings: list[str] = []
    file = MidiFile(take, warnings)
    place = tick_placer(file, markers)

    def kept(track: Track) -> Iterator[Event]:
        for tick, data in placed(track, place, file):
            if not can_write(data):
                file.warn("a divided or malformed SysEx message is left out")
            elif data[:2] not in _REPLACED:
                yield tick, data

    # A first track that held only a title and the old timing gives way to the new one.
    first = file.tracks[0]
    only_timing = not first.plays and sum(1 for _ in kept(first)) <= bool(first.name)
    title, tracks = (track_name(first), file.tracks[1:]) if only_timing else ("", file.tracks)
    tempo, meter, end = TempoMap.constant(bpm), MeterMap(markers.meter()), max(place(file.end), 0)
    write_smf(output, title, [kept(track) for track in tracks], tempo, meter, end, division)
    warn(dict.fromkeys(warnings))
