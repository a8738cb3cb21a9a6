"""Checks a file's text, and puts each mistake on its line."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from subclockd.errors import Mistakes
from subclockd.files.performance.toml import TomlError, parse_toml
from subclockd.files.performance.toml_lines import key_lines, line_of
from subclockd.score.checking.mistakes import MOST_MISTAKES, Findings, Mistake

_T = TypeVar("_T")
Table = dict[str, Any]

_WHOLE_LINE = re.compile(r"\s*[\w.\"' -]+[=:]")


class LocatedMistake(NamedTuple):
    file: str
    line: int | None
    mistake: Mistake

    def __str__(self) -> str:
        return f"{self.file}: {f'line {self.line}: ' if self.line else ''}{self.mistake}"


def checked(text: str, name: str, build: Callable[[Table, Findings], _T | None]) -> _T:
    """Parse a text and build from it, or raise all its mistakes.

    `build` notes what it finds, and goes on as far as it can.
    """
    findings, result = Findings(), None
    text, table, found = _parsed(text, name)
    findings.has_unread_lines = bool(found)
    if table is not None:
        with findings.noting():
            result = build(table, findings)
    found += located(text, name, findings.mistakes[:MOST_MISTAKES])
    if result is not None and not found:
        return result
    found = sorted({str(each): each for each in found}.values(), key=lambda each: each.line or 0)
    more = (
        [LocatedMistake(name, None, Mistake((), "there may be more mistakes"))]
        if findings.is_full
        else []
    )
    raise Mistakes(found + more)


def located(text: str, name: str, mistakes: Iterable[Mistake]) -> list[LocatedMistake]:
    mistakes = list(mistakes)
    lines = key_lines(text, (each.path for each in mistakes)) if mistakes else {}
    return [LocatedMistake(name, line_of(each.path, lines), each) for each in mistakes]


def _parsed(text: str, name: str) -> tuple[str, Table | None, list[LocatedMistake]]:
    """Parse a text. A bad line that is a whole `key = value` is left out, to see what else is
    wrong.
    """
    found: list[LocatedMistake] = []
    while True:
        try:
            return text, parse_toml(text), found
        except TomlError as error:
            found.append(LocatedMistake(name, error.line or None, Mistake((), str(error))))
            lines = text.split("\n")
            line = lines[error.line - 1] if error.line else ""
            balanced = line.count("[") == line.count("]") and line.count("{") == line.count("}")
            can_go = _WHOLE_LINE.match(line) and balanced and error.is_local
            if not can_go or len(found) >= MOST_MISTAKES:
                return text, None, found
            text = "\n".join([*lines[: error.line - 1], "", *lines[error.line :]])
