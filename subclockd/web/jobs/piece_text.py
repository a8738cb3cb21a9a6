"""A file's text as it is being typed, loaded as the daemon would load it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from subclockd.errors import InputError, Mistakes
from subclockd.files.disk import MIB
from subclockd.files.performance.checking import LocatedMistake
from subclockd.files.performance.loaded import Loaded, LoadedPiece
from subclockd.files.performance.loading import LIMIT_MIB, load_performance
from subclockd.files.text import as_typed
from subclockd.score.performance import Performance
from subclockd.web.messages import Checked, LineMessage

# The other pieces of the set, so that a touch or a keystroke reads only the draft.
_last_read: dict[Path, LoadedPiece] = {}


@dataclass
class PieceText:
    folder: Path
    root: Path  # the set list that this is a piece of, or else the same as `path`
    path: Path
    text: str

    def __post_init__(self) -> None:
        if len(data := self.text.encode()) > LIMIT_MIB * MIB:
            raise InputError(f"that is too long; the limit for a file is {LIMIT_MIB} MiB")
        self.text = as_typed(data, self.path)

    @cached_property
    def loaded(self) -> tuple[Loaded, Performance]:
        """The set or the file that was loaded, and this piece in it."""
        drafts, folder, tried = {self.path: self.text}, self.folder, list[Path]()
        try:
            loaded = load_performance(self.root, tried, drafts, folder, _last_read)
            _last_read.clear()
            _last_read.update(loaded.pieces)
        except InputError as error:
            if self.path == self.root or any(map(self._is_own, mistakes_of(error))):
                raise
        else:
            if self.path == self.root:
                return loaded, loaded.performance
            if self.path in tried:
                for piece in loaded.performance.pieces:
                    if Path(piece.file) == self.path:
                        return loaded, piece
                if own := [each for why in loaded.broken for each in why if self._is_own(each)]:
                    raise Mistakes(own)
        alone = load_performance(self.path, None, drafts, folder)
        return alone, alone.performance

    def _is_own(self, found: object) -> bool:
        return isinstance(found, LocatedMistake) and found.file == str(self.path)

    def _note(self, found: object) -> LineMessage:
        if isinstance(found, LocatedMistake) and self._is_own(found):
            return LineMessage(found.line, str(found.mistake))
        return LineMessage(None, str(found).removeprefix(f"{self.folder}/"))

    def refuse_mistakes(self, result: str = "nothing was saved") -> None:
        if mistakes := self.check().mistakes:
            raise InputError(f"{result}: {mistakes[0].text}")

    def check(self) -> Checked:
        try:
            loaded, _ = self.loaded
        except InputError as error:
            return Checked(list(map(self._note, mistakes_of(error))), [])
        located = {str(each): each for each in loaded.located_warnings}
        warnings = (located.get(each, each) for each in loaded.notices)
        return Checked([], list(map(self._note, warnings)))


def mistakes_of(error: InputError) -> list[object]:
    return error.found if isinstance(error, Mistakes) else [error]
