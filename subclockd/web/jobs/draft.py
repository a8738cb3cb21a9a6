"""A file's text as it is being typed, loaded as the daemon would load it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from subclockd.errors import InputError, Mistakes
from subclockd.files.disk import MIB
from subclockd.files.performance.checking import Located
from subclockd.files.performance.loading import LIMIT_MIB, Loaded, load_performance
from subclockd.files.text import as_typed
from subclockd.score.performance import Performance


@dataclass
class Draft:
    folder: Path
    root: Path  # what is playing, which may be a set that this is a piece of
    path: Path
    text: str

    def __post_init__(self) -> None:
        if len(data := self.text.encode()) > LIMIT_MIB * MIB:
            raise InputError(f"that is too long; the limit for a file is {LIMIT_MIB} MiB")
        self.text = as_typed(data, self.path)

    def load(self) -> tuple[Loaded, Performance]:
        drafts, folder, tried = {self.path: self.text}, self.folder, list[Path]()
        try:
            loaded = load_performance(self.root, tried, drafts, folder)
        except InputError as error:
            if self.path == self.root or any(map(self._is_own, _found(error))):
                raise
        else:
            if self.path == self.root:
                return loaded, loaded.performance
            if self.path in tried:
                for piece in loaded.performance.pieces:
                    if loaded.file_of(piece) == self.path:
                        return loaded, piece
                if own := [each for why in loaded.broken for each in why if self._is_own(each)]:
                    raise Mistakes(own)
        alone = load_performance(self.path, None, drafts, folder)
        return alone, alone.performance

    def _is_own(self, found: object) -> bool:
        return isinstance(found, Located) and found.file == str(self.path)

    def _note(self, found: object) -> dict[str, Any]:
        if isinstance(found, Located) and self._is_own(found):
            return {"line": found.line, "text": str(found.mistake)}
        return {"line": None, "text": str(found).removeprefix(f"{self.folder}/")}

    def refuse_mistakes(self) -> None:
        if mistakes := self.check()["mistakes"]:
            raise InputError(f"nothing was saved: {mistakes[0]['text']}")

    def check(self) -> dict[str, Any]:
        try:
            loaded, _ = self.load()
        except InputError as error:
            return {"mistakes": list(map(self._note, _found(error))), "warnings": []}
        located = {str(each): each for each in loaded.located_warnings}
        warnings = (located.get(each, each) for each in loaded.notices)
        return {"mistakes": [], "warnings": list(map(self._note, warnings))}


def _found(error: InputError) -> list[object]:
    return error.found if isinstance(error, Mistakes) else [error]
