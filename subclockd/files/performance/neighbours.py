"""Finds the set list that a piece belongs to."""

from collections.abc import Callable
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files.performance.loading import LIMIT_MIB
from subclockd.files.performance.toml import parse_toml
from subclockd.files.text import read_text

_MOST_FILES = 500


def set_list_of(
    piece: Path, *likely: Path, may_read: Callable[[Path], bool] = Path.is_file
) -> Path | None:
    """Try the `likely` files, and then those in the piece's folder and each one above it."""
    nearby = (path for folder in piece.absolute().parents for path in sorted(folder.glob("*.toml")))
    for path in islice(chain(likely, nearby), _MOST_FILES):
        with suppress(InputError, ValueError, TypeError, OSError):
            text = read_text(path, LIMIT_MIB, "a set list") if may_read(path) else ""
            names = parse_toml(text).get("setlist", ()) if "setlist" in text else ()
            if any((path.parent / name).resolve() == piece.resolve() for name in names):
                return path
    return None
