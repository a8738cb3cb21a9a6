"""The ring's jobs: showing a voice, and Keep and Undo, which write only what they name."""

from contextlib import suppress

from subclockd.errors import InputError, find_name
from subclockd.files.performance.toml_lines import key_lines
from subclockd.files.performance.voice_tables import (
    VoiceTables,
    as_before,
    parsed_or_none,
    with_tables,
)
from subclockd.ring.view import ring_of
from subclockd.score.model.values import BASE_SCENE
from subclockd.web.jobs import history
from subclockd.web.jobs.job import Job
from subclockd.web.jobs.touching import apply_touch, as_playing, piece_of
from subclockd.web.messages import Touched


def _unkept(job: Job, voice: str) -> list[str]:
    own = VoiceTables(job.draft.text, voice)
    with suppress(InputError, AttributeError):
        return own.differing_from(VoiceTables(job.draft.base, voice))
    return [BASE_SCENE]  # The file itself has a mistake.


def ring(job: Job, scene: str | None = None) -> Touched:
    piece, scene = piece_of(job.text), scene or job.asked.scene
    name = find_name(job.asked.voice, piece.voices, "voice")
    scene = scene if scene and scene in piece.scenes else BASE_SCENE
    own, lines = VoiceTables(job.draft.text, name), key_lines(job.draft.text)

    def line_of(key: str) -> int | None:
        places = ((*own.paths[scene], key), (*own.paths[BASE_SCENE], key), (key,))
        return next((lines[each] for each in places if each in lines), None)

    unkept, is_heard = _unkept(job, name), name in (*job.live.drafts, *job.touched)
    return Touched(
        ring=ring_of(as_playing(job, piece, scene, name), piece.context.middle_c, line_of),
        scene=scene,
        scenes=list(piece.scenes),
        unkept=unkept,
        is_unheard=job.is_playing and bool(unkept) and not is_heard,
        can_undo=bool(history.changes_of(job.draft, name)),
    )


def touch(job: Job) -> Touched:
    """Apply a touch. With none, the voice is only played as the draft has it."""
    job.refuse_a_conflict()
    job.touched[find_name(job.asked.voice, piece_of(job.text).voices, "voice")] = []
    if job.asked.touch:
        apply_touch(job, job.asked.touch)
    return ring(job)


def keep(job: Job) -> Touched:
    """Write one voice's changes to the file. The rest of the draft stays unsaved."""
    job.refuse_a_conflict()
    draft, voice = job.draft, find_name(job.asked.voice, piece_of(job.text).voices, "voice")
    if not (layers := _unkept(job, voice)):
        raise InputError("There is no change to keep.")
    if parsed_or_none(job.on_disk) is None:
        raise InputError("The file has a mistake. Save the whole draft in Edit.")
    tables = VoiceTables(draft.text, voice).tables
    text = with_tables(job.on_disk, voice, {each: tables[each] for each in layers}, draft.text)
    text = as_before(text, draft.text, *draft.earlier)
    if mistakes := job.read(text).check().mistakes:
        raise InputError(f"{mistakes[0].text}. To keep what it needs as well, tap Save in Edit.")
    for change in history.changes_of(draft, voice):
        change.is_kept = True
    warning = job.write_and_store(text, draft.text).warning
    shown = ring(job)
    shown.notice, shown.warning = f"Kept in {', '.join(layers)}", warning
    return shown


def undo(job: Job) -> Touched:
    """Take back a voice's last change, in the file too if it was kept."""
    job.refuse_a_conflict()
    draft, voice = job.draft, find_name(job.asked.voice, piece_of(job.text).voices, "voice")
    if not (changes := history.changes_of(draft, voice)):
        raise InputError("There is no change to undo.")
    last, notice = changes[-1], None
    draft.changes = [each for each in draft.changes if each is not last]
    text = history.undone(draft.text, last, draft)
    if text is None or job.read(text).check().mistakes:
        job.store(draft.text)
        raise InputError("That has been changed in the text since, so it stays as it is.")
    on_disk = history.undone(job.on_disk, last, draft) if last.is_kept else None
    if on_disk is None:
        job.store(text)
    else:
        job.write_and_store(on_disk, as_before(text, on_disk), is_undo=True)
        notice = "Undone in the file too"
    job.touched[voice] = []
    shown = ring(job, last.scene)
    shown.notice = notice
    return shown
