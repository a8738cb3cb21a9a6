"""The .toml files of the piece's folder: all that the page may read or write."""

import codecs
import hashlib
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

from subclockd.errors import InputError, UserError, show
from subclockd.files.disk import read_bytes, replacing
from subclockd.files.performance.loading import LIMIT_MIB
from subclockd.files.performance.writing import check_writable, replace_if_unchanged
from subclockd.files.text import encoded_like

_EARLIER, _MOST_KEPT = ".earlier", 50
_MOST_LISTED = 500
_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_LE, codecs.BOM_BE, codecs.BOM_UTF8)


def _is_allowed(folder: Path, path: Path) -> bool:
    real = path.resolve()
    is_toml = path.suffix.lower() == real.suffix.lower() == ".toml"
    return is_toml and real.is_relative_to(folder.resolve()) and real.is_file()


def names(folder: Path) -> list[str]:
    found = chain(folder.glob("[!.]*"), folder.glob("[!.]*/[!.]*.toml"))
    allowed = islice((each for each in found if _is_allowed(folder, each)), _MOST_LISTED)
    return sorted(each.relative_to(folder).as_posix() for each in allowed)


def find(folder: Path, name: str) -> Path:
    if "\0" in name or not _is_allowed(folder, folder / name):
        raise InputError(f"{show(name)} is not a .toml file in the piece's folder")
    return folder / name


def read(path: Path) -> bytes:
    return read_bytes(path, LIMIT_MIB, "a performance file")


def version(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write(folder: Path, path: Path, before: bytes, text: str) -> bytes:
    """In the file's own encoding and line endings, once its earlier text is safe."""
    mark = next((each for each in _MARKS if before.startswith(each)), b"")
    if (after := mark + encoded_like(before, text, path)) != before:
        check_writable(path)
        _keep(folder, path, before)
        replace_if_unchanged(path, before, after)
    return after


def _keep(folder: Path, path: Path, content: bytes) -> None:
    shelf = folder / _EARLIER / path.resolve().relative_to(folder.resolve()).with_suffix("")
    if not shelf.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{_EARLIER} leads out of the piece's folder, so nothing was saved")
    shelf.mkdir(parents=True, exist_ok=True)
    # Numbered, because a Pi with no network does not know the date.
    kept = sorted(each for each in shelf.glob("*_*.toml") if each.name[:6].isdecimal())
    number = int(kept[-1].name[:6]) + 1 if kept else 1
    with replacing(shelf / f"{number:06}_{datetime.now():%Y-%m-%d}.toml", durable=True) as file:
        file.write(content)
    for old in kept[: 1 - _MOST_KEPT]:
        old.unlink()
