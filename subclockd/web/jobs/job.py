"""What every job is given: the request, the folder, and the file that it is about."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from msgspec import structs

from subclockd.errors import InputError
from subclockd.files.disk import is_visible_in, lasting_warning
from subclockd.files.performance.joining import Clash, joined
from subclockd.files.performance.neighbours import set_list_of
from subclockd.files.text import as_typed
from subclockd.score.performance import Performance
from subclockd.web import drafts
from subclockd.web.drafts import Draft
from subclockd.web.jobs import folder
from subclockd.web.jobs.piece_text import PieceText
from subclockd.web.messages import Asked, File, Live, Written

_MOST_EARLIER = 4


@dataclass
class Job:
    folder: Path
    root: Path  # The file that is playing or was named. It may have gone, or be the folder.
    live: Live
    asked: Asked
    # The rest is shared by all the files that one request works on.
    touched: dict[str, list[str]] = field(default_factory=dict)  # voices, and keys taken from knobs
    loaded: dict[tuple[Path, str], PieceText] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        return self.asked.name or self.live.name or self.root.relative_to(self.folder).as_posix()

    @property
    def is_playing(self) -> bool:
        return self.name == self.live.name

    @cached_property
    def has_gone(self) -> bool:
        """Whether only the draft is left."""
        if "\0" in self.name or os.path.lexists(path := self.folder / self.name):
            return False
        stored = drafts.load(path) if is_visible_in(self.folder, path) else None
        return bool(stored and stored.is_unsaved)

    @cached_property
    def path(self) -> Path:
        return self.folder / self.name if self.has_gone else folder.find(self.folder, self.name)

    @cached_property
    def before(self) -> bytes:
        if self.has_gone:
            raise InputError(f"{self.name} has been moved or deleted; Save as keeps your draft")
        return folder.read(self.path)

    @cached_property
    def on_disk(self) -> str:
        return as_typed(self.before, self.path)

    @cached_property
    def _joined(self) -> tuple[Draft, str]:
        stored = drafts.load(self.path)
        if stored and self.has_gone:
            return stored, ""
        draft = stored or Draft(str(self.path.resolve()), self.on_disk, self.on_disk)
        if draft.base == self.on_disk:
            return draft, ""
        try:
            text = joined(draft.base, draft.text, self.on_disk)
        except Clash as clash:
            return draft, f"{self.name} has been changed elsewhere, and {clash}."
        return structs.replace(draft, base=self.on_disk, text=text, run=None), ""

    @property
    def draft(self) -> Draft:
        """The draft, with whatever has been changed elsewhere, unless there is a `conflict`."""
        return self._joined[0]

    @property
    def conflict(self) -> str:
        return self._joined[1]

    def read(self, text: str) -> PieceText:
        if (self.path, text) not in self.loaded:
            may_read, is_alone = partial(folder.is_allowed, self.folder), self.path == self.root
            root = None if is_alone else set_list_of(self.path, self.root, may_read=may_read)
            self.loaded[self.path, text] = PieceText(
                self.folder, root or self.path, self.path, text
            )
        return self.loaded[self.path, text]

    @property
    def text(self) -> PieceText:
        return self.read(self.draft.text)

    @property
    def piece(self) -> Performance:
        return self.text.loaded[1]

    def about(self, name: str) -> "Job":
        """Return the same request, for a file as it now is."""
        return replace(self, asked=structs.replace(self.asked, name=name))

    def set_list(self, text: PieceText | None = None) -> "Job":
        """Return the job for the piece's set list, or this one if the piece is in none."""
        name = (text or self.text).loaded[0].path.relative_to(self.folder).as_posix()
        return self if name == self.name else self.about(name)

    def as_a_file(self) -> File:
        """Describe the file for the page. The version is read first, so no change is missed."""
        version, now = drafts.version_of(self.path), self.about(self.name)
        return File(self.name, now.draft.text, version, now.draft.is_unsaved, now.conflict)

    def store(self, text: str, run: drafts.Run | None = None) -> None:
        self.draft.text, self.draft.run = text, run
        drafts.store(self.draft)

    def refuse_a_conflict(self) -> None:
        if self.conflict:
            raise InputError(f"{self.conflict} Choose one of the two first.")

    def write(self, text: str) -> Written:
        """Write a text that has no mistake. The draft then joins it, as it would anyone's."""
        self.read(text).refuse_mistakes()
        folder.write(self.folder, self.path, self.before, text)
        return Written(self.name, lasting_warning(self.path))

    def write_and_store(self, on_disk: str, text: str, is_undo: bool = False) -> Written:
        """Write a text, and have the draft count as edited from it."""
        self.refuse_a_conflict()
        written, draft = self.write(on_disk), self.draft
        if not is_undo:
            draft.earlier = [*dict.fromkeys([*draft.earlier, draft.base])][-_MOST_EARLIER:]
        draft.base = on_disk
        self.store(text)
        return written

    def change(self, text: str) -> Written:
        """Change the draft. If nothing else in it is unsaved, the change is saved at once."""
        if not self.draft.is_unsaved:
            return self.write_and_store(text, text)
        self.read(text).refuse_mistakes("nothing was changed")
        self.store(text)
        return Written(self.name, is_unsaved=True)
