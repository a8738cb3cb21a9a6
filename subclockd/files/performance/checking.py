"""Finding all the mistakes in a file, with checks that each stop at the first.

The key that a check blames is taken out, or given a harmless value, and the checks are run again.
"""

import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

from subclockd.errors import InputError, Mistakes
from subclockd.files.performance.toml import TomlError, parse_toml
from subclockd.files.performance.toml_lines import Path, blamed_path, key_lines, line_of

_T = TypeVar("_T")
Table = dict[str, Any]

_MOST = 50
_PATIENCE = 3.0  # seconds; each round checks the whole file
_HARMLESS: dict[str, Table] = {
    "map": {"cc": 0, "action": "panic"},
    "song": {"scene": "base", "bars": 1},
    "send": {"program": 0},
}
_WHOLE_LINE = re.compile(r"\s*[\w.\"' -]+[=:]")
_FOLLOW_ONS = (
    "steps is missing",
    "there are no voices",
    "needs a key",
    "moves degrees",
    "only for a voice",
)


def checked(text: str, name: str, build: Callable[[Table], _T]) -> _T:
    found: list[tuple[int, str]] = []
    text, table = _parsed(text, found)
    lines: dict[Path, int] | None = None
    spoilt: list[Path] = [()] if found else []  # an empty path may be any voice
    deadline = time.monotonic() + _PATIENCE
    while table is not None:
        try:
            result = build(table)
        except Mistakes:
            raise
        except InputError as error:
            lines = key_lines(text) if lines is None else lines
            path, message = blamed_path(str(error)), str(error)
            if not _follows_on(message, path, spoilt):
                line = line_of(path, lines)
                found.append((line or 0, f"line {line}: {message}" if line else message))
            spoilt.append(path if path[-1:] != ("key",) else ())
            if len(found) >= _MOST or time.monotonic() > deadline:
                found.append((2**31, "there may be more mistakes"))
            elif _mend(table, path):
                continue
        else:
            if not found:
                return result
        break
    raise Mistakes([f"{name}: {message}" for _, message in sorted(dict.fromkeys(found))])


def with_lines(text: str, name: str, messages: list[str]) -> list[str]:
    lines = key_lines(text) if messages else {}
    places = (line_of(blamed_path(message), lines) for message in messages)
    return [
        f"{name}: {f'line {n}: ' if n else ''}{m}" for n, m in zip(places, messages, strict=True)
    ]


def _parsed(text: str, found: list[tuple[int, str]]) -> tuple[str, Table | None]:
    """A line that is a whole `key = value` can be left out, to see what else is wrong."""
    while True:
        try:
            return text, parse_toml(text)
        except TomlError as error:
            found.append((error.line, str(error)))
            lines = text.split("\n")
            line = lines[error.line - 1] if error.line else ""
            balanced = line.count("[") == line.count("]") and line.count("{") == line.count("}")
            if not (_WHOLE_LINE.match(line) and balanced and error.is_local) or len(found) >= _MOST:
                return text, None
            text = "\n".join([*lines[: error.line - 1], "", *lines[error.line :]])


def _follows_on(message: str, path: Path, spoilt: list[Path]) -> bool:
    """Whether it may be only the result of an earlier mistake, or of taking that out."""
    if not any(words in message for words in _FOLLOW_ONS):
        return False
    voice = path[path.index("voices") + 1 :][:1] if "voices" in path else ()
    return any(not each or not voice or voice[0] in each for each in spoilt)


def _mend(table: Table, path: Path) -> bool:
    """False if nothing could be changed."""
    if "send" in path[2:3] or path[:2] == ("control", "map") or path[:1] == ("song",):
        place = next((n for n, step in enumerate(path) if isinstance(step, int)), None)
        if place:
            return _replace(table, path[: place + 1], _HARMLESS[str(path[place - 1])])
    if isinstance(path[-1:] and path[-1], int):
        path = path[:-1]
    if path[:1] == ("voices",) and len(path) == 2:
        voice = table["voices"].get(path[1])
        whole = isinstance(voice, dict) and "steps" not in voice and "clip" not in voice
        hits = voice.get("hits") if whole else None
        steps = {"steps": hits if isinstance(hits, int) and hits > 0 else 2}
        return _replace(table, path, voice | steps if whole else steps)
    # Other keys may name an output or a scene, so those stay, empty.
    is_named = path[:1] in (("outputs",), ("scenes",)) and len(path) == 2
    return _replace(table, path, {} if is_named else None)


def _replace(table: Table, path: Path, value: Table | None) -> bool:
    holder: Any = table
    try:
        for step in path[:-1]:
            holder = holder[step - 1 if isinstance(step, int) else step]
        key = path[-1] - 1 if isinstance(path[-1], int) else path[-1]
        if holder[key] == value:
            return False
        if value is None:
            del holder[key]
        else:
            holder[key] = dict(value)
    except (LookupError, TypeError):
        return False
    return True
