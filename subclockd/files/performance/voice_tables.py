"""The tables in which a file describes one voice, and carrying their changes to another text."""

from collections.abc import Mapping
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.checking import Table
from subclockd.files.performance.editing import (
    comments_in,
    with_key,
    with_key_exchanged,
    without_key,
)
from subclockd.files.performance.toml import parse_toml
from subclockd.score.checking.mistakes import Path
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.voices.context import INSTEAD_OF


class VoiceTables:
    """One voice's own table, and its table in each scene and fill, as the text has them."""

    def __init__(self, text: str, voice: str) -> None:
        file = parse_toml(text)
        holders: dict[str, tuple[Path, Table]] = {
            name: ((kind, name), table)
            for kind in ("scenes", "fills")
            for name, table in file.get(kind, {}).items()
        }
        self.paths: dict[str, Path] = {}
        self.tables: dict[str, Table] = {}
        for layer, (path, holder) in (holders | {BASE_SCENE: ((), file)}).items():
            voices = holder.get("voices", {})
            alike = (name for name in voices if name.casefold() == voice.casefold())
            name = voice if voice in voices or not path else next(alike, voice)
            self.paths[layer], self.tables[layer] = (*path, "voices", name), voices.get(name, {})

    def differing_from(self, other: "VoiceTables") -> list[str]:
        """Return the scenes and fills in which the voice is written otherwise."""
        return [name for name, table in self.tables.items() if table != other.tables.get(name, {})]


def with_changes(text: str, path: Path, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Change a voice's table from one set of keys to another. A key may take its rival's line."""
    gone = [key for key in before if key not in after]
    for key, value in after.items():
        rivals = (each for each in gone if each in INSTEAD_OF.get(key, ()) and key not in before)
        if rival := next(rivals, None):
            gone.remove(rival)
            text = with_key_exchanged(text, (*path, rival), key, value)
        elif before.get(key) != value:
            text = with_key(text, (*path, key), value)
    for key in gone:
        text = without_key(text, (*path, key))
    return text


def with_tables(text: str, voice: str, tables: Mapping[str, Table], like: str = "") -> str:
    """Write a voice's tables. A scene that the text lacks is named as it is in the text `like`."""
    own = VoiceTables(text, voice)
    paths = VoiceTables(like, voice).paths | own.paths
    for layer, table in tables.items():
        text = with_changes(text, paths[layer], own.tables.get(layer, {}), table)
    return text


def as_before(text: str, *earlier: str) -> str:
    """Return the first earlier text with the same keys and comments, or else this one."""
    comments, meaning = sorted(comments_in(text)), _meaning(text)
    alike = (each for each in earlier if meaning and sorted(comments_in(each)) == comments)
    return next((each for each in alike if _meaning(each) == meaning), text)


def _meaning(text: str) -> Table | None:
    """Return the file's tables, without the empty ones that a scene's last change leaves behind."""
    if not (file := parsed_or_none(text)):
        return None
    for kind in ("scenes", "fills"):
        for layer in file.get(kind, {}).values():
            layer["voices"] = {name: keys for name, keys in layer.get("voices", {}).items() if keys}
    return file


def parsed_or_none(text: str) -> Table | None:
    try:
        return parse_toml(text)
    except InputError:
        return None
