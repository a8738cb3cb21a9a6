"""Pairs each note of some tracks with its end, and merges them into a clip.

There may be millions of events, so the work is done a column at a time.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Sequence
from heapq import merge
from itertools import compress, pairwise
from operator import sub

from subclockd.files.midi.mode_messages import without_mode_messages
from subclockd.files.midi.smf_parser import SYSEX, Track, byte_table
from subclockd.score.events import CONTROL_CHANGE, KEY_PRESSURE, NEVER, setting_of
from subclockd.score.parameters import DATA_ENTRY, Parameters
from subclockd.score.voices.clip import TAIL, Clip, Columns, is_ending
from subclockd.timebase.ticks import TICKS_PER_QUARTER, quantize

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
        _keep_apart(notes, played, -(-(end - TAIL) // TICKS_PER_QUARTER) * TICKS_PER_QUARTER)
    needs = max(end - TAIL, played[-1] + 1 if played else 1, _last_beginning(controls, end))
    controls = without_mode_messages(controls, notes, played)
    return Clip(
        end=end,
        needs=needs,
        notes=notes,
        played=played,
        controls=controls,
        keys=set(zip(notes.statuses, notes.firsts, strict=True)),
        settings=(settings := _settings(controls)),
        parameters=_parameters(controls, settings),
        longest=max(notes.lengths, default=0),
    )


def _settings(controls: Columns) -> "dict[bytes, array[int]]":
    found: defaultdict[tuple[int, int], array[int]] = defaultdict(lambda: array("i"))
    for index, (status, number) in enumerate(zip(controls.statuses, controls.firsts, strict=True)):
        found[status, number if status & 0xF0 == CONTROL_CHANGE else 0].append(index)
    return {setting_of(bytes(k)): each for k, each in found.items() if k[0] & 0xF0 != KEY_PRESSURE}


def _parameters(
    controls: Columns, settings: "dict[bytes, array[int]]"
) -> "dict[tuple[bytes, ...], array[int]]":
    found: defaultdict[tuple[bytes, ...], array[int]] = defaultdict(lambda: array("i"))
    numbers, parameters = (*DATA_ENTRY, *range(98, 102)), Parameters()
    own = (places for key, places in settings.items() if key[1:] and key[1] in numbers)
    for index in merge(*own):
        data = controls.message(index)
        if (messages := parameters.whole(data)[1]) and data[1] in DATA_ENTRY:
            found[*messages[:-1], data[:2]].append(index)
    return dict(found)


def _keep_apart(notes: Columns, played: "array[int]", loop: int) -> None:
    """Shorten each quantized note that would overlap one which it did not overlap as played."""
    for channel in set(notes.statuses):
        own = array("i", (n for n, status in enumerate(notes.statuses) if status == channel))
        for index in own:
            end = played[index] + max(notes.lengths[index], 1)
            laps, into = divmod(end, max(loop, played[-1] + 1))
            place = bisect_left(own, into, key=played.__getitem__)
            laps, following = (laps + 1, own[0]) if place == len(own) else (laps, own[place])
            start = notes.ticks[following] + laps * max(loop, played[-1] + 1)
            notes.lengths[index] = min(notes.lengths[index], max(start - notes.ticks[index], 1))


def _select(track: Track, wanted: bytes | bytearray) -> Columns:
    if 1 not in wanted:
        return Columns.empty()
    columns = (track.statuses, track.firsts, track.seconds)
    statuses, firsts, seconds = (bytearray(compress(column, wanted)) for column in columns)
    return Columns(array("q", compress(track.ticks, wanted)), statuses, firsts, seconds, array("q"))


def _notes(track: Track, end: int) -> Columns:
    """Pair a track's note-ons with their ends.

    Of two equal notes, the first struck is the first to end. One with no end lasts the clip.
    """
    strikes = track.strikes()
    notes = _select(track, strikes)
    ends, count = array("q", [end]) * len(notes.ticks), 0
    # The sounding notes are kept by status, and then by pitch.
    sounding: list[list[deque[int]] | None] = [None] * 256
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
    """Merge tracks in tick order, and at one tick in their own order, a stretch at a time."""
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
    """Return the tick of the last controller in the tail that does more than end something."""
    for index in reversed(range(bisect_right(controls.ticks, end - TAIL), len(controls.ticks))):
        if not is_ending(controls.message(index)):
            return controls.ticks[index]
    return 0
