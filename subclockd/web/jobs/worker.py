"""The worker's loop: a line of JSON asks for a job, and a line answers."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from subclockd.errors import InputError, UserError, show
from subclockd.files.disk import why_not
from subclockd.web.jobs import files, learn, voices
from subclockd.web.jobs.job import Asked, Conflict, Job, Json
from subclockd.web.jobs.preview import preview

_JOBS: dict[str, Callable[[Job], Json]] = {
    "open": files.open_file,
    "check": lambda job: job.draft.check(),
    "preview": preview,
    "save": files.save,
    "new": files.new,
    "save-as": files.save_as,
    "play": files.play,
    "upload": files.upload,
    "download": files.download,
    "add-voice": voices.add_voice,
    "edit": voices.edit,
    "keep": voices.keep,
    "port": voices.choose_port,
    "choices": learn.choices,
    "learn": learn.learn,
    "unmap": learn.unmap,
}


def answer(line: bytes) -> Json:
    name, folder, root, playing, body = json.loads(line)
    try:
        if name not in _JOBS:
            raise InputError(f"there is no job {show(name)}")
        asked = msgspec.convert(json.loads(body), Asked)
        return _JOBS[name](Job(Path(folder), Path(root), playing, asked))
    except Conflict as error:
        return {"error": str(error), "version": error.version}
    except OSError as error:
        return {"error": f"{error.filename}: {why_not(error, Path(error.filename or folder))}"}
    except (UserError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        return {"error": str(error)}
    except (KeyError, TypeError, AttributeError):
        return {"error": f"that is not what the job {show(name)} takes"}


if __name__ == "__main__":
    with suppress(AttributeError):
        os.nice(5)
    with suppress(BrokenPipeError):
        for request in sys.stdin.buffer:
            print(json.dumps(answer(request)), flush=True)
