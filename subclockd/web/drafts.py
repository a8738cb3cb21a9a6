"""Each file's draft and its Undo. They are kept beside the page's key, and outlast the server."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from subclockd.files.disk import replacing, stamp
from subclockd.web.address import key_file

_MOST_HISTORIES = 64  # Of files with nothing unsaved, only the latest so many keep their Undo.

Tables = dict[str, dict[str, Any]]  # one voice's keys, by scene or fill


class VoiceChange(Struct):
    """What one Undo takes back."""

    voice: str
    scene: str  # the scene that the ring was showing
    before: Tables
    after: Tables
    is_kept: bool = False
    is_temporary: bool = False


class Run(Struct):
    """A run of taps on one control. Each is applied to the text from before the first."""

    control: str
    start: str
    by: int
    is_confirmed: bool


class Draft(Struct):
    path: str
    base: str  # the file's text that it was edited from
    text: str
    changes: list[VoiceChange] = []
    earlier: list[str] = []  # The file's last few texts, so that Undo gives back their layout.
    run: Run | None = None

    @property
    def is_unsaved(self) -> bool:
        return self.text != self.base


def _folder() -> Path:
    return key_file().with_name("drafts")


def _place_of(path: Path) -> Path:
    return _folder() / f"{hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]}.json"


def version_of(path: Path) -> str:
    """Return a value that changes whenever a file or its draft does."""
    return hashlib.sha256(repr((stamp(path), stamp(_place_of(path)))).encode()).hexdigest()[:16]


def _read(place: Path) -> Draft | None:
    with suppress(FileNotFoundError, msgspec.DecodeError):
        return msgspec.json.decode(place.read_bytes(), type=Draft)
    return None


def load(path: Path) -> Draft | None:
    return _read(_place_of(path))


def _newest_first() -> list[Draft]:
    places = sorted(_folder().glob("*.json"), key=lambda each: (stamp(each) or (0, 0, 0))[2])
    return [draft for place in reversed(places) if (draft := _read(place))]


def unsaved() -> list[Path]:
    return [Path(each.path) for each in _newest_first() if each.is_unsaved]


def store(draft: Draft) -> None:
    place = _place_of(Path(draft.path))
    if not draft.is_unsaved and not draft.changes and not draft.run:
        place.unlink(missing_ok=True)
        return
    if not place.exists():
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        for old in [each for each in _newest_first() if not each.is_unsaved][_MOST_HISTORIES:]:
            _place_of(Path(old.path)).unlink(missing_ok=True)
    with replacing(place) as file:
        file.write(msgspec.json.encode(draft))
