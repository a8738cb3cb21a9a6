"""Adds to a performance file, and replaces one, keeping every other byte."""

import json
import os
import re
import shlex
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from subclockd.errors import InputError, Mistakes, UserError, show
from subclockd.files.disk import (
    MIB,
    check_written,
    permission_fix,
    read_bytes,
    replacing,
)
from subclockd.files.performance.loaded import LoadedPiece
from subclockd.files.performance.loading import LIMIT_MIB, load_performance
from subclockd.files.performance.toml import parse_toml
from subclockd.files.sharing import is_shared, open_to_the_group
from subclockd.files.text import as_typed, encoded_like
from subclockd.score.model.values import BASE_SCENE, SAVED_SCENE, SONG_SCENE


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def check_writable(path: Path) -> None:
    """Refuse a read-only file.

    Replacing it would get round its permissions, as would being root.
    """
    open_to_the_group(path.parent)
    may_write = os.access(path, os.W_OK) or (
        is_shared(path.parent) and os.access(path.parent, os.W_OK)
    )
    if not path.stat().st_mode & 0o222:
        fix = f"run `chmod u+w {shlex.quote(str(path))}`"
    elif not may_write:
        fix = "so is its disk" if _is_on_a_read_only_disk(path) else permission_fix(path)
    else:
        return
    raise UserError(f"{path}: it is read-only, so nothing was saved; {fix}")


def _is_on_a_read_only_disk(path: Path) -> bool:
    return hasattr(os, "statvfs") and bool(os.statvfs(path).f_flag & os.ST_RDONLY)


def replace_if_unchanged(path: Path, before: bytes, after: bytes) -> None:
    if len(after) > LIMIT_MIB * MIB:
        raise InputError(f"{path}: it would be over {LIMIT_MIB} MiB, so nothing was saved")
    check_writable(path)
    with replacing(path, durable=True) as file:
        file.write(after)
        if read_bytes(path, LIMIT_MIB, "a performance file") != before:
            raise UserError(f"{path}: it has been changed meanwhile, so nothing was saved")
    check_written(path, after)


def scene_text(name: str, scene: Mapping[str, Any]) -> str:
    lines = [f"[scenes.{toml_key(name)}]"]
    lines += [f"{key} = {toml_value(value)}" for key, value in scene.items() if key != "voices"]
    lines += [f"voices.{toml_key(v)} = {toml_value(keys)}" for v, keys in scene["voices"].items()]
    return "\n".join(lines) + "\n"


def add_scene(
    root: Path,
    path: Path,
    name: str | None,
    scene: Mapping[str, Any],
    earlier: Mapping[Path, LoadedPiece] | None = None,
) -> str:
    """Append a scene to a file, and return its name. `root` is `path` itself, or its set list."""
    before = read_bytes(path, LIMIT_MIB, "a performance file")
    text = as_typed(before, path)
    _check(root, path, text, "it has a mistake", earlier)
    table = parse_toml(text)
    taken = {
        n.casefold()
        for n in (BASE_SCENE, SONG_SCENE, *table.get("scenes", ()), *table.get("fills", ()))
    }
    if name and name.casefold() in taken:
        raise InputError(f"there is already a scene or a fill {show(name)}; give another name")
    name = name or next(each for n in count(1) if (each := f"{SAVED_SCENE}{n}") not in taken)
    addition = ("\n" if text.endswith("\n") else "\n\n") + scene_text(name, scene)
    try:
        parse_toml(text + addition)
    except (InputError, ValueError):
        raise InputError(
            f"{path}: nothing was saved, as nothing can be added to scenes = {{ … }}; "
            "write each scene under a heading of its own, such as [scenes.verse]"
        ) from None
    _check(root, path, text + addition, "what is playing does not fit it", earlier)
    replace_if_unchanged(path, before, before + encoded_like(before, addition, path))
    return name


def _check(
    root: Path, path: Path, text: str, problem: str, earlier: Mapping[Path, LoadedPiece] | None
) -> None:
    try:
        loaded = load_performance(root, drafts={path: text}, earlier=earlier)
        if set_list := loaded.performance.set_list:
            for name, why in set_list.broken.items():
                if root.parent / name == path:
                    raise Mistakes(why)
    except InputError as error:
        raise InputError(f"{path}: nothing was saved, as {problem}: {error.lines[0]}") from None
