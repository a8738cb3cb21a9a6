"""Which line of a TOML file a key is on. tomllib does not say."""

import re
import tomllib
from contextlib import suppress

from subclockd.files.performance.toml import STRINGS_AND_COMMENTS
from subclockd.score.mistakes import Path

_TOKEN = re.compile(
    rf"{STRINGS_AND_COMMENTS.pattern}|[\[\]{{}}=,.\n]|[^\s\[\]{{}}=,.\"'#]+", re.DOTALL
)


def line_of(path: Path, lines: dict[Path, int]) -> int | None:
    """Of the key, or else of the nearest table around it."""
    return next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)


def key_lines(text: str) -> dict[Path, int]:
    """`text` is valid TOML."""
    lines: dict[Path, int] = {}
    tables: dict[Path, int] = {}  # how many of each [[table]] there have been
    line, table, value, keys = 1, Path(), Path(), list[str]()
    opened: list[tuple[str, Path, int]] = []  # each bracket, its path, and its entries so far
    heading, expects_key = 0, True

    def note(path: Path) -> Path:
        for n in range(1, len(path) + 1):
            lines.setdefault(path[:n], line)
        keys.clear()
        return path

    for token in _TOKEN.findall(text):
        if token == "\n":
            expects_key |= not opened
        elif token[0] == "#" or token == ".":
            pass
        elif expects_key and token == "[":
            heading += 1
        elif heading and token == "]":
            if keys:
                table = note(_table_path(keys, tables, is_list=heading > 1))
            heading -= 1
        elif token in "]}":
            expects_key = False
            del opened[-1:]
        elif token == "=":
            value, expects_key = note((*(opened[-1][1] if opened else table), *keys)), False
        elif token == ",":
            bracket, path, count = opened.pop()
            opened.append((bracket, path, count + 1))
            expects_key = bracket == "{"
        elif expects_key:
            keys.append(_key(token))
        else:
            if opened and opened[-1][0] == "[":
                value = note((*opened[-1][1], opened[-1][2]))
            if token in "[{":
                opened.append((token, value, 1))
                expects_key = token == "{"
        line += token.count("\n")
    return lines


def _table_path(keys: list[str], tables: dict[Path, int], is_list: bool) -> Path:
    path = Path()
    for number, key in enumerate(keys, start=1):
        path += (key,)
        if is_list and number == len(keys):
            tables[path] = tables.get(path, 0) + 1
        path += (tables[path],) if path in tables else ()
    return path


def _key(token: str) -> str:
    if token[0] in "\"'":
        with suppress(ValueError):
            return next(iter(tomllib.loads(f"{token} = 0")))
    return token
