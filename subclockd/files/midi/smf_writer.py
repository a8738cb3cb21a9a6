"""Writes type 1 MIDI files, in either kind of time division."""

from collections.abc import Iterable, Iterator
from heapq import merge
from io import BytesIO
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import mido

from subclockd.errors import InputError
from subclockd.files.disk import replacing
from subclockd.files.midi.division import Division
from subclockd.files.midi.smf_parser import (
    END_OF_TRACK,
    META,
    SMPTE_OFFSET,
    SYSEX,
    SYSEX_ESCAPE,
    TEMPO,
    TIME_SIGNATURE,
    TRACK_NAME,
)
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.tempo import TempoMap, nearest_tick, tick_to_beat
from subclockd.timebase.ticks import (
    TICKS_PER_PULSE,
    TICKS_PER_QUARTER,
    divide,
    round_ties_down,
)

Event = tuple[int, bytes]  # a tick at 960, and bytes as `Track` holds them

MARKER, DEVICE_NAME = 0x06, 0x09
_SLOWEST_TEMPO = 0xFFFFFF  # microseconds per quarter
_LONGEST_DELTA = 0x0FFFFFFF
_MOST_BRIDGES = 2**16
_MOST_TRACKS = 32767
_SECONDS_A_DAY = 86400


def text_event(tick: int, kind: int, text: str) -> Event:
    """Build a text event in UTF-8, which mido's own text events cannot hold."""
    return tick, bytes((META, kind)) + text.encode(errors="replace")


def name_event(name: str) -> Event:
    return text_event(0, TRACK_NAME, name)


def can_write(data: bytes) -> bool:
    """Whether mido can write a message. SysEx has to be whole, in one event."""
    if data[0] not in (SYSEX, SYSEX_ESCAPE):
        return True
    return data[0] == SYSEX and data[-1] == SYSEX_ESCAPE and data[1:-1].isascii()


def write_smf(
    path: Path,
    title: str,
    tracks: list[Iterable[Event]],
    tempo: TempoMap,
    meter: MeterMap,
    end: int,
    division: Division,
    markers: Iterable[Event] = (),
) -> None:
    file = _midi_file(str(path), title, tracks, tempo, meter, end, division, markers)
    with replacing(path) as out:
        file.save(file=out)


def smf_in_memory(
    title: str,
    tracks: list[Iterable[Event]],
    tempo: TempoMap,
    meter: MeterMap,
    end: int,
    markers: Iterable[Event] = (),
) -> Any:
    """Build a MIDI file, and return it as mido would read it from the disk."""
    _midi_file("the MIDI file", title, tracks, tempo, meter, end, Division(), markers).save(
        file=(saved := BytesIO())
    )
    return mido.MidiFile(file=BytesIO(saved.getvalue()), charset="utf-8")


def _midi_file(
    path: str,
    title: str,
    tracks: list[Iterable[Event]],
    tempo: TempoMap,
    meter: MeterMap,
    end: int,
    division: Division,
    markers: Iterable[Event] = (),
) -> Any:
    """Build a MIDI file that can be saved once. Its first track has the title, tempo and meter."""
    if len(tracks) >= _MOST_TRACKS:
        raise InputError(f"{path}: {len(tracks):,} tracks; the limit is {_MOST_TRACKS - 1:,}")
    lead_in = max(tempo.seconds_at(1), 0.0)
    origin = tempo.seconds_at(1) - lead_in

    def file_tick(tick: int) -> int:
        if division.frames is None:
            return divide(tick * division.ticks, TICKS_PER_QUARTER)
        seconds = tempo.seconds_at(tick_to_beat(tick)) - origin
        return round_ties_down(round(seconds * division.ticks_per_second, 6))

    def messages(events: Iterable[Event]) -> Iterator[Any]:
        previous = 0
        for tick, data in events:
            # In a frame-timed file, names and such still come first, ahead of any lead-in.
            at = max(file_tick(tick), previous) if tick or data[0] != META else previous
            yield from _after(at - previous, data, path)
            previous = at
        yield from _after(max(file_tick(end) - previous, 0), bytes((META, END_OF_TRACK)), path)

    heading = [name_event(title)] if title else []
    if lead_in >= 1e-3 and division.frames is None:
        heading.append(_offset_event(lead_in))
    timing = merge(_signatures(meter, end), _tempos(tempo, end), markers, key=itemgetter(0))
    file = mido.MidiFile(type=1, ticks_per_beat=division.signed_header)
    file.tracks = [messages(events) for events in ([*heading, *timing], *tracks)]
    return file


def _after(silence: int, data: bytes, path: str) -> Iterator[Any]:
    """Yield a message after a silence.

    One too long for a delta is bridged with empty text events.
    """
    bridges, rest = divmod(silence, _LONGEST_DELTA)
    if bridges > _MOST_BRIDGES:
        raise InputError(f"{path}: a silence is too long for a MIDI file; use a smaller --division")
    yield from (mido.MetaMessage("text", time=_LONGEST_DELTA) for _ in range(bridges))
    yield _message(data, rest)


def _message(data: bytes, delta: int) -> Any:
    if data[:2] == bytes((META, END_OF_TRACK)):
        return mido.MetaMessage("end_of_track", time=delta)
    if data[0] == META:
        return mido.UnknownMetaMessage(data[1], data[2:], time=delta)
    if data[0] == SYSEX:
        return mido.Message("sysex", data=data[1:-1], time=delta)
    return mido.Message.from_bytes(data, time=delta)


def _offset_event(seconds: float) -> Event:
    """Build the SMPTE offset that says where tick 0 lies on a recording, at 25 frames a second."""
    frames, hundredths = divmod(round(seconds % _SECONDS_A_DAY * 2500), 100)
    whole, frame = divmod(frames, 25)
    clock = (0x20 | whole // 3600, whole // 60 % 60, whole % 60, frame, hundredths)
    return 0, bytes((META, SMPTE_OFFSET, *clock))


def _signatures(meter: MeterMap, end: int) -> Iterator[Event]:
    for bar, signature in meter.changes(meter.position(max(end - 1, 0)).bar):
        power = signature.denominator.bit_length() - 1
        click = signature.beat_ticks // TICKS_PER_PULSE
        yield meter.bar_start(bar), bytes((META, TIME_SIGNATURE, signature.beats, power, click, 8))


def _tempos(tempo: TempoMap, end: int) -> Iterator[Event]:
    """Yield the tempo events. Each makes up for the rounding before it, so time does not drift."""
    corners = [0]
    for beat, _ in tempo.points():
        if corners[-1] >= max(end, 1):
            break
        if (tick := nearest_tick(beat)) > corners[-1]:
            corners.append(tick)
    written, previous = tempo.seconds_at(1), 0
    for start, stop in pairwise([*corners, corners[-1] + TICKS_PER_QUARTER]):
        if start >= max(end, 1):
            return
        quarters = (stop - start) / TICKS_PER_QUARTER
        exact = (tempo.seconds_at(tick_to_beat(stop)) - written) / quarters * 1e6
        microseconds = min(max(round_ties_down(exact), 1), _SLOWEST_TEMPO)
        if abs(exact - previous) * quarters < 20 or abs(exact - previous) <= 1:
            microseconds = previous or microseconds  # The change is not worth an event.
        written += microseconds * quarters / 1e6
        if microseconds != previous:
            yield start, bytes((META, TEMPO)) + microseconds.to_bytes(3)
        previous = microseconds
