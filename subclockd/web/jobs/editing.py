"""Jobs on a file's draft: opening, typing, saving and dropping it."""

from contextlib import suppress

from subclockd.errors import InputError
from subclockd.files.disk import is_visible_in
from subclockd.files.performance.joining import Clash, joined
from subclockd.ring.messages import Question
from subclockd.web import drafts
from subclockd.web.jobs import folder, history
from subclockd.web.jobs.job import Job
from subclockd.web.messages import Checked, Opened, Written


def open_file(job: Job) -> Opened:
    """Open a file. With no name, a draft comes first, then the usual file, and then any."""
    real = job.folder.resolve()
    paths = (each for each in drafts.unsaved() if is_visible_in(real, each))
    unsaved = [each.relative_to(real).as_posix() for each in paths]
    names = list(dict.fromkeys([*folder.names(job.folder), *unsaved]))
    if job.asked.name or job.name in unsaved:
        return Opened(job.name, names, unsaved)
    return Opened(
        next((e for e in (*unsaved, job.name, *names) if e in names), None), names, unsaved
    )


def check(job: Job) -> Checked:
    return job.text.check()


def type_text(job: Job) -> Written:
    """Take what has been typed into the text that a page was showing."""
    text = job.read(job.asked.text).text
    try:
        job.store(joined(job.asked.was, text, job.draft.text, job.asked.prefer))
    except Clash as clash:
        sentence = f"The draft was changed elsewhere as you typed, and {clash}."
        raise Question(sentence, "Keep what you typed?") from None
    return Written(job.name, is_unsaved=job.draft.is_unsaved)


def save(job: Job) -> Written:
    for change in job.draft.changes:
        change.is_kept = True
    return job.write_and_store(job.draft.text, job.draft.text)


def drop(job: Job) -> Written:
    job.draft.changes = [each for each in job.draft.changes if each.is_kept]
    job.draft.base = job.draft.base if job.has_gone else job.on_disk
    job.store(job.draft.base)
    return Written(job.name)


def resolve(job: Job) -> Written:
    """Settle a conflict. Every change that does not clash stays, from both sides."""
    if not job.asked.prefer:
        raise InputError("choose one of the two")
    draft, text = job.draft, joined(job.draft.base, job.draft.text, job.on_disk, job.asked.prefer)
    scenes = {each.voice: each.scene for each in draft.changes if not each.is_kept}
    # Undo and Revert now lead back to the file as it is, in one step.
    draft.changes = [each for each in draft.changes if each.is_kept]
    draft.base = draft.text = job.on_disk
    for voice, scene in scenes.items():
        with suppress(InputError, KeyError):
            history.remember(job, voice, scene, text)
    job.store(text)
    if job.asked.prefer == "mine":  # In the daemon, the file has won.
        job.touched |= {voice: [] for voice in scenes}
    return Written(job.name, is_unsaved=draft.is_unsaved)
