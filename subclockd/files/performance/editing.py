"""Changes one key of a TOML text, keeping every comment. Each result is read back and compared.

tomlkit is not used: it drops an append to `[[control.map]]` if other tables lie between its blocks.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.toml import STRINGS_AND_COMMENTS, parse_toml
from subclockd.files.performance.toml_spans import TextSpan, spans_of
from subclockd.files.performance.writing import toml_key, toml_value
from subclockd.score.checking.mistakes import Path, written

_COMMA_AFTER = re.compile(r"\s*,[ \t]*")
_COMMA_BEFORE = re.compile(r",[ \t]*\Z")


def comments_in(text: str) -> list[str]:
    return [found for found in STRINGS_AND_COMMENTS.findall(text) if found[0] == "#"]


def with_key(text: str, path: Path, value: Any) -> str:
    """Set a key. In a list that is there already, only the entries that differ are rewritten."""

    def change(table: Any) -> None:
        _holder(table, path)[path[-1]] = value

    spans = spans_of(text)
    if span := next((s for s in spans if s.path == path and not s.is_heading), None):
        old = _holder(parse_toml(text), path)[path[-1]]
        after = _with_value(text, spans, span, old, value)
    else:
        after = _inserted(_removed(text, path), path, toml_value(value))
    return _checked(text, after, path, change)


def _with_value(text: str, spans: list[TextSpan], span: TextSpan, old: Any, new: Any) -> str:
    if isinstance(old, list) and isinstance(new, list):
        entries = [each for each in spans if each.is_inline and each.inside == span.path]
        if len(old) == len(new):
            for entry, was, now in reversed(list(zip(entries, old, new, strict=True))):
                if was != now:
                    text = _spliced(text, entry.value_start, entry.end, toml_value(now))
            return text
        if old and new[: len(old)] == old:
            return _appended(text, span, spans, toml_value(new[len(old) :])[1:-1])
        kept = next((n for n, each in enumerate(new) if old[n : n + 1] != [each]), len(new))
        if len(new) < len(old) and old[:kept] + old[kept + len(old) - len(new) :] == new:
            for _ in range(len(old) - len(new)):
                text = _removed(text, (*span.path, kept + 1))
            return text
    return _spliced(text, span.value_start, span.end, toml_value(new))


def _spliced(text: str, start: int, end: int, new: str) -> str:
    """Replace a stretch of the text. Comments that were in it move to the lines above."""
    line_start = text.rfind("\n", 0, start) + 1
    comments = "".join(f"{each}\n" for each in comments_in(text[start:end]))
    return text[:line_start] + comments + text[line_start:start] + new + text[end:]


def with_key_exchanged(text: str, old: Path, key: str, value: Any) -> str:
    """Write another key where an old one stands, so that it takes over the line's comment."""
    path = (*old[:-1], key)
    span = next((s for s in spans_of(text) if s.path == old and not s.is_heading), None)
    if span is None:
        return with_key(without_key(text, old), path, value)

    def change(table: Any) -> None:
        del _holder(table, old)[old[-1]]
        _holder(table, path)[key] = value

    line = f"{_dotted(path[len(span.inside) :])} = {toml_value(value)}"
    return _checked(text, _spliced(text, span.start, span.end, line), path, change)


def without_key(text: str, path: Path) -> str:
    """Remove a key, or an entry of a list by its number from 1."""

    def change(table: Any) -> None:
        holder, last = _holder(table, path), path[-1]
        holder.pop(last - 1) if isinstance(last, int) else holder.pop(last, None)

    return _checked(text, _removed(text, path), path, change)


def with_entry(text: str, path: Path, entry: Mapping[str, Any]) -> str:
    """Add an entry to the end of a list of tables, however that list is written."""

    def change(table: Any) -> None:
        _holder(table, path).setdefault(path[-1], []).append(entry)

    spans = spans_of(text)
    if own := next((span for span in spans if span.path == path), None):
        after = _appended(text, own, spans, toml_value(entry))
    elif any(_is_under(span, path) for span in spans):
        after = _with_section(text, f"[[{_dotted(path)}]]", entry)
    else:
        after = _inserted(text, path, f"[\n  {toml_value(entry)},\n]")
    return _checked(text, after, path, change)


