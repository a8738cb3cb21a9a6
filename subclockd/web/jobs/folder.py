"""The piece's folder: its .toml files and new clips are all that the page may read or write."""

import codecs
import os
import re
from collections.abc import Iterator
from datetime import datetime
from itertools import count, islice
from pathlib import Path

from subclockd.errors import InputError, UserError, show
from subclockd.files.disk import is_visible_in, make_folder, read_bytes, write_durably
from subclockd.files.performance.loading import LIMIT_MIB
from subclockd.files.performance.writing import check_writable, replace_if_unchanged
from subclockd.files.text import encoded_like

_EARLIER, _MOST_KEPT = ".earlier", 50
_MOST_LISTED, _MOST_FOLDERS = 500, 2000
_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_LE, codecs.BOM_BE, codecs.BOM_UTF8)
_NOT_IN_A_NAME = re.compile(r"[/\\\x00-\x1f\x7f]")
_LONGEST_NAME = 120  # bytes


def is_allowed(folder: Path, path: Path) -> bool:
    real = path.resolve()
    is_toml = path.suffix.lower() == real.suffix.lower() == ".toml"
    return is_toml and is_visible_in(folder, path) and os.path.isfile(real)


def _visible(folder: Path) -> Iterator[Path]:
    for place, folders, files in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(each for each in folders if not each.startswith("."))
        yield from (Path(place, each) for each in sorted(files) if not each.startswith("."))


def names(folder: Path) -> list[str]:
    found = (each for each in _visible(folder) if each.suffix.lower() == ".toml")
    allowed = islice((each for each in found if is_allowed(folder, each)), _MOST_LISTED)
    return [each.relative_to(folder).as_posix() for each in allowed]


def find(folder: Path, name: str) -> Path:
    if "\0" in name or not is_allowed(folder, folder / name):
        raise InputError(f"{show(name)} is not a .toml file in the piece's folder")
    return folder / name


def new_path(folder: Path, name: str, suffix: str) -> Path:
    stem = name.strip()
    stem = stem[: -len(suffix)] if stem.lower().endswith(suffix) else stem
    if (
        not stem
        or stem[0] == "."
        or _NOT_IN_A_NAME.search(stem)
        or len(stem.encode()) > _LONGEST_NAME
    ):
        raise InputError(f"{show(name)} cannot be a file's name; use a short one, with no slash")
    return folder / (stem + suffix)


def free_path(path: Path, content: bytes) -> Path:
    """Return a path like this one that is unused, or that holds just this content already."""
    others = (path.with_stem(f"{path.stem} {number}") for number in count(2))
    while os.path.lexists(path) and (
        path.is_symlink() or not path.is_file() or path.read_bytes() != content
    ):
        path = next(others)
    return path


def read(path: Path) -> bytes:
    return read_bytes(path, LIMIT_MIB, "a performance file")


def create(path: Path, content: bytes) -> None:
    if os.path.lexists(path):
        raise InputError(f"there is already a file {show(path.name)}; give another name")
    write_durably(path, content)


def write(folder: Path, path: Path, before: bytes, text: str) -> None:
    """Write a text in the file's own encoding and line endings, once its earlier text is safe."""
    mark = next((each for each in _MARKS if before.startswith(each)), b"")
    if (after := mark + encoded_like(before, text, path)) != before:
        check_writable(path)
        _keep(folder, path, before)
        replace_if_unchanged(path, before, after)


def _keep(folder: Path, path: Path, content: bytes) -> None:
    shelf = folder / _EARLIER / path.resolve().relative_to(folder.resolve()).with_suffix("")
    if not shelf.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{_EARLIER} leads out of the piece's folder, so nothing was saved")
    make_folder(shelf)
    # Numbered, because a Pi with no network does not know the date.
    kept = sorted(each for each in shelf.glob("*_*.toml") if each.name[:6].isdecimal())
    number = int(kept[-1].name[:6]) + 1 if kept else 1
    write_durably(shelf / f"{number:06}_{datetime.now():%Y-%m-%d}.toml", content, like=path)
    for old in kept[: 1 - _MOST_KEPT]:
        old.unlink()
