"""Traces: one incoming message a line, as `SECONDS HEX...`, and perhaps `@"INPUT"`."""

import json
import re
from collections.abc import Iterator
from itertools import islice, takewhile
from math import inf
from pathlib import Path

from subclockd.errors import InputError, show
from subclockd.files.disk import read_start
from subclockd.files.midi.smf_parser import SYSEX, SYSEX_ESCAPE
from subclockd.files.text import read_lines
from subclockd.score.controls.mappings import ANY_INPUT, Input
from subclockd.score.events import is_well_formed, message_length

LIMIT_MIB = 256
HEADER = "# subclockd trace: SECONDS HEX...\n"

_LATEST = 1e10  # seconds; room for Unix times
_VIRTUAL = "virtual"


class Trace:
    """A file that has been found sound. It is read again each time, so its size costs no memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        times = (seconds for seconds, _, _ in read_arrivals(path))
        self.first = next(times)
        self.last = max(times, default=self.first)

    def __iter__(self) -> Iterator[tuple[float, bytes]]:
        return ((seconds, data) for seconds, data, _ in self.with_inputs())

    def with_inputs(self) -> Iterator[tuple[float, bytes, Input]]:
        return takewhile(lambda arrival: arrival[0] <= self.last, read_arrivals(self._path))


def format_line(seconds: float, data: bytes, came_from: Input = ANY_INPUT) -> str:
    line = f"{seconds:.6f} {data.hex(' ')}"
    if came_from == ANY_INPUT:
        return line + "\n"
    # A "#" must not begin a comment.
    name = json.dumps(came_from).replace("#", "\\u0023") if came_from else _VIRTUAL
    return f"{line} @{name}\n"


def read_trace(path: Path) -> Trace:
    return Trace(path)


def is_trace(path: Path) -> bool:
    if read_start(path).startswith(HEADER.encode()):
        return True
    try:
        return bool(list(islice(read_arrivals(path), 100)))
    except InputError:
        return False


def read_arrivals(path: Path) -> Iterator[tuple[float, bytes, Input]]:
    """Yield a trace's messages. A mistake is raised only when it is reached."""
    known: dict[str, tuple[bytes, Input]] = {}  # Nearly every line is one of a few messages.
    latest = -inf
    for number, line in enumerate(read_lines(path, LIMIT_MIB, "a trace"), start=1):
        time, _, written = line.partition(" ")
        try:  # Fast path for ordinary lines.
            data, came_from = known[written]
            is_usual = latest <= (seconds := float(time)) <= _LATEST
        except (KeyError, ValueError):
            is_usual = False
        if not is_usual:
            if not (said := line.partition("#")[0].strip()):
                continue
            try:
                seconds, data, came_from = _arrival(said, latest, known)
            except ValueError as error:
                raise InputError(f"{path}: line {number}: {show(said)}: {error}") from None
        latest = seconds
        yield seconds, data, came_from
    if latest == -inf:
        raise InputError(f'{path}: the trace is empty; a line looks like "0.120833 f8"')


def _arrival(
    line: str, latest: float, known: dict[str, tuple[bytes, Input]]
) -> tuple[float, bytes, Input]:
    time, *rest = line.split(maxsplit=1)
    if (seconds := _seconds(time)) < latest:
        raise ValueError(f"the time is out of order, after {latest:.6f}")
    written = rest[0] if rest else ""
    if not (heard := known.get(written)):
        message, at, name = written.partition("@")
        heard = _message(message), _input(name.strip()) if at else ANY_INPUT
        if len(known) < 100_000 and len(written) < 48:
            known[written] = heard
    return seconds, *heard


def _seconds(word: str) -> float:
    try:
        seconds = float(word)
    except ValueError:
        if re.fullmatch(r"-?\d+,\d+", word):
            raise ValueError("that is a decimal comma; write a decimal point") from None
        raise ValueError('a line is seconds, a space and hex bytes, as in "0.120833 f8"') from None
    if not abs(seconds) <= _LATEST:
        raise ValueError(f"the time must be a number of seconds, up to {_LATEST:,.0f}")
    return seconds


def _input(written: str) -> Input:
    if written.lower() == _VIRTUAL:
        return None
    try:
        name = json.loads(written) if written.startswith('"') else written
    except ValueError:
        name = ""
    if not name:
        raise ValueError('after @ comes the input, such as @"Launchpad" or @virtual')
    return str(name)


def _message(written: str) -> bytes:
    try:
        data = bytes.fromhex(
            " ".join(w.zfill(2) for w in written.lower().replace("0x", "").split())
        )
    except ValueError:
        raise ValueError("the message must be hex bytes, such as f8 or f2 10 00") from None
    if not data or data[0] < 0x80:
        raise ValueError("a message starts with a status byte, 80 to ff")
    if data[0] not in (SYSEX, SYSEX_ESCAPE) and not is_well_formed(data):
        count = message_length(data[0]) - 1
        raise ValueError(f"{data[0]:02x} takes {count} data bytes, each from 00 to 7f")
    return data
