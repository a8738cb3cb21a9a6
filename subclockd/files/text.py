"""Text as people save it: any usual encoding and line ending, and of any length."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files.disk import MIB, pieces, read_bytes

_LONGEST_LINE = 16 * MIB
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, the western Windows code page."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _tidy(text: str, path: Path, kind: str) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, so it cannot be {kind}")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def as_typed(data: bytes, path: Path, kind: str = "a performance file") -> str:
    return _tidy(decode(data), path, kind)


def encoded_like(data: bytes, text: str, path: Path) -> bytes:
    """Encode more text for a file, in that file's own encoding and its usual line ending."""
    whole, encoding = decode(data), _wide_encoding(data)
    if encoding in ("utf-16", "utf-32"):
        encoding += "-be" if data.lstrip(b"\0").startswith(b"\xfe\xff") else "-le"
    elif not encoding:
        encoding = "utf-8" if whole.encode() == data.removeprefix(codecs.BOM_UTF8) else "cp1252"
    both = whole.count("\r\n")
    counts = {"\n": whole.count("\n") - both, "\r\n": both, "\r": whole.count("\r") - both}
    ending = max(counts, key=lambda each: counts[each])
    try:
        return text.replace("\n", ending).encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{path}: its encoding has no {error.object[error.start]!r}; save it as UTF-8"
        ) from None


def read_text(path: Path, limit_mib: int, kind: str) -> str:
    return as_typed(read_bytes(path, limit_mib, kind), path, kind)


def read_lines(path: Path, limit_mib: int, kind: str) -> Iterator[str]:
    """Yield a file's lines, with only one piece of the file in memory at a time."""
    return chain.from_iterable(_lines_by_piece(path, limit_mib, kind))


def _lines_by_piece(path: Path, limit_mib: int, kind: str) -> Iterator[list[str]]:
    stream = pieces(path, limit_mib, kind)
    first = next(stream, b"")
    stream = chain([first], stream)
    if encoding := _wide_encoding(first):
        stream = (text.encode() for text in codecs.iterdecode(stream, encoding, errors="replace"))
    rest = b""
    for piece in stream:
        rest += piece
        # A CR at the very end may have its LF in the next piece.
        end = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
        whole, rest = rest[:end], rest[end:]
        yield _tidy(decode(whole), path, kind).split("\n")[:-1]
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path}: a line is over 16 MiB long, so it cannot be {kind}")
    yield _tidy(decode(rest), path, kind).split("\n")


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line that says something, without its comment."""
    for number, line in enumerate(lines, start=1):
        if line := line.partition("#")[0].strip():
            yield number, line