def with_table(text: str, path: Path, keys: Mapping[str, Any]) -> str:
    for key, value in keys.items():
        text = with_key(text, (*path, key), value)
    return text


def _holder(table: Any, path: Path) -> Any:
    for step in path[:-1]:
        table = table[step - 1] if isinstance(step, int) else table.setdefault(step, {})
    return table


def _checked(before: str, after: str, path: Path, change: Callable[[Any], None]) -> str:
    change(wanted := parse_toml(before))
    try:
        has_comments = sorted(comments_in(after)) == sorted(comments_in(before))
        is_right = has_comments and _bare(parse_toml(after)) == _bare(wanted)
    except InputError:
        is_right = False
    if not is_right:
        raise InputError(f"{written(path)} cannot be changed from here; change it in the text")
    return after


def _bare(value: Any) -> Any:
    """Return a value without its empty tables and lists, which say nothing."""
    if isinstance(value, dict):
        return {k: v for k, each in value.items() if (v := _bare(each)) not in ({}, [])}
    return list(map(_bare, value)) if isinstance(value, list | tuple) else value


def _is_under(span: TextSpan, path: Path) -> bool:
    return span.path[: len(path)] == path


def _dotted(path: Path) -> str:
    return ".".join(toml_key(str(step)) for step in path)


def _line_end(text: str, place: int) -> int:
    return end if (end := text.find("\n", place)) >= 0 else len(text)


def _removed(text: str, path: Path) -> str:
    outermost: list[TextSpan] = []
    for span in (each for each in spans_of(text) if _is_under(each, path)):
        if not outermost or span.start >= outermost[-1].end:
            outermost.append(span)
    for span in reversed(outermost):
        before = _spliced(text[: span.end], span.start, span.end, "")
        after = text[span.end :]
        if span.is_inline and (comma := _COMMA_AFTER.match(after)):
            after = after[comma.end() :]
        elif span.is_inline:
            before = _COMMA_BEFORE.sub("", before)
        line_start, rest = before.rfind("\n") + 1, after[: _line_end(after, 0)].strip()
        if before[line_start:].strip():
            text = before + after
        elif rest:
            text = before + after.lstrip(" \t")
        else:
            text = before[:line_start] + after[_line_end(after, 0) + 1 :]
    return text


def _inserted(text: str, path: Path, value: str) -> str:
    """Insert a key beside its nearest relatives, and in their style."""
    spans = spans_of(text)
    for length in range(len(path) - 1, 0, -1):
        table = path[:length]
        if own := next((s for s in spans if s.path == table and not s.is_heading), None):
            return _appended(text, own, spans, f"{_dotted(path[length:])} = {value}")
        kin = [s for s in spans if _is_under(s, table) and len(s.inside) <= length]
        if kin and (length == len(path) - 1 or not kin[-1].is_heading):
            last = kin[-1]
            line = f"{_dotted(path[len(last.inside) :])} = {value}"
            if last.is_inline:
                return f"{text[: last.end]}, {line}{text[last.end :]}"
            end = _line_end(text, last.end)
            return f"{text[:end]}\n{line}{text[end:]}"
    line = f"{toml_key(str(path[-1]))} = {value}\n"
    return _with_section(text, f"[{_dotted(path[:-1])}]", {}) + line if path[1:] else line + text


def _appended(text: str, holder: TextSpan, spans: list[TextSpan], item: str) -> str:
    """Append an item to an inline list or table."""
    close, items = holder.end - 1, [s for s in spans if s.is_inline and s.inside == holder.path]
    if not items:
        return f"{text[:close].rstrip(' ')} {item} {text[close:]}"
    last = items[-1].end
    comma = "" if _COMMA_AFTER.match(text, last) else ","
    if (end := _line_end(text, last)) < close:
        return f"{text[:last]}{comma}{text[last:end]}\n  {item},{text[end:]}"
    return f"{text[:last]}, {item}{text[last:]}"


def _with_section(text: str, heading: str, keys: Mapping[str, Any]) -> str:
    lines = (f"{toml_key(key)} = {toml_value(value)}\n" for key, value in keys.items())
    gap = "" if not text else "\n" if text.endswith("\n") else "\n\n"
    return f"{text}{gap}{heading}\n{''.join(lines)}"
