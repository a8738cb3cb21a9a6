"""The columns of a marker file: which holds the time, and which the beat in the bar.

SECONDS [BEAT]                 beat_this, and most annotations
START END [LABEL]              Audacity
SECONDS,LABEL                  Sonic Visualiser, whose label may be `bar.beat`
#,Name,Start,End,Length        Reaper, or any other table with a header
"""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

Row = list[str]

_NUMBER = re.compile(r"[-+−]?([.,]?\d[\d.,:e+-]*s?|nan|inf(inity)?)", re.IGNORECASE)
_SEPARATORS = {";": r"[^;]*;", "\t": r"[^\t]*[^,\t]\t", ",": r"(?!-?\d+,\d+\s+[^\s,])\S*\s*,"}
_LONGEST_ROW = 4096
_FINE_TIME = re.compile(r"-?\d+[.,]\d{3,}")
_BAR_BEAT = re.compile(r"(-?\d+)[.,:|](\d+)")
# In order of preference.
_TIME_NAMES = ("time", "seconds", "second", "sec", "start", "onset", "position", "timestamp", "t")
_BEAT_NAMES = ("beat", "beats", "label", "name", "text", "value")
_FRAME_NAMES = {"frame", "frames", "sample", "samples"}
_OTHER_NAMES = {"bar", "bars", "measure", "end", "length", "duration", "index", "n", "no", "#"}

FRAMES = "the times are sample frames, not seconds; export them in seconds"


class Layout(NamedTuple):
    time: int = 0
    beat: int | None = 1
    with_bars: bool = False  # The beat is written as `bar.beat`.


def separator_of(lines: Sequence[str]) -> str:
    """Return what separates most lines' cells. A comma comes late, as it may be decimal."""
    found = (each for each, mark in _SEPARATORS.items() if _in_most(lines, mark))
    return next(found, " ")


def _in_most(lines: Sequence[str], mark: str) -> bool:
    return 2 * sum(bool(re.match(mark, line)) for line in lines) >= max(len(lines), 1)


def split(line: str, separator: str) -> Row:
    if separator not in line or separator == " ":  # People mix tabs and spaces in one file.
        line, separator = line.replace("\t", " "), " "
    cells = next(csv.reader([line[:_LONGEST_ROW]], delimiter=separator, skipinitialspace=True))
    return [each.strip(" \t\"'") for each in cells]


def is_title(row: Row) -> bool:
    """Whether a row is a title such as "Take 1", and not a first marker with a damaged time."""
    numbers = [bool(_NUMBER.fullmatch(field)) for field in row]
    damaged = (numbers[1:2] == [True] and not row[0].isalpha()) or sum(numbers[1:3]) == 2
    return not (numbers[0] or damaged)


def from_header(row: Row) -> Layout | None:
    """Work out the columns from a header. Return None if the row names none."""
    words = [re.findall(r"[a-z#]+", field.lower()) or [""] for field in row]
    names = [each[0] for each in words]
    known = {*_TIME_NAMES, *_BEAT_NAMES, *_FRAME_NAMES, *_OTHER_NAMES}
    if 2 * sum(name in known for name in names) <= len(names):
        return None
    # "beat time" is a time, and "time (samples)" is not in seconds.
    times = (n for name in _TIME_NAMES for n, each in enumerate(words) if name in each)
    time = next((n for n in times if not _FRAME_NAMES & {*words[n]}), None)
    if time is None:
        if any(_FRAME_NAMES & {*each} for each in words):
            raise ValueError(FRAMES)
        return None
    beats = (n for name in _BEAT_NAMES for n, own in enumerate(names) if own == name and n != time)
    beat = next(beats, None)
    if beat is None and names[time + 1 :][:1] not in [[name] for name in _OTHER_NAMES]:
        beat = time + 1
    return Layout(time, beat)


def from_rows(rows: Sequence[Row], header: Layout | None) -> Layout:
    """Work out the columns from the first rows."""
    layout = header or Layout(0, 2 if _has_end_times(rows) or _has_bar_numbers(rows) else 1)
    if _counts(rows, layout.time):
        layout = _beside_row_numbers(rows, layout, is_named=header is not None)
    return layout._replace(with_bars=_has_bars_and_beats(rows, layout.beat))


def _has_bars_and_beats(rows: Sequence[Row], column: int | None) -> bool:
    places = [_BAR_BEAT.fullmatch(cell(row, column)) for row in rows]
    pairs = [(int(place[1]), int(place[2])) for place in places if place]
    counts_on = sum(b in ((a[0], a[1] + 1), (a[0] + 1, 1)) for a, b in pairwise(pairs))
    return 2 * counts_on >= max(len(pairs) - 1, 1)


def _numbers(rows: Sequence[Row], column: int) -> list[float]:
    """Return a column's numbers, or none if it holds anything else."""
    try:
        return [float(cell(row, column).replace(",", ".").replace(":", "")) for row in rows]
    except ValueError:
        return []


def _counts(rows: Sequence[Row], column: int) -> bool:
    return {b - a for a, b in pairwise(_numbers(rows, column))} == {1} and all(
        cell(row, column).isdecimal() for row in rows
    )


def _beside_row_numbers(rows: Sequence[Row], layout: Layout, is_named: bool) -> Layout:
    """Return the layout of a table whose time seems to count 1, 2, 3. Another column may be it."""
    others = [each for each in range(max(map(len, rows))) if each != layout.time]
    rising = [
        each
        for each in others
        if {b > a for a, b in pairwise(_numbers(rows, each))} == {True} and not _counts(rows, each)
    ]
    if not rising:
        return layout
    if is_named or rising[1:] or others[2:] or _has_bars_and_beats(rows, rising[0]):
        raise ValueError(
            f"column {layout.time + 1} counts the rows, and column {rising[0] + 1} rises too, so "
            'the time is in doubt; keep only the time and the beat, as in "0.52 1"'
        )
    return Layout(rising[0], next((each for each in others if each != rising[0]), None))


def cell(row: Row, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def beat_of(label: str) -> str:
    place = _BAR_BEAT.fullmatch(label)
    return str(int(place[2])) if place else label


def _has_end_times(rows: Sequence[Row]) -> bool:
    timed = [row for row in rows if all(_FINE_TIME.fullmatch(cell(row, n)) for n in (0, 1))]
    if 2 * len(timed) <= len(rows):
        return False
    spans = [[float(field.replace(",", ".")) for field in row[:2]] for row in timed]
    return all(start <= end for start, end in spans) and all(
        a[1] <= b[0] + 0.01 for a, b in pairwise(spans)
    )


def _has_bar_numbers(rows: Sequence[Row]) -> bool:
    """Whether the second column goes up by one just where the third returns to 1."""
    if len(rows) < 3 or not all(cell(row, n).isdecimal() for row in rows for n in (1, 2)):
        return False
    steps = [(int(b[1][:9]) - int(a[1][:9]), b[2] == "1") for a, b in pairwise(rows)]
    return (0, False) in steps and all(step in ((0, False), (1, True)) for step in steps)
