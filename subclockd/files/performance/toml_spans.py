"""Where each key, value and table of a TOML text lies. tomllib does not say."""

import re
import tomllib
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field

from subclockd.files.performance.toml import STRINGS_AND_COMMENTS
from subclockd.score.checking.mistakes import Path

_TOKEN = re.compile(
    rf"{STRINGS_AND_COMMENTS.pattern}|[\[\]{{}}=,.\n]|[^\s\[\]{{}}=,.\"'#]+", re.DOTALL
)


@dataclass
class TextSpan:
    """A `key = value`, an entry of a list, or a heading."""

    path: Path
    inside: Path  # This is the table or list that the value is written in, or a heading's own path.
    start: int
    value_start: int
    end: int
    is_inline: bool = False  # It lies between brackets or braces.
    is_heading: bool = False


@dataclass
class _Open:
    bracket: str
    span: TextSpan
    count: int = 1


@dataclass
class _Scan:
    entries: Container[Path] | None  # the entries of lists to keep, if not all
    spans: list[TextSpan] = field(default_factory=list)
    opened: list[_Open] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    tables: dict[Path, int] = field(default_factory=dict)  # how many of each [[table]] so far
    table: Path = ()
    start: int = 0
    heading: int = 0  # This many of a heading's brackets are open.
    expects_key: bool = True
    value: TextSpan | None = None  # This value is being read.

    def read(self, token: str, start: int, end: int) -> None:
        if token == "\n":
            if not self.opened:
                self.expects_key, self.value = True, None
        elif token[0] == "#" or (token == "." and self.expects_key):
            pass
        elif self.expects_key and (token == "[" or (self.heading and token == "]")):
            self._heading(token, start, end)
        elif token in ("]", "}"):
            self.opened.pop().span.end = end
            self.expects_key, self.value = False, None
        elif token == "=":
            inside = self.opened[-1].span.path if self.opened else self.table
            self._begin((*inside, *self.keys), inside, self.start)
        elif token == ",":
            self.opened[-1].count += 1
            self.expects_key, self.value = self.opened[-1].bracket == "{", None
        elif self.expects_key:
            self.start = self.start if self.keys or self.heading else start
            self.keys.append(_key(token))
        else:
            self._value(token, start, end)

    def _heading(self, token: str, start: int, end: int) -> None:
        if token == "[":
            self.start = self.start if self.heading else start
            self.heading += 1
            return
        if self.keys:
            self.table = self._table_path(is_list=self.heading > 1)
            self.spans.append(
                TextSpan(self.table, self.table, self.start, end, end, is_heading=True)
            )
            self.keys = []
        self.spans[-1].end = end
        self.heading -= 1

    def _table_path(self, is_list: bool) -> Path:
        path = Path()
        for number, key in enumerate(self.keys, start=1):
            path += (key,)
            if is_list and number == len(self.keys):
                self.tables[path] = self.tables.get(path, 0) + 1
            path += (self.tables[path],) if path in self.tables else ()
        return path

    def _begin(self, path: Path, inside: Path, start: int) -> TextSpan:
        span = TextSpan(path, inside, start, -1, -1, bool(self.opened))
        if self.entries is None or isinstance(path[-1], str) or path in self.entries:
            self.spans.append(span)
        self.keys, self.expects_key, self.value = [], False, span
        return span

    def _value(self, token: str, start: int, end: int) -> None:
        if not (span := self.value):
            inside = self.opened[-1].span.path
            span = self._begin((*inside, self.opened[-1].count), inside, start)
        span.value_start, span.end = start if span.value_start < 0 else span.value_start, end
        if token in ("[", "{"):
            self.opened.append(_Open(token, span))
            self.expects_key, self.value = token == "{", None


def spans_of(text: str, entries: Container[Path] | None = None) -> list[TextSpan]:
    """Find the spans of a valid text, in order. Lanes are long, so `entries` can leave some out."""
    scan = _Scan(entries)
    for token in _TOKEN.finditer(text):
        scan.read(token[0], token.start(), token.end())
    return scan.spans


def _key(token: str) -> str:
    if token[0] in "\"'":
        with suppress(ValueError):
            return next(iter(tomllib.loads(f"{token} = 0")))
    return token
