"""Joins two sets of changes to one file, by key."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any, Literal

from subclockd.errors import InputError, show
from subclockd.files.performance.checking import Table
from subclockd.files.performance.editing import comments_in, with_key, with_table, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.files.performance.voice_tables import parsed_or_none
from subclockd.score.checking.mistakes import Path, written

Side = Literal["mine", "theirs"]


class Clash(InputError):
    """Only a person can say which of two changes is to stand."""


def joined(base: str, mine: str, theirs: str, prefer: Side | None = None) -> str:
    """Return the base with both sets of changes. With no side to `prefer`, a clash is raised."""
    if mine in (base, theirs) or theirs == base:
        return theirs if mine == base else mine
    old, own, other = map(parsed_or_none, (base, mine, theirs))
    if old is None or own is None or other is None:
        if not prefer:
            raise Clash("the two cannot be joined while one has a mistake")
        return mine if prefer == "mine" else theirs
    text, gone = theirs, _voices(old) - _voices(other)
    for path, value in _changes(old, own):
        clash = _clash(path, value, old, other, gone)
        if clash and not prefer:
            raise Clash(clash)
        if not clash or prefer == "mine":
            text = _with_value(text, path, value)
        if (voice := _voice_at(path)) in gone and prefer == "mine":
            text = _with_value(text, ("voices", str(voice)), _at(own, ("voices", str(voice))))
    # The keys are settled. Joining the lines keeps each side's layout, once it is made to agree.
    by_line, wanted = _joined_lines(base, mine, theirs), parse_toml(text)
    if (meaning := parsed_or_none(by_line)) is not None:
        for path, value in _changes(meaning, wanted):
            by_line = _with_value(by_line, path, value)
        text = by_line if parsed_or_none(by_line) == wanted else text
    typed = Counter(comments_in(mine)) - Counter(comments_in(base)) - Counter(comments_in(text))
    return "".join([text.removesuffix("\n"), *(f"\n{each}" for each in typed.elements()), "\n"])


def _changes(old: Table, new: Table, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yield each key that differs, with its new value, or with None if it has gone."""
    for key in dict.fromkeys((*new, *old)):
        was, now = old.get(key), new.get(key)
        if isinstance(now, dict) and isinstance(was, dict | None) and (was or now):
            yield from _changes(was or {}, now, (*path, key))
        elif was != now:
            yield (*path, key), now


def _at(table: Any, path: Path) -> Any:
    for step in path:
        table = table.get(step) if isinstance(table, dict) else None
    return table


def _voices(file: Table) -> set[str]:
    return set(voices) if isinstance(voices := file.get("voices"), dict) else set()


def _voice_at(path: Path) -> str | None:
    return str(path[path.index("voices") + 1]) if "voices" in path[:-1] else None


def _clash(path: Path, value: Any, old: Table, other: Table, gone: set[str]) -> str | None:
    if _at(other, path) == value:
        return None
    if (voice := _voice_at(path)) in gone:
        return f"the voice {show(voice)} has gone from the file"
    for holder in (path[:length] for length in range(1, len(path))):
        if _at(old, holder) != _at(other, holder) and not isinstance(_at(other, holder), dict):
            return f"both changed {written(holder)}"
    return f"both changed {written(path)}" if _at(old, path) != _at(other, path) else None


def _with_value(text: str, path: Path, value: Any) -> str:
    with suppress(InputError, AttributeError, TypeError):
        if value == {}:
            return with_table(text, path, value)
        return without_key(text, path) if value is None else with_key(text, path, value)
    if not path[1:]:
        raise Clash(f"both changed {written(path)}")
    return _with_value(text, path[:-1], {path[-1]: value})  # What should hold the key is no table.


def _joined_lines(base: str, mine: str, theirs: str) -> str:
    """Where both have changed the same lines, only the first change is taken."""
    lines, *sides = (each.removesuffix("\n").split("\n") for each in (base, mine, theirs))
    hunks = dict.fromkeys(
        (start, end, tuple(side[first:last]))
        for side in sides
        for kind, start, end, first, last in SequenceMatcher(None, lines, side).get_opcodes()
        if kind != "equal"
    )
    result, reached = list[str](), 0
    for start, end, new in sorted(hunks, key=lambda hunk: hunk[:2]):
        if start >= reached:
            result += [*lines[reached:start], *new]
            reached = end
    return "\n".join([*result, *lines[reached:]]) + "\n"
