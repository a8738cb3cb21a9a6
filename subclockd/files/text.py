"""Text as people save it: any usual encoding and line ending, and of any length."""

import codecs
import io
import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files.disk import MIB, pieces, read_bytes

_LONGEST_LINE = 16 * MIB


def _encoding(data: bytes) -> str:
    """Return the kind of Unicode that a text begins in, or else the western Windows code page."""
    try:
        decoder = codecs.getincrementaldecoder(encoding := json.detect_encoding(data))()
        decoder.decode(data, final=len(data) != MIB)  # A file's first piece may cut a character.
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def _tidy(text: str, path: Path, kind: str) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, so it cannot be {kind}")
    return io.StringIO(text.removesuffix("\x1a"), newline=None).read()


def as_typed(data: bytes, path: Path, kind: str = "a performance file") -> str:
    return _tidy(data.decode(_encoding(data), "replace"), path, kind)


def read_text(path: Path, limit_mib: int, kind: str) -> str:
    return as_typed(read_bytes(path, limit_mib, kind), path, kind)


def encoded_like(data: bytes, text: str, path: Path) -> bytes:
    """Encode more text for a file, in that file's own encoding and its usual line ending."""
    whole = data.decode(encoding := _encoding(data).removesuffix("-sig"), "replace")
    if encoding in ("utf-16", "utf-32"):  # These would write a second byte-order mark.
        encoding += "-be" if data.lstrip(b"\0").startswith(b"\xfe\xff") else "-le"
    both = whole.count("\r\n")
    counts = {"\n": whole.count("\n") - both, "\r\n": both, "\r": whole.count("\r") - both}
    ending = max(counts, key=lambda each: counts[each])
    try:
        return text.replace("\n", ending).encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{path}: its encoding has no {error.object[error.start]!r}; save it as UTF-8"
        ) from None


def read_lines(path: Path, limit_mib: int, kind: str) -> Iterator[str]:
    """Yield a file's lines, with only one piece of the file in memory at a time."""
    return chain.from_iterable(_lines_by_piece(path, limit_mib, kind))


def _lines_by_piece(path: Path, limit_mib: int, kind: str) -> Iterator[list[str]]:
    stream = pieces(path, limit_mib, kind)
    first, rest = next(stream, b""), ""
    decoder = codecs.getincrementaldecoder(_encoding(first))("replace")
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for piece in chain([first], stream):
        *lines, rest = _tidy(rest + newlines.decode(piece), path, kind).split("\n")
        yield lines
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path}: a line is over 16 MiB long, so it cannot be {kind}")
    yield [rest]


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line that says something, without its comment."""
    for number, line in enumerate(lines, start=1):
        if line := line.partition("#")[0].strip():
            yield number, line
