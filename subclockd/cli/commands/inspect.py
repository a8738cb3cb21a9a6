from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf
from pathlib import Path
from typing import Any

from subclockd.cli.terminal import print_json, print_table, warn
from subclockd.engine.messages import CLOCK, CONTINUE, START, STOP
from subclockd.errors import InputError
from subclockd.files.controller_table import read_controller_table
from subclockd.files.markers.reading import read_markers
from subclockd.files.midi.midi_file import MidiFile, track_name
from subclockd.files.timing import kind_of
from subclockd.files.trace import read_arrivals
from subclockd.follow.delivery.doubled import TWO_PATHS
from subclockd.follow.reading import NO_FACTS
from subclockd.follow.summary import RESTART, summarise_stream
from subclockd.timebase.meter import MeterMap, TimeSignature

Facts = dict[str, Any]


def run(arguments: Namespace) -> None:
    path, kind = arguments.file, kind_of(arguments.file)
    if kind == "performance":
        raise InputError(f"{path}: this is a performance; `subclockd check` describes those")
    facts: Facts = {"kind": kind} | _READERS[kind](path)
    if arguments.json:
        print_json(facts)
        return
    tables = [facts.pop(key) for key in ("meter", "tracks", "controllers") if key in facts]
    print_table((key, _readable(key, value)) for key, value in facts.items())
    for rows in tables:
        print()
        print_table(
            [list(rows[0]), *(["" if v is None else v for v in row.values()] for row in rows)]
        )


def _readable(key: str, value: object) -> object:
    if isinstance(value, dict):
        return ", ".join(f"{number} {unit.replace('_', ' ')}" for unit, number in value.items())
    if isinstance(value, list):
        return " : ".join(f"{each:.2f}" for each in value)
    return value if value is not None else "none" if key in ("batch_ms", "groove") else "unknown"


def _meter(changes: Mapping[int, TimeSignature]) -> list[Facts]:
    return [{"bar": bar, "time": str(time)} for bar, time in MeterMap(changes).changes()]


def _midi(path: Path) -> Facts:
    warnings: list[str] = []
    file = MidiFile(path, warnings)
    facts = {
        "division": file.division.describe(),
        "seconds": round(file.seconds(file.end), 6),
        "notes": sum(track.notes for track in file.tracks),
        "bpm": round(file.tempo.bpm_at(1), 3),
        "meter": _meter(file.meter),
        "tracks": [
            {"track": number, "name": track_name(track), "notes": track.notes}
            for number, track in enumerate(file.tracks, start=1)
        ],
    }
    warn(warnings)
    return facts


def _markers(path: Path) -> Facts:
    markers = read_markers(path)
    times = markers.seconds
    return {
        "beats": len(times),
        "first_seconds": times[0],
        "seconds": times[-1],
        "bpm": round(60 * (len(times) - 1) / (times[-1] - times[0]), 3) if len(times) > 1 else None,
        "meter": _meter(markers.meter()),
    }


def _trace(path: Path) -> Facts:
    counts, first, last = Counter[bytes](), inf, inf

    def pulses() -> Iterator[float]:
        nonlocal first, last
        for last, data, _ in read_arrivals(path):
            if last < first:
                first = last
            if data == CLOCK:
                yield last
            elif data in (START, STOP, CONTINUE):
                counts[data] += 1
                if data != STOP:
                    yield RESTART

    count, (bpm, reading, doubled) = summarise_stream(pulses())
    clock = reading.facts() if reading else NO_FACTS
    warn([f"{path}: {TWO_PATHS}"] if doubled else [])
    return {
        "pulses": count,
        "bpm": bpm and round(bpm, 3),
        **{key: value for key, value in clock.items() if value or key != "swing"},
        "seconds": round(last - first, 6),
        "starts": counts[START],
        "stops": counts[STOP],
        "continues": counts[CONTINUE],
    }


def _controllers(path: Path) -> Facts:
    rows = [
        {
            "section": each.section,
            "name": each.name,
            "cc": each.cc,
            "nrpn": each.nrpn and f"{each.nrpn[0]}:{each.nrpn[1]}",
        }
        for each in read_controller_table(path).parameters
    ]
    return {"parameters": len(rows), "controllers": rows}


_READERS = {"midi": _midi, "markers": _markers, "trace": _trace, "controllers": _controllers}
