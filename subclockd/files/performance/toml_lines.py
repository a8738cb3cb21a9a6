"""Which line of a TOML file a key is on."""

from collections.abc import Iterable

from subclockd.files.performance.toml_spans import spans_of
from subclockd.score.checking.mistakes import Path


def line_of(path: Path, lines: dict[Path, int]) -> int | None:
    """Return the line of a key, or else of the nearest table around it."""
    return next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)


def key_lines(text: str, entries: Iterable[Path] = ()) -> dict[Path, int]:
    """Return the line of each key of a valid text, and of these entries of lists."""
    lines: dict[Path, int] = {}
    line, counted = 1, 0
    for span in spans_of(text, {path[:n] for path in entries for n in range(len(path) + 1)}):
        line, counted = line + text.count("\n", counted, span.start), span.start
        for length in range(1, len(span.path) + 1):
            lines.setdefault(span.path[:length], line)
    return lines
