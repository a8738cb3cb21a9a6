"""What every job is given: the request, the folder, and the file that it is about."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import msgspec

from subclockd.errors import InputError
from subclockd.files.disk import lasting_warning
from subclockd.files.performance.neighbours import set_list_of
from subclockd.files.text import as_typed
from subclockd.score.performance import Performance
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft
from subclockd.web.messages import Asked, Written

Json = dict[str, Any]


class Conflict(InputError):
    """The file is not what the text was edited from."""

    version = ""


@dataclass
class Job:
    folder: Path
    root: Path  # The file that is playing or was named. It may have gone, or be the folder.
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
        text = self.on_disk if self.asked.text is None else self.asked.text
        may_read, is_alone = partial(folder.is_allowed, self.folder), self.path == self.root
        root = None if is_alone else set_list_of(self.path, self.root, may_read=may_read)
        return Draft(self.folder, root or self.path, self.path, text)

    @cached_property
    def on_disk(self) -> str:
        return as_typed(self.before, self.path)

    @property
    def piece(self) -> Performance:
        return self.draft.loaded[1]

    def about(self, name: str) -> "Job":
        """Return the same request, for another file as it is on the disk."""
        if name == self.name:
            return self
        return replace(
            self, asked=msgspec.structs.replace(self.asked, name=name, text=None, is_unsaved=False)
        )

    def set_list(self) -> "Job":
        """Return the job for the piece's set list, or for the piece itself if it is in none."""
        loaded = self.draft.loaded[0]
        return self.about(loaded.path.relative_to(self.folder).as_posix())

    def check_version(self) -> None:
        is_saving_a_draft = self.asked.text is not None and not self.asked.is_unsaved
        if is_saving_a_draft and self.asked.version != folder.version(self.before):
            conflict = Conflict(f"{self.name} has been changed elsewhere, so nothing was saved")
            conflict.version = folder.version(self.before)
            raise conflict

    def save(self, text: str) -> Written:
        """Write a text that has no mistake. With an unsaved draft, it only becomes the draft."""
        self.check_version()
        (draft := replace(self.draft, text=text)).refuse_mistakes()
        if self.asked.is_unsaved:
            return Written(self.name, draft.text, self.asked.version, is_unsaved=True)
        after = folder.write(self.folder, self.path, self.before, draft.text)
        return written(self.name, draft.text, after, self.path)


def written(name: str, text: str, content: bytes, path: Path) -> Written:
    return Written(name, text, folder.version(content), lasting_warning(path))
