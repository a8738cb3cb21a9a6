"""The worker's loop: a line of JSON asks for a job, and a line answers."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from subclockd.errors import InputError, UserError, show
from subclockd.files.text import as_typed
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft
from subclockd.web.jobs.preview import preview

Json = dict[str, Any]


class Asked(msgspec.Struct):
    name: str | None = None  # of the file; by default, the piece that is playing
    text: str | None = None  # by default, the file's own
    version: str = ""  # that the text was edited from
    scene: str | None = None
    mapping: dict[str, str | int] = {}
    channel: int = 0
    port: str = ""
    write: str | None = None


def do(job: str, root: Path, playing: str | None, asked: Asked) -> Json:
    is_for_the_set = "piece" in asked.mapping or "-piece" in str(asked.mapping.get("action"))
    name = asked.name or (playing if not is_for_the_set else None) or root.name
    before = folder.read(path := folder.find(root.parent, name))
    draft = Draft(root, path, as_typed(before, path) if asked.text is None else asked.text)
    match job:
        case "open":
            found = {"name": name, "text": draft.text, "version": folder.version(before)}
            return found | {"names": folder.names(root.parent)}
        case "check":
            return draft.check()
        case "preview":
            return preview(draft.load()[1], asked.scene)
        case "save" if asked.version != folder.version(before):
            why = f"{name} has been changed elsewhere, so nothing was saved"
            return {"error": why, "version": folder.version(before)}
        case "save":
            return _save(draft, before)
        case "choices" | "learn":
            from subclockd.web.jobs import learn  # tomlkit is slow to import

            piece = draft.load()[1]
            if job == "choices":
                return {"choices": list(learn.choices(piece))}
            new_input = learn.needed_input(piece, asked.channel, asked.port, asked.write)
            draft.text = learn.with_mapping(draft.text, asked.mapping, new_input)
            return _save(draft, before) | {"name": name}
    raise InputError(f"there is no job {show(job)}")


def _save(draft: Draft, before: bytes) -> Json:
    if mistakes := draft.check()["mistakes"]:
        raise InputError(f"nothing was saved: {mistakes[0]['text']}")
    after = folder.write(draft.root.parent, draft.path, before, draft.text)
    return {"version": folder.version(after)}


def answer(line: bytes) -> Json:
    job, root, playing, body = json.loads(line)
    try:
        return do(job, Path(root), playing, msgspec.convert(json.loads(body), Asked))
    except (UserError, OSError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        return {"error": str(error)}


if __name__ == "__main__":
    with suppress(AttributeError):
        os.nice(5)
    with suppress(BrokenPipeError):
        for request in sys.stdin.buffer:
            print(json.dumps(answer(request)), flush=True)
