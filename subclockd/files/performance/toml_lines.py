"""Where each key of a TOML text is, which no parser says."""

import re
from collections.abc import Iterable, Iterator

from subclockd.files.performance.toml import STRINGS_AND_COMMENTS, parse_toml
from subclockd.score.checking.mistakes import Path

_TOKEN = re.compile(
    rf"{STRINGS_AND_COMMENTS.pattern}|[\[\]{{}}=,\n]|[^\s\[\]{{}}=,.\"'#]+", re.DOTALL
)


def line_of(path: Path, lines: dict[Path, int]) -> int | None:
    """Return the line of a key, or else of the nearest table around it."""
    return next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)


def key_lines(text: str, entries: Iterable[Path] = ()) -> dict[Path, int]:
    """Return the line of each key of a valid text, and of these entries of lists."""
    wanted = {path[:n] for path in entries for n in range(len(path) + 1)}
    lines: dict[Path, int] = {}
    line, counted = 1, 0
    for path, token in keys_in(text):
        if isinstance(path[-1], str) or path in wanted:
            line, counted = line + text.count("\n", counted, token.start()), token.start()
            for length in range(1, len(path) + 1):
                lines.setdefault(path[:length], line)
    return lines


def keys_in(text: str) -> Iterator[tuple[Path, re.Match[str]]]:
    """Yield the path of each heading, key and entry of a list, with its token in a valid text."""
    table = path = Path()
    opened: list[Path] = []  # for each open bracket, its table or the entry that is being read
    blocks: dict[Path, int] = {}  # how many of each [[table]] have come
    expects_key, heading = True, 0
    for token in _TOKEN.finditer(text):
        mark = token[0]
        if mark[0] == "#" or (mark == "\n" and opened):
            continue
        if mark == "\n":
            path, expects_key, heading = table, True, 0
        elif mark == "[" and expects_key:
            path, heading = (), heading + 1
        elif mark == "]" and not opened:
            if heading == 2:
                blocks[path] = blocks.get(path, 0) + 1
                yield (path := (*path, blocks[path])), token
            table, heading = path, 0
        elif mark in ("]", "}"):
            opened.pop()
            expects_key = False
        elif mark == "=":
            expects_key = False
        elif mark == ",":
            expects_key = isinstance(last := opened[-1][-1], str)
            opened[-1] = (*opened[-1][:-1], last if isinstance(last, str) else last + 1)
            path = opened[-1][:-1] if expects_key else opened[-1]
        elif expects_key:
            key = next(iter(parse_toml(f"{mark} = 0"))) if mark[0] in "\"'" else mark
            path += (blocks[path], key) if heading and path in blocks else (key,)
            yield path, token
        else:
            if isinstance(path[-1], int):
                yield path, token
            if mark in ("[", "{"):
                opened.append((*path, 1 if mark == "[" else ""))
                path, expects_key = (opened[-1], False) if mark == "[" else (path, True)
