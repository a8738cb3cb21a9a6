"""Tempo and meter from either kind of file that has them: MIDI files and beat markers."""

from itertools import islice
from pathlib import Path
from typing import Literal

from subclockd.files.controller_table import is_another_programs_list, is_controller_table
from subclockd.files.disk import read_start
from subclockd.files.markers.reading import read_markers
from subclockd.files.midi.midi_file import MidiFile
from subclockd.files.text import numbered, read_lines
from subclockd.files.trace import LIMIT_MIB
from subclockd.timebase.meter import TimeSignature
from subclockd.timebase.tempo import TempoMap

Kind = Literal["midi", "markers", "trace", "performance", "controllers"]
_SUFFIXES: dict[str, Kind] = {
    **dict.fromkeys((".mid", ".midi", ".kar", ".rmi", ".smf"), "midi"),
    ".beats": "markers",
    ".trace": "trace",
    ".toml": "performance",
}
_TRANSPORT_BYTES = {"f8", "fa", "fb", "fc", "f2", "fe"}
_SAMPLE = 5000  # lines


def kind_by_name(path: Path) -> Kind | None:
    return _SUFFIXES.get(path.suffix.lower())


def kind_of(path: Path) -> Kind:
    """Tell a file's kind by its name or, failing that, by how it starts."""
    if kind := kind_by_name(path):
        return kind
    if read_start(path).startswith((b"MThd", b"RIFF")):
        return "midi"
    start = list(islice(read_lines(path, LIMIT_MIB, "markers, a trace or a table"), _SAMPLE))
    if is_another_programs_list(path, "\n".join(start)):
        return "controllers"
    if is_controller_table(text := "\n".join(start)):
        return "controllers"
    lines = [line.lower() for _, line in numbered(start)]
    if any(line.startswith("[") for line in lines):
        return "performance"
    words = {word.removeprefix("0x") for line in lines for word in line.split()[1:2]}
    return "trace" if words & _TRANSPORT_BYTES or "subclockd trace" in text else "markers"


def read_meter(path: Path, warnings: list[str]) -> dict[int, TimeSignature]:
    return MidiFile(path, warnings).meter if kind_of(path) == "midi" else read_markers(path).meter()


def read_tempo(path: Path, warnings: list[str]) -> TempoMap:
    return MidiFile(path, warnings).tempo if kind_of(path) == "midi" else read_markers(path).tempo()
