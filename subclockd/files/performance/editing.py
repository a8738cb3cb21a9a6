"""Changes one key of a TOML text, keeping every comment. Each result is read back and compared."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import tomlrt

from subclockd.errors import InputError
from subclockd.files.performance.toml import STRINGS_AND_COMMENTS, parse_toml
from subclockd.files.performance.toml_lines import keys_in
from subclockd.files.performance.writing import toml_key
from subclockd.score.checking.mistakes import Path, written


def comments_in(text: str) -> list[str]:
    return [found for found in STRINGS_AND_COMMENTS.findall(text) if found[0] == "#"]


def with_key(text: str, path: Path, value: Any) -> str:
    """Set a key. In a list that is there already, only the entries that differ are rewritten."""

    def change(holder: Any) -> None:
        if isinstance(old := holder.get(path[-1]), list) and isinstance(value, list):
            _make_equal(old, value)
        else:
            holder[path[-1]] = value

    return _edited(text, path, change)


def with_table(text: str, path: Path, keys: Mapping[str, Any]) -> str:
    if not keys:  # An empty table is what is left of one that had a key.
        return without_key(with_key(text, (*path, "_"), 0), (*path, "_"))
    for key, value in keys.items():
        text = with_key(text, (*path, key), value)
    return text


def with_key_exchanged(text: str, old: Path, key: str, value: Any) -> str:
    """Write another key where an old one stands, so that it takes over the line's comment."""
    text = with_key(text, old, value)
    token = next(token for path, token in keys_in(text) if path == old)
    return text[: token.start()] + toml_key(key) + text[token.end() :]


def without_key(text: str, path: Path) -> str:
    """Remove a key, or an entry of a list by its number from 1, with the comments on its lines."""
    if isinstance(last := path[-1], int):
        headings = "\n".join(line for line in text.split("\n") if line.lstrip().startswith("#"))
        return _edited(text, path, lambda holder: holder.__delitem__(last - 1), headings)
    return _edited(text, path, lambda holder: holder.pop(last, None))


def with_entry(text: str, path: Path, entry: Mapping[str, Any]) -> str:
    """Add an entry to the end of a list of tables, however that list is written."""

    def change(holder: Any) -> None:
        if path[-1] not in holder:
            holder[path[-1]] = tomlrt.Array(multiline=True, indent=2)
        holder[path[-1]].append(dict(entry))

    return _edited(text, path, change)


def _make_equal(entries: list[Any], wanted: list[Any]) -> None:
    pairs = enumerate(zip(entries, wanted, strict=False))
    first = next((n for n, (was, now) in pairs if was != now), len(wanted))
    del entries[first : first + max(len(entries) - len(wanted), 0)]
    entries.extend(wanted[len(entries) :])
    for place, value in enumerate(wanted):
        if entries[place] != value:
            entries[place] = value


def _edited(
    text: str, path: Path, change: Callable[[Any], object], lasting: str | None = None
) -> str:
    """Make a change to the table or list that holds a path, in the text and in its meaning.

    Every comment stays, or else only those that are in the text `lasting`.
    """
    holder: Any = (wanted := parse_toml(text))
    for step in path[:-1]:
        holder = holder[step - 1] if isinstance(step, int) else holder.setdefault(step, {})
    meant = _bare(wanted)
    change(holder)
    if _bare(wanted) == meant:
        return text
    with suppress(InputError, tomlrt.TOMLError):
        table: Any = (document := tomlrt.loads(text))
        for step in path[:-1]:
            if isinstance(step, int) or step in table:
                table = table[step - 1 if isinstance(step, int) else step]
            else:
                table = table.ensure_table((step,))
        change(table)
        after = _with_lost_comments(
            text, tomlrt.dumps(document), text if lasting is None else lasting
        )
        if _bare(parse_toml(after)) == _bare(wanted):
            return after
    raise InputError(f"{written(path)} cannot be changed from here; change it in the text")


def _with_lost_comments(before: str, after: str, lasting: str) -> str:
    """tomlrt deletes a value's comments with it, so they are put back above the changed line."""
    lost = Counter(comments_in(lasting)) - Counter(comments_in(after))
    old, new = before.split("\n"), after.split("\n")
    first = next((n for n, line in enumerate(new) if old[n : n + 1] != [line]), len(new) - 1)
    indent = old[first].removesuffix(old[first].lstrip()) if lost else ""
    return "\n".join([*new[:first], *(indent + each for each in lost.elements()), *new[first:]])


def _bare(value: Any) -> Any:
    """Return a value without its empty tables and lists, which say nothing."""
    if isinstance(value, dict):
        return {k: v for k, each in value.items() if (v := _bare(each)) not in ({}, [])}
    return list(map(_bare, value)) if isinstance(value, list | tuple) else value
