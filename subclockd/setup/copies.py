"""The files that `service install` copies onto the box, and which ones it may replace there."""

import hashlib
import json
import os
import shlex
from contextlib import suppress
from pathlib import Path

from subclockd.daemon.link import require_link
from subclockd.errors import InputError, Mistakes
from subclockd.files.disk import is_visible_in
from subclockd.files.performance.loading import load_performance
from subclockd.files.sharing import PIECES
from subclockd.setup.steps import Steps

RECORD = Path("/var/lib/subclockd/installed.json")  # a digest of each file, as it was installed


def copies_of(file: Path) -> dict[Path, Path]:
    """Return the piece and all that it names, each with its place on the box."""
    loaded = load_performance(file)
    if loaded.broken:
        raise Mistakes([line for lines in loaded.broken for line in lines])
    if any(piece.clock.uses_link for piece in loaded.performance.pieces):
        require_link()
    folder = Path(os.path.abspath(file)).parent
    copies = {file: PIECES / f"{file.stem}.toml"}
    # As they are named from the piece's own folder, so that an absolute path shows as one.
    here = Path(os.path.relpath(folder))
    for named in load_performance(here / file.name).named_files:
        whole = Path(os.path.abspath(named))
        if named.is_absolute() and whole.is_relative_to(PIECES):
            continue
        if named.is_absolute() or not whole.is_relative_to(folder):
            raise InputError(
                f"{file} names {named}, which the service could not find; "
                "move it into the piece's folder, and name it from there"
            )
        copies[named] = PIECES / whole.relative_to(folder)
    return copies


def refuse_clashes(copies: dict[Path, Path], spare: Path | None) -> None:
    """Refuse to replace a file that has been changed on the box, or that another piece plays.

    The `spare` file may be replaced all the same.
    """
    differing = {
        source: target
        for source, target in copies.items()
        if os.path.lexists(target) and target != spare and _digest(target) != _digest(source)
    }
    owners, record = _owners(set(copies.values())) if differing else {}, _record()
    clashes = []
    for source, target in differing.items():
        if owner := owners.get(target):
            clashes.append(
                f"{target} belongs to {owner.name}, and differs from {source}, so nothing was "
                f"installed; give {source.name} another name, or copy it over that file for both"
            )
        elif target.is_symlink() or record.get(str(target), "") != _digest(target):
            clashes.append(
                f"{target} differs from {source}, and may have been changed on the box, so nothing "
                "was installed; copy it back to keep it, or drop it with "
                f"`sudo rm {shlex.quote(str(target))}`, and install again"
            )
    if clashes:
        raise Mistakes(clashes)


def copy(copies: dict[Path, Path], steps: Steps) -> None:
    record = _record()
    for source, target in reversed(copies.items()):  # A piece comes after the files that it names.
        if not target.exists() or not target.samefile(source):
            steps.write(target, source.read_bytes())
            record[str(target)] = _digest(source)
    steps.write(RECORD, json.dumps(record, indent=1).encode())


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _record() -> dict[str, str | None]:
    with suppress(OSError, ValueError):
        return dict(json.loads(RECORD.read_bytes()))
    return {}


def _owners(own: set[Path]) -> dict[Path, Path]:
    """Return each file that another piece on the box names, with that piece."""
    owners: dict[Path, Path] = {}
    for piece in sorted(PIECES.rglob("*.toml")):
        if piece not in own and is_visible_in(PIECES, piece) and piece.is_file():
            named: list[Path] = []
            with suppress(InputError):
                load_performance(piece, named)
            owners |= {Path(os.path.abspath(each)): piece for each in named}
    return owners
