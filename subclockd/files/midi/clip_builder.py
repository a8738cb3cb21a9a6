"""Pairs each note of some tracks with its end, and merges them into a clip.

There may be millions of events, so the work is done a column at a time.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from itertools import compress, pairwise
from operator import sub

from subclockd.files.midi.smf_parser import SYSEX, Track, byte_table
from subclockd.score.events import (
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NEVER,
    PEDAL_DOWN,
    PEDALS,
    PITCH_BEND,
)
from subclockd.score.voices.clip import TAIL, Clip, Columns, is_ending
from subclockd.timebase.ticks import quantize

_IS_CONTROL = byte_table(lambda status: KEY_PRESSURE <= status < SYSEX)
_CHANNEL = bytes(status & 0x0F for status in range(256))
_BULK = 2**16  # events


def build_clip(tracks: Sequence[Track], end: int, grid: int) -> Clip:
    notes = _merged([_notes(track, end) for track in tracks])
    controls = _merged([_select(track, track.statuses.translate(_IS_CONTROL)) for track in tracks])
    notes.statuses[:] = notes.statuses.translate(_CHANNEL)
    played = notes.ticks
    if grid > 1:
        notes = notes._replace(ticks=array("q", (quantize(tick, grid) for tick in played)))
    last_values = {}
    if any(pedal in controls.firsts for pedal in PEDALS):
        keys = zip(controls.statuses, controls.firsts, strict=True)
        last_values = dict(zip(keys, controls.seconds, strict=True))
    return Clip(
        end=end,
        needs=max(end - TAIL, played[-1] + 1 if played else 1, _last_beginning(controls, end)),
        notes=notes,
        played=played,
        controls=controls,
        keys=set(zip(notes.statuses, notes.firsts, strict=True)),
        pedals={
            (status & 0x0F, number): value >= PEDAL_DOWN
            for (status, number), value in last_values.items()
            if status & 0xF0 == CONTROL_CHANGE and number in PEDALS
        },
        bent=[channel for channel in range(16) if PITCH_BEND | channel in controls.statuses],
    )


def _select(track: Track, wanted: bytes | bytearray) -> Columns:
    if 1 not in wanted:
        return Columns.empty()
    columns = (track.statuses, track.firsts, track.seconds)
    statuses, firsts, seconds = (bytearray(compress(column, wanted)) for column in columns)
    return Columns(array("q", compress(track.ticks, wanted)), statuses, firsts, seconds, array("q"))


def _notes(track: Track, end: int) -> Columns:
    """Of two equal notes, the first struck is the first to end. One with no end lasts the clip."""
    strikes = track.strikes()
    notes = _select(track, strikes)
    ends, count = array("q", [end]) * len(notes.ticks), 0
    sounding: list[list[deque[int]] | None] = [None] * 256  # by status, then pitch
    for channel in {status & 0x0F for status in set(notes.statuses)}:
        sounding[0x80 | channel] = sounding[0x90 | channel] = [deque() for _ in range(128)]
    for tick, status, pitch, struck in zip(
        track.ticks, track.statuses, track.firsts, strikes, strict=True
    ):
        if pitches := sounding[status]:
            if struck:
                pitches[pitch].append(count)
                count += 1
            elif waiting := pitches[pitch]:
                ends[waiting.popleft()] = tick
    return notes._replace(lengths=array("q", map(sub, ends, notes.ticks)))


def _merged(tracks: list[Columns]) -> Columns:
    """In tick order, and at one tick in the tracks' order. A stretch of time is sorted at once."""
    tracks = [track for track in tracks if track.ticks]
    if len(tracks) == 1:
        return tracks[0]
    stride = max(_BULK // max(len(tracks), 1), 64)
    marks = sorted(tick for track in tracks for tick in track.ticks[::stride])
    edges = [0, *marks[:: _BULK // stride][1:], NEVER]
    merged = Columns.empty()
    for start, stop in pairwise(edges):
        stretch = Columns.empty()
        for track in tracks:
            first, last = bisect_left(track.ticks, start), bisect_left(track.ticks, stop)
            for column, source in zip(stretch, track, strict=True):
                column += source[first:last]
        order = sorted(range(len(stretch.ticks)), key=list(stretch.ticks).__getitem__)
        for column, source in zip(merged, stretch, strict=True):
            if source:
                column.extend([source[index] for index in order])
    return merged


def _last_beginning(controls: Columns, end: int) -> int:
    """The tick of the last controller in the tail that does more than end something."""
    for index in reversed(range(bisect_right(controls.ticks, end - TAIL), len(controls.ticks))):
        if not is_ending(controls.message(index)):
            return controls.ticks[index]
    return 0
