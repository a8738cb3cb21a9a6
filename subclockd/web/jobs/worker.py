"""The worker's loop: a line of JSON asks for a job, and a line answers."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from subclockd.errors import InputError, UserError, show
from subclockd.files.disk import why_not
from subclockd.files.performance.voice_tables import VoiceTables
from subclockd.ring.messages import Question
from subclockd.web.jobs import editing, files, history, learn, ring, voices
from subclockd.web.jobs.job import Job
from subclockd.web.jobs.preview import preview
from subclockd.web.messages import READING_JOBS, Asked, Audition, Done, Live, Order, Refusal

JOBS: dict[str, Callable[[Job], object]] = {
    "open": editing.open_file,
    "check": editing.check,
    "type": editing.type_text,
    "save": editing.save,
    "drop": editing.drop,
    "resolve": editing.resolve,
    "preview": preview,
    "new": files.new,
    "save-as": files.save_as,
    "play": files.play,
    "upload": files.upload,
    "download": files.download,
    "ring": ring.ring,
    "touch": ring.touch,
    "undo": ring.undo,
    "keep": ring.keep,
    "add-voice": voices.add_voice,
    "master": voices.become_master,
    "port": voices.choose_port,
    "choices": learn.choices,
    "learn": learn.learn,
    "unmap": learn.unmap,
    "controller": learn.choose_controller,
}
_WITH_NO_FILE = ("check", "preview", "choices", "download")  # Their answers leave out the text.
_OPENING = ("open", "new", "save-as")  # Their answers name the file that is then open.


def do(order: Order) -> Done:
    """Carry out an order. One with no job only brings the draft and the daemon into step."""
    job = Job(Path(order.folder), Path(order.root), order.live, Asked())
    is_writing = order.job not in READING_JOBS
    if is_writing and job.live.name and job.live.taken_back:
        with suppress(UserError, OSError):
            history.take_back(job.about(job.live.name))
    done = Done(msgspec.to_builtins(_answer(order, job) if order.job else {}))
    if order.job and order.job not in _WITH_NO_FILE:
        name = done.answer.get("name") if order.job in _OPENING else None
        with suppress(UserError, OSError, ValueError):
            done.file = job.about(name or job.name).as_a_file()
    if is_writing and job.live.name:
        touched = job.touched if job.is_playing and "error" not in done.answer else {}
        done.auditions = _auditions(job.about(job.live.name), job.live, touched)
    return done


def _answer(order: Order, job: Job) -> object:
    try:
        if order.job not in JOBS:
            raise InputError(f"there is no job {show(order.job)}")
        job.asked = msgspec.convert(order.body, Asked)
        answer: Any = JOBS[order.job](job)
        if order.job == "open" and answer.name:
            job.about(answer.name).draft  # noqa: B018
        return answer
    except Question as question:
        return Refusal(str(question), answer=question.answer)
    except OSError as error:
        problem = f"{error.filename}: {why_not(error, Path(error.filename or job.folder))}"
    except (UserError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        problem = str(error)
    except (LookupError, TypeError, AttributeError):
        problem = f"that is not what the job {show(order.job)} takes"
    return Refusal(problem.replace(f"{job.folder}{os.sep}", ""))


def _auditions(job: Job, live: Live, touched: dict[str, list[str]]) -> list[Audition]:
    """Return what the daemon should play: the draft of each voice that it has, or that was touched.

    So a draft from another day never begins to sound by itself.
    """
    found = {name: Audition(name, {}, taken_back=how) for name, how in live.taken_back.items()}
    names = [name for name in live.drafts if name not in found] + list(touched)
    with suppress(UserError, OSError):
        for name in dict.fromkeys(names) if not job.conflict else ():
            if name in job.piece.voices:
                tables = VoiceTables(job.draft.text, name).tables
                found[name] = Audition(
                    name=name,
                    value={scene: tables[scene] for scene in job.piece.scenes},
                    taken_over=touched.get(name),
                    taken_back=live.taken_back.get(name),
                )
    return list(found.values())


if __name__ == "__main__":
    with suppress(AttributeError):
        os.nice(5)
    with suppress(BrokenPipeError):
        for line in sys.stdin.buffer:
            answer = do(msgspec.convert(json.loads(line), Order))
            print(json.dumps(msgspec.to_builtins(answer)), flush=True)
