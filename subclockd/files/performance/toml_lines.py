"""Which line of a TOML file a key is on."""

from subclockd.files.performance.toml_spans import spans_of
from subclockd.score.checking.mistakes import Path


def line_of(path: Path, lines: dict[Path, int]) -> int | None:
    """Of the key, or else of the nearest table around it."""
    return next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)


def key_lines(text: str) -> dict[Path, int]:
    """`text` is valid TOML."""
    lines: dict[Path, int] = {}
    line, counted = 1, 0
    for span in spans_of(text):
        line, counted = line + text.count("\n", counted, span.start), span.start
        for length in range(1, len(span.path) + 1):
            lines.setdefault(span.path[:length], line)
    return lines
