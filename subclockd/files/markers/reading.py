"""Beat markers: a line per beat, with its time and perhaps its number in the bar."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path
from unicodedata import normalize

from subclockd.errors import InputError, show
from subclockd.files.markers.table import (
    FRAMES,
    Layout,
    Row,
    beat_of,
    cell,
    from_header,
    from_rows,
    is_title,
    separator_of,
    split,
)
from subclockd.files.text import numbered, read_text
from subclockd.timebase.meter import COMMON_TIME, MOST_BEATS, TimeSignature
from subclockd.timebase.tempo import TempoMap

LIMIT_MIB = 32

_LATEST = 1e7  # seconds
_CLOSEST = 1e-6
_LONGEST_BEAT = 100  # seconds
_SAMPLE = 200  # rows that the layout is judged from
_LINE = re.compile(r"^.*", re.MULTILINE)
_NUMERIC = re.compile(r"[-+−]?\d+([.,]\d*)?([eE][-+]?\d{1,2})?")
_CLOCK_TIME = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):(\d\d?(?:[.,]\d+)?)")
_MEASURES = re.compile(r"\d+\.\d+\.\d+|\d+(:\d+){3}")
_REAPER = re.compile(r'(?<![^\n" ])#(?=[" ]*[,;\t][" ]*Name[" ]*[,;\t])', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"^#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)", re.MULTILINE)
_MOST_HEADER_LINES = 10
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_DECIMAL = re.compile(r"\d[.,]\d")
_DIGIT = re.compile(r"\d")
_USE_A_POINT = "if the time has a decimal comma, write a decimal point"
_BAD_BEAT = f"the beat in the bar must be a whole number, 1 to {MOST_BEATS}; {_USE_A_POINT}"

_Line = tuple[int, str, Row]


@dataclass(frozen=True)
class Markers:
    path: Path
    seconds: "array[float]"
    downbeats: "array[int]"  # indexes into `seconds`

    def tempo(self) -> TempoMap:
        if len(self.seconds) < 2:
            raise InputError(f"{self.path}: a tempo needs at least two markers, and there is one")
        return TempoMap.from_markers(self.seconds)

    def meter(self) -> dict[int, TimeSignature]:
        """Work out the meter from the gaps between downbeats. A pickup is a short first bar."""
        edges = self.downbeats
        if edges and edges[0] > 0:
            edges = array("q", [0]) + edges
        changes: dict[int, TimeSignature] = {}
        last = 0
        for bar, (start, end) in enumerate(pairwise(edges), start=1):
            if end - start > MOST_BEATS:
                raise InputError(
                    f"{self.path}: bar {bar} has {end - start} beats; the limit is {MOST_BEATS}"
                )
            if end - start != last:
                last = end - start
                changes[bar] = TimeSignature((last,), 4)
        if len(self.downbeats) == 1 and changes:
            changes[2] = COMMON_TIME  # A pickup says nothing about the bars after it.
        return changes or {1: COMMON_TIME}


def read_markers(path: Path) -> Markers:
    markers = Markers(path, array("d"), array("q"))
    text = normalize("NFKC", read_text(path, LIMIT_MIB, "a marker file"))
    if failed := _SPREADSHEET_ERROR.search(text):  # Such an error would pass for a comment.
        line_number = text.count("\n", 0, failed.start()) + 1
        raise InputError(f"{path}: line {line_number}: {failed[0]} is not a time in seconds")
    try:
        layout, rows = _table(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    seconds, beat, no_points = markers.seconds, 0, "." not in text
    is_count, too_high = True, None
    for number, line, row in rows:
        try:
            time, label = _time(cell(row, layout.time)), cell(row, layout.beat)
            previous, beat = beat, _beat(beat_of(label) if layout.with_bars else label, line)
            # "1,5" is second 1 and beat 5 only if the beats count on.
            counts_on = not seconds or (beat in (1, previous + 1) and time > seconds[-1])
            if no_points and not counts_on and _DECIMAL_COMMA.fullmatch(line):
                raise ValueError(f"the beats or times are out of order; {_USE_A_POINT}")
            if seconds and time < seconds[-1] + _CLOSEST:
                raise ValueError(f"the time is out of order; it must come after {seconds[-1]}")
        except ValueError as error:
            raise InputError(f"{path}: line {number}: {show(line)}: {error}") from None
        is_count &= not seconds or beat > previous or not beat
        if beat > MOST_BEATS:
            too_high = too_high or f"{path}: line {number}: {show(line)}: {_BAD_BEAT}"
        elif beat == 1:
            markers.downbeats.append(len(seconds))
        seconds.append(time)
        beat = beat or previous
    if not seconds:
        raise InputError(f'{path}: no markers; a line is seconds and the beat, as in "0.52 1"')
    if too_high and not is_count:
        raise InputError(too_high)
    if is_count:
        del markers.downbeats[:]
    _refuse_frames(markers)
    return markers


def _table(text: str) -> tuple[Layout, Iterator[_Line]]:
    # Reaper's header would pass for a comment, and a sharp in one of its names for another.
    if reaper := _REAPER.search(text[:4096]):
        text = f"{text[: reaper.start()]}index{text[reaper.end() :].replace('#', '♯')}"
    lines = (each for each in numbered(m[0] for m in _LINE.finditer(text)) if each[1][0] != "\\")
    sample = list(islice(lines, _SAMPLE))
    separator = separator_of([line for _, line in sample if _DIGIT.search(line)])
    rows = ((n, line, split(line, separator)) for n, line in chain(sample, lines))
    rows = (each for each in rows if any(each[2]) and not (reaper and each[2][0][:1] == "R"))
    header, first = None, list(islice(rows, _SAMPLE))
    for _ in range(_MOST_HEADER_LINES):
        if not first or not is_title(first[0][2][header.time if header else 0 :] or [""]):
            break
        if header and _DECIMAL.search(first[0][1]):
            break  # Under the header, a row with a time in it is a marker, however damaged.
        header = from_header(first.pop(0)[2]) or header
    return from_rows([row for _, _, row in first], header), chain(first, rows)


def _refuse_frames(markers: Markers) -> None:
    gaps = sorted(later - earlier for earlier, later in pairwise(markers.seconds[:_SAMPLE]))
    if gaps and gaps[len(gaps) // 2] > _LONGEST_BEAT:
        raise InputError(
            f"{markers.path}: beats {gaps[len(gaps) // 2]:,.0f} apart cannot be in seconds; "
            "these look like sample frames or milliseconds, so export them in seconds"
        )


def _time(field: str) -> float:
    if clock := _CLOCK_TIME.fullmatch(field):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + _number(clock[3], "seconds")
    if _MEASURES.fullmatch(field):
        raise ValueError("the time is in bars or video frames; export it in seconds")
    if field.isdecimal() and float(field) > _LATEST:
        raise ValueError(FRAMES)
    return _number(field, "the time in seconds")


def _number(field: str, what: str) -> float:
    try:
        number = float(field.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{show(field)} is not a number; it should be {what}") from None
    if not abs(number) <= _LATEST:
        raise ValueError(f"{what} must be at most {_LATEST:,.0f}")
    return number


def _beat(label: str, line: str) -> int:
    """Return the beat number in a label, or 0 if it is no number."""
    if not _NUMERIC.fullmatch(label):
        return 0
    beat = float(label.replace(",", ".").replace("−", "-"))
    # In "1,046" these are the decimals of a time.
    decimals = _DECIMAL_COMMA.fullmatch(line) and len(label) > 1 and label[0] == "0"
    if not 0 <= beat <= _LATEST or beat != int(beat) or decimals:
        raise ValueError(_BAD_BEAT)
    return int(beat)
