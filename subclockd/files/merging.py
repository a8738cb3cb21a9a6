"""Joins two people's changes to one text, line by line."""

from difflib import SequenceMatcher
from typing import NamedTuple


class _Hunk(NamedTuple):
    start: int
    end: int
    lines: tuple[str, ...]


def merged_texts(base: str, mine: str, theirs: str) -> str | None:
    """Return the base with both sets of changes, or None if they change the same lines."""
    lines, result, reached = _lines(base), list[str](), 0
    hunks = dict.fromkeys([*_hunks(lines, mine), *_hunks(lines, theirs)])
    for start, end, new in sorted(hunks, key=lambda hunk: (hunk.start, hunk.end)):
        if start < reached:
            return None
        result += [*lines[reached:start], *new]
        reached = end
    return "\n".join([*result, *lines[reached:]]) + "\n"


def _lines(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n")


def _hunks(base: list[str], text: str) -> list[_Hunk]:
    lines = _lines(text)
    return [
        _Hunk(start, end, tuple(lines[first:last]))
        for kind, start, end, first, last in SequenceMatcher(None, base, lines).get_opcodes()
        if kind != "equal"
    ]
