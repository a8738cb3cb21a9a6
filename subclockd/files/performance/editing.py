"""Changes one key of a TOML text, and no other byte. Each result is read back and compared.

tomlkit is not used: it drops an append to `[[control.map]]` if other tables lie between its blocks.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.toml import parse_toml
from subclockd.files.performance.toml_spans import Span, spans_of
from subclockd.files.performance.writing import toml_key, toml_value
from subclockd.score.checking.mistakes import Path, written

_COMMA_AFTER = re.compile(r"\s*,[ \t]*")
_COMMA_BEFORE = re.compile(r",[ \t]*\Z")


def with_key(text: str, path: Path, value: Any) -> str:
    def change(table: Any) -> None:
        _holder(table, path)[path[-1]] = value

    if span := next((s for s in spans_of(text) if s.path == path and not s.is_heading), None):
        after = text[: span.value_start] + toml_value(value) + text[span.end :]
    else:
        after = _inserted(_removed(text, path), path, toml_value(value))
    return _checked(text, after, path, change)


def without_key(text: str, path: Path) -> str:
    """Or without an entry of a list, by its number from 1."""

    def change(table: Any) -> None:
        holder, last = _holder(table, path), path[-1]
        holder.pop(last - 1) if isinstance(last, int) else holder.pop(last, None)

    return _checked(text, _removed(text, path), path, change)


def with_entry(text: str, path: Path, entry: Mapping[str, Any]) -> str:
    """At the end of a list of tables, however that is written."""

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
        is_right = _bare(parse_toml(after)) == _bare(wanted)
    except InputError:
        is_right = False
    if not is_right:
        raise InputError(f"{written(path)} cannot be changed from here; change it in the text")
    return after


def _bare(value: Any) -> Any:
    """An empty table or list says no more than none."""
    if isinstance(value, dict):
        return {k: v for k, each in value.items() if (v := _bare(each)) not in ({}, [])}
    return list(map(_bare, value)) if isinstance(value, list | tuple) else value


def _is_under(span: Span, path: Path) -> bool:
    return span.path[: len(path)] == path


def _dotted(path: Path) -> str:
    return ".".join(toml_key(str(step)) for step in path)


def _line_end(text: str, place: int) -> int:
    return end if (end := text.find("\n", place)) >= 0 else len(text)


def _removed(text: str, path: Path) -> str:
    outermost: list[Span] = []
    for span in (each for each in spans_of(text) if _is_under(each, path)):
        if not outermost or span.start >= outermost[-1].end:
            outermost.append(span)
    for span in reversed(outermost):
        before, after = text[: span.start], text[span.end :]
        if span.is_inline and (comma := _COMMA_AFTER.match(after)):
            after = after[comma.end() :]
        elif span.is_inline:
            before = _COMMA_BEFORE.sub("", before)
        line_start, rest = before.rfind("\n") + 1, after[: _line_end(after, 0)].strip()
        is_alone = not before[line_start:].strip() and (not rest or rest.startswith("#"))
        text = (
            before[:line_start] + after[_line_end(after, 0) + 1 :] if is_alone else before + after
        )
    return text


def _inserted(text: str, path: Path, value: str) -> str:
    """Beside its nearest relatives, and in their style."""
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


def _appended(text: str, holder: Span, spans: list[Span], item: str) -> str:
    """To what lies between brackets or braces."""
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
