"""The ring's Undo, and the same for a Revert or a `temporary` in the daemon."""

from contextlib import suppress
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.voice_tables import VoiceTables, as_before, with_tables
from subclockd.web.drafts import Draft, VoiceChange
from subclockd.web.jobs.job import Job

_MOST_CHANGES = 500


def changes_of(draft: Draft, voice: str) -> list[VoiceChange]:
    return [each for each in draft.changes if each.voice == voice]


def remember(job: Job, voice: str, scene: str, text: str, continues: bool = False) -> None:
    """Note how a new text differs from the draft in one voice. A drag is one change."""
    draft, old, new = job.draft, VoiceTables(job.draft.text, voice), VoiceTables(text, voice)
    if not (layers := new.differing_from(old)):
        return
    before, after = ({each: own.tables[each] for each in layers} for own in (old, new))
    is_temporary = job.is_playing and job.live.is_temporary
    for each in changes_of(draft, voice):
        each.is_temporary &= is_temporary
    last = draft.changes[-1] if draft.changes else None
    if continues and last and (last.voice, last.scene, last.is_kept) == (voice, scene, False):
        last.before, last.after = before | last.before, last.after | after
    else:
        change = VoiceChange(voice, scene, before, after, is_temporary=is_temporary)
        draft.changes = [*draft.changes, change][-_MOST_CHANGES:]


def undone(text: str, change: VoiceChange, draft: Draft) -> str | None:
    """Return a text without a change, or None if one of its keys has been changed since."""
    own, wanted = VoiceTables(text, change.voice).tables, dict[str, dict[str, Any]]()
    for layer, after in change.after.items():
        before = change.before[layer]
        keys = {key for key in (*before, *after) if before.get(key) != after.get(key)}
        if layer not in own or any(own[layer].get(key) != after.get(key) for key in keys):
            return None
        wanted[layer] = {key: value for key, value in own[layer].items() if key not in keys}
        wanted[layer] |= {key: value for key, value in before.items() if key in keys}
    return as_before(with_tables(text, change.voice, wanted), draft.base, *reversed(draft.earlier))


def take_back(job: Job) -> None:
    """Drop from the draft what the daemon has dropped from the music. Undo brings it back."""
    for voice, how in job.live.taken_back.items():
        text, scene = job.draft.text, job.live.scene
        with suppress(InputError):  # A text with a mistake is left as it was typed.
            for change in reversed(changes_of(job.draft, voice)):
                if not change.is_kept and (how == "revert" or change.is_temporary):
                    text, scene = undone(text, change, job.draft) or text, change.scene
            remember(job, voice, scene, text)
            job.store(text)
