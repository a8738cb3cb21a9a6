"""Finds the set list that a piece belongs to."""

from contextlib import suppress
from itertools import islice
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files.performance.loading import LIMIT_MIB
from subclockd.files.performance.toml import parse_toml
from subclockd.files.text import read_text

_MOST_FILES = 256


def set_list_of(piece: Path) -> Path | None:
    """Look in the piece's own folder, and in the one above."""
    for folder in (piece.parent, piece.parent / ".."):
        for path in filter(Path.is_file, islice(sorted(folder.glob("*.toml")), _MOST_FILES)):
            with suppress(InputError, ValueError, TypeError, OSError):
                names = parse_toml(read_text(path, LIMIT_MIB, "a set list")).get("setlist", ())
                if any((folder / name).resolve() == piece.resolve() for name in names):
                    return path
    return None
