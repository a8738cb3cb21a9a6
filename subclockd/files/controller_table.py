"""Reads a table of an instrument's controllers, as MIDI Guide or a spreadsheet saves it."""

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from subclockd.errors import InputError, show
from subclockd.files.text import read_text
from subclockd.score.controller_names import ALL_VALUES, ControllerNames, Parameter

LIMIT_MIB = 4
_NAME_COLUMNS, _NUMBER_COLUMNS = ("parametername", "name"), ("ccmsb", "cc")
_OTHER_LISTS = (".ins", ".cki", ".midnam")
_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 20
_MARKER_COLUMNS = re.compile(r"time|sec\b|seconds?|start|onset|position|frame|sample|\bt\b|\b\d")
_NUMBER = re.compile(r"'?(?:cc ?#?|#)? ?0*(\d{1,5}(?:[.,]\d*)?(?:e\+?0*\d)?)", re.IGNORECASE)
_BLANKS = ("", "-", "–", "—", "n/a", "na", "#n/a", "none", "null", "nan")


def is_controller_table(text: str) -> bool:
    """Whether a file begins with a column of such a table, and with none for a marker's time."""
    own = {*_NAME_COLUMNS, *_NUMBER_COLUMNS, "manufacturer", "controller", "parameter"}
    return any(
        None not in _wanted(names)
        or (names[1:] and own.intersection(names) and not _MARKER_COLUMNS.search(" ".join(names)))
        for _, _, names in _headers(text)
    )


def is_another_programs_list(path: Path, text: str) -> bool:
    """Whether a file is Cakewalk's, Cirklon's or the MIDI Association's list of names."""
    return path.suffix.lower() in _OTHER_LISTS or text.lstrip().startswith(("<", "{"))


def read_controller_table(path: Path) -> ControllerNames:
    text = read_text(path, LIMIT_MIB, "a table of controllers")
    if is_another_programs_list(path, text):
        raise InputError(
            f"{path}: this format is not read; names for controllers come from a .csv table with "
            "the columns name and cc, as at midi.guide. The other formats are MIDI files, beat "
            "markers and traces"
        )
    try:
        parameters = list(_parameters(text))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if not parameters:
        raise InputError(f"{path}: no row of this table has both a name and a controller's number")
    return ControllerNames(path.name, parameters)


def _headers(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each way of reading each early line as a header: its number, separator and column
    names.
    """
    for number, line in enumerate(text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS], start=1):
        for separator in _SEPARATORS:
            cells = line.casefold().split(separator)
            yield number, separator, ["".join(filter(str.isalnum, cell)) for cell in cells]


def _wanted(names: list[str]) -> list[str | None]:
    return [
        next((n for n in each if n in names), None) for each in (_NAME_COLUMNS, _NUMBER_COLUMNS)
    ]


def _parameters(text: str) -> Iterator[Parameter]:
    first, separator, columns = min(_headers(text), key=lambda each: _wanted(each[2]).count(None))
    name_column, cc_column = _wanted(columns)
    if not name_column or not cc_column:
        needs = ["parameter_name (or name)"] * (not name_column) + ["cc_msb (or cc)"] * (
            not cc_column
        )
        raise ValueError(
            f"this is not a table of controllers: it has no column {' and no '.join(needs)}"
        )
    body = io.StringIO("".join(text.split("\n", first)[first:]))
    rows = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    for cells in rows:
        row = dict(zip(columns, (" ".join(cell.split()) for cell in cells), strict=False))
        if not (name := row.get(name_column)) or _wanted(_as_names(row)) == [
            name_column,
            cc_column,
        ]:
            continue  # It is empty, or the header again.
        line = first + rows.line_num
        cc, coarse, fine = (_number(row, key, line) for key in (cc_column, "nrpnmsb", "nrpnlsb"))
        nrpn = None if fine is None else divmod(fine + 128 * (coarse or 0), 128)
        if cc is not None or nrpn:
            yield Parameter(name, row.get("section", ""), cc, nrpn, _limits(row, line))


def _limits(row: dict[str, str], line: int) -> tuple[int, int]:
    """A range that one controller cannot hold is a 14-bit pair's, or the synth's display's."""
    low, high = (_number(row, column, line) for column in ("ccminvalue", "ccmaxvalue"))
    low = low if row.get("ccminvalue") else 0
    return (low, high) if low is not None and high and low < high <= 127 else ALL_VALUES


def _as_names(row: dict[str, str]) -> list[str]:
    return ["".join(filter(str.isalnum, cell.casefold())) for cell in row.values()]


def _number(row: dict[str, str], column: str, line: int) -> int | None:
    """Read a cell as a number. Only in the controller's own column is anything else a mistake."""
    cell = row.get(column, "")
    match = _NUMBER.fullmatch(cell)
    value = Decimal(match[1].replace(",", ".")) if match else None
    number = int(value) if value is not None and not value % 1 else None
    is_a_controller = column in _NUMBER_COLUMNS and cell.casefold() not in _BLANKS
    if is_a_controller and (number is None or number > 127):
        raise ValueError(f"line {line}: {show(cell)} is not a controller's number, 0 to 127")
    return number
