"""Messages, tables and progress. Users' text is shown as text, never as markup or escapes."""

import json
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar
from unicodedata import east_asian_width

from subclockd.cli.complaining import complain
from subclockd.cli.wording import which_piece
from subclockd.errors import InputError, Mistakes, UserError, plain
from subclockd.files.disk import is_stream
from subclockd.files.performance.loaded import Loaded
from subclockd.files.performance.loading import load_performance
from subclockd.files.performance.neighbours import set_list_of
from subclockd.files.timing import kind_by_name
from subclockd.installing import needs_extra
from subclockd.score.performance import Performance

_T = TypeVar("_T")
_LONG = 0.5  # seconds before progress is worth showing


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"warning: {warning}")


def load(path: Path) -> Loaded:
    loaded = load_alone_or_explain(path)
    warn(loaded.notices)
    return loaded


def load_alone_or_explain(path: Path) -> Loaded:
    """Load a file. If it lacks the outputs that its set list would give it, point to that."""
    try:
        return load_performance(path)
    except Mistakes as error:
        signs = "there is no output", "cc_names ="
        lacks_outputs = any(sign in line for line in error.lines for sign in signs)
        if not (lacks_outputs and (set_list := set_list_of(path))):
            raise
        raise InputError(
            f"{path}: its outputs are not in this file, but it is a piece of {set_list}; "
            f"give that instead, with --piece {shlex.quote(path.name)}"
        ) from None


def chosen_piece(loaded: Loaded, name: str | None, is_all_played: bool = False) -> Performance:
    chosen = loaded.performance.find_piece(name) if name else loaded.performance
    if chosen.piece and not name and not is_all_played:
        complain(f"this is {which_piece(chosen)}; choose another with --piece")
    return chosen


def protect(output: Path | None, *inputs: Path | None) -> None:
    """Refuse to write over a file that is being read, or under the name of a performance."""
    for each in inputs:
        if output and each and output.exists() and each.exists() and os.path.samefile(output, each):
            raise InputError(f"{output}: that is also an input; write to another file")
    if output and not is_stream(output):
        names = output, Path(os.path.realpath(output))
        if "performance" in map(kind_by_name, names):
            raise InputError(f"{output}: a .toml name is for a performance; write to another name")


def protect_recordings(output: Path | None) -> None:
    """Refuse to write over a trace or a marker file, which cannot be made again."""
    if output and output.is_file() and (kind := kind_by_name(output)) in ("trace", "markers"):
        raise InputError(f"{output}: that would replace the {kind} there; write to another name")


def print_json(value: object) -> None:
    print(json.dumps(value))


def _width(text: str) -> int:
    return (
        len(text) if text.isascii() else sum(2 if east_asian_width(c) in "WF" else 1 for c in text)
    )


def print_table(rows: Iterable[Sequence[object]]) -> None:
    cells = [[plain(str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        )
        print("  ".join(padded).rstrip())


def require_picture(output: Path) -> None:
    if output.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{output}: the name must end in .svg or .png")
    if not find_spec("matplotlib"):
        raise UserError(needs_extra("a picture", "plot"))


@contextmanager
def progress_bar(job: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. It shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(job, total=1)
        yield lambda share: progress.update(task, completed=share)


def with_progress(items: Iterable[_T], share_done: Callable[[_T], float]) -> Iterator[_T]:
    """Show a bar on standard error, if that is a terminal and the work turns out to be long."""
    remaining, long_at = iter(items), time.monotonic() + _LONG
    for item in remaining:
        yield item
        if time.monotonic() > long_at:
            break
    else:
        return
    with progress_bar("rendering") as progress:
        for number, item in enumerate(remaining):
            if number % 512 == 0:
                progress(share_done(item))
            yield item
