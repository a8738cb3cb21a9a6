"""A MIDI file's tracks as a clip, on our ticks: as written, or warped to markers."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from subclockd.errors import InputError, show
from subclockd.files.markers.reading import Markers, read_markers
from subclockd.files.midi.clip_builder import build_clip
from subclockd.files.midi.midi_file import MidiFile
from subclockd.files.midi.smf_parser import Track
from subclockd.score.events import is_note_off, is_note_on
from subclockd.score.voices.clip import Clip
from subclockd.timebase.tempo import nearest_tick
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE

Events = Iterator[tuple[int, bytes]]

_EARLY = TICKS_PER_QUARTER // 2  # A note this far before the first marker was meant for it.
_BULK = 2**16  # events
_LONGEST = 2**48  # ticks


def tick_placer(file: MidiFile, markers: Markers | None) -> Callable[[int], int]:
    """Return what converts the file's ticks to ours: as written, or with each marker on a beat."""
    place = file.tick
    if markers:
        tempo = markers.tempo()

        def place(file_tick: int) -> int:
            return nearest_tick(tempo.beat_at(file.seconds(file_tick)))

    if place(file.end) > _LONGEST:
        raise InputError(f"{file.path}: it is too long; the limit is {_LONGEST:,} ticks")
    return place


def placed(
    events: Iterable[tuple[int, bytes]], place: Callable[[int], int], file: MidiFile
) -> Events:
    """Move events onto our ticks. Notes in the lead-in have no tick, so they are left out."""
    left_out: defaultdict[tuple[int, int], int] = defaultdict(int)
    total = 0
    for file_tick, data in events:
        tick = place(file_tick)
        if tick < -_EARLY and is_note_on(data):
            left_out[data[0] & 0x0F, data[1]] += 1
            total += 1
        elif total and is_note_off(data) and left_out[data[0] & 0x0F, data[1]]:
            left_out[data[0] & 0x0F, data[1]] -= 1
        else:
            yield max(tick, 0), data
    if total:
        file.warn(f"{total} notes are in the lead-in, before the first marker, and are left out")


def quantize_grid(text: str | None) -> int:
    if text is None:
        return 1
    match = re.fullmatch(r"1/([1-9][0-9]{0,3})(t?)", "".join(text.lower().split()))
    if match:
        grid, rest = divmod(TICKS_PER_WHOLE * (2 if match[2] else 3), 3 * int(match[1]))
        if not rest:
            return grid
    raise InputError(
        f"quantize = {show(text)}: must be a note value that is a whole number of ticks, such as "
        '"1/16", "1/32", "1/20" or the triplet "1/8t"'
    )


def read_clip(
    path: Path, track: int | str | None, markers: Path | None, grid: str | None, warnings: list[str]
) -> Clip:
    step = quantize_grid(grid)
    file = MidiFile(path, warnings)
    tracks = [each for each in (file.find_tracks(track) if track else file.tracks) if each.plays]
    if not any(each.notes for each in tracks):
        file.warn(f"track {show(track)} has no notes" if track else "it has no notes")
    place = tick_placer(file, read_markers(markers) if markers else None)
    end = max(place(max((each.end for each in tracks), default=0)), 0)
    for number, each in enumerate(tracks):
        if markers or file.division.frames:
            tracks[number] = Track()
            for event in placed(each, lru_cache(1)(place), file):
                tracks[number].append(*event)
        else:
            _rescale(each.ticks, file.division.ticks)
    return build_clip(tracks, end, step)


def _rescale(ticks: "array[int]", per_quarter: int) -> None:
    """Convert many ticks in place, as `MidiFile.tick` converts one."""
    times, rest = divmod(TICKS_PER_QUARTER, per_quarter)
    scale, half, whole = 2 * TICKS_PER_QUARTER, per_quarter - 1, 2 * per_quarter
    for at in range(0, len(ticks) if per_quarter != TICKS_PER_QUARTER else 0, _BULK):
        part = ticks[at : at + _BULK]
        scaled = [(t * scale + half) // whole for t in part] if rest else [t * times for t in part]
        ticks[at : at + _BULK] = array("q", scaled)
