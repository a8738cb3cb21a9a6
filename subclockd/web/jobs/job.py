"""What every job is given: the request, the folder, and the file that it is about."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from subclockd.errors import InputError
from subclockd.files.disk import lasting_warning
from subclockd.files.text import as_typed
from subclockd.score.performance import Performance
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft

Json = dict[str, Any]


class Asked(msgspec.Struct):
    name: str | None = None  # of the file; by default, the piece that is playing
    text: str | None = None  # by default, the file's own
    version: str = ""  # that the text was edited from
    scene: str | None = None
    title: str = ""  # of a new file
    voice: str = ""
    edit: Json | None = None
    tweaks: dict[str, Json] = {}  # made by finger, with no daemon to hold them
    mapping: dict[str, str | int] = {}
    number: int = 0  # of a mapping
    channel: int = 0
    port: str = ""
    write: str | None = None  # the port's selector
    output: str | None = None
    content: bytes = b""


class Conflict(InputError):
    """The file is not what the text was edited from."""

    version = ""


@dataclass
class Job:
    folder: Path
    root: Path  # what is playing, or was named; it may have gone, or be the folder itself
    playing: str | None
    asked: Asked

    @cached_property
    def name(self) -> str:
        return self.asked.name or self.playing or self.root_name

    @property
    def root_name(self) -> str:
        return self.root.relative_to(self.folder).as_posix()

    @cached_property
    def path(self) -> Path:
        return folder.find(self.folder, self.name)

    @cached_property
    def before(self) -> bytes:
        return folder.read(self.path)

    @cached_property
    def draft(self) -> Draft:
        text = as_typed(self.before, self.path) if self.asked.text is None else self.asked.text
        return Draft(self.folder, self.root if self.root.is_file() else self.path, self.path, text)

    @cached_property
    def piece(self) -> Performance:
        return self.draft.load()[1]

    def about(self, name: str) -> "Job":
        """The same request, of another file as it is on the disk."""
        if name == self.name:
            return self
        return replace(self, asked=msgspec.structs.replace(self.asked, name=name, text=None))

    def set_list(self) -> "Job":
        """Of the piece, or the piece itself if it is in none."""
        loaded = self.draft.load()[0]
        return self.about(loaded.path.relative_to(self.folder).as_posix())

    def check_version(self) -> None:
        if self.asked.text is not None and self.asked.version != folder.version(self.before):
            conflict = Conflict(f"{self.name} has been changed elsewhere, so nothing was saved")
            conflict.version = folder.version(self.before)
            raise conflict

    def save(self, text: str) -> Json:
        self.check_version()
        (draft := replace(self.draft, text=text)).refuse_mistakes()
        after = folder.write(self.folder, self.path, self.before, draft.text)
        return written(self.name, draft.text, after, self.path)


def written(name: str, text: str, content: bytes, path: Path) -> Json:
    found = {"name": name, "text": text, "version": folder.version(content)}
    return found | {"warning": warning} if (warning := lasting_warning(path)) else found
