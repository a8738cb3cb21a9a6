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
from subclockd.ring.messages import Question
from subclockd.web.jobs import files, learn, ring, voices
from subclockd.web.jobs.job import Conflict, Job, Json
from subclockd.web.jobs.preview import preview
from subclockd.web.messages import Asked, Refusal

JOBS: dict[str, Callable[[Job], object]] = {
    "open": files.open_file,
    "check": files.check,
    "preview": preview,
    "save": files.save,
    "new": files.new,
    "save-as": files.save_as,
    "play": files.play,
    "upload": files.upload,
    "download": files.download,
    "add-voice": voices.add_voice,
    "ring": ring.ring,
    "keep-voice": ring.keep_voice,
    "merge": files.merge,
    "master": voices.become_master,
    "port": voices.choose_port,
    "choices": learn.choices,
    "learn": learn.learn,
    "unmap": learn.unmap,
}


def answer(line: bytes) -> Json:
    result: Json = msgspec.to_builtins(_result(*json.loads(line)))
    return result


def _result(name: str, folder: str, root: str, playing: str | None, body: str) -> object:
    try:
        if name not in JOBS:
            raise InputError(f"there is no job {show(name)}")
        asked = msgspec.convert(json.loads(body), Asked)
        return JOBS[name](Job(Path(folder), Path(root), playing, asked))
    except Conflict as error:
        return Refusal(str(error), version=error.version)
    except Question as question:
        return Refusal(str(question), answer=question.answer)
    except OSError as error:
        return Refusal(f"{error.filename}: {why_not(error, Path(error.filename or folder))}")
    except (UserError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        return Refusal(str(error))
    except (LookupError, TypeError, AttributeError):
        return Refusal(f"that is not what the job {show(name)} takes")


if __name__ == "__main__":
    with suppress(AttributeError):
        os.nice(5)
    with suppress(BrokenPipeError):
        for request in sys.stdin.buffer:
            print(json.dumps(answer(request)), flush=True)
