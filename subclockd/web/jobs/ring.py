"""The ring's jobs: a touch changes the draft's text, and Keep writes one voice of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from subclockd.errors import InputError, find_name, show
from subclockd.files.merging import merged_texts
from subclockd.files.performance.checking import LocatedMistake
from subclockd.files.performance.toml_lines import key_lines
from subclockd.files.performance.voice_tables import (
    VoiceTables,
    as_before,
    carried,
    parsed_or_none,
    with_changes,
)
from subclockd.ring.messages import Question, Touch
from subclockd.ring.touches import as_heard, keys_for
from subclockd.ring.view import ring_of
from subclockd.score.live.drafts import checked_table, drafted_voice
from subclockd.score.live.saving import as_written
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.voices.context import INSTEAD_OF, merged
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft, mistakes_of
from subclockd.web.jobs.job import Job, written
from subclockd.web.messages import Kept, Run, Touched


def ring(job: Job) -> Touched:
    """Apply a touch or an Undo to the draft, if there is one, and show the voice."""
    asked, draft, run = job.asked, job.draft, None
    saved = _saved_text(job)
    if asked.undo:
        draft = replace(draft, text=_undone(draft.text, *asked.undo, asked.voice, saved))
    elif touch := asked.touch:
        start, touch = _as_part_of_its_run(touch, asked.run, draft.text)
        draft = _touched(job, replace(draft, text=start), touch, saved)
        if touch.by or asked.run:
            run = Run(start, touch.key, touch.by, touch.is_confirmed)
            run = asked.run if draft.text == job.draft.text else run  # It has reached a limit.
        if touch.value is not None or touch.entry is not None:
            run = None
    piece = _piece_of(draft)
    name = find_name(asked.voice, piece.voices, "voice")
    scene = asked.scene if asked.scene in piece.scenes else BASE_SCENE
    own, lines = VoiceTables(draft.text, name), key_lines(draft.text)

    def line_of(key: str) -> int | None:
        places = ((*own.paths[scene], key), (*own.paths[BASE_SCENE], key), (key,))
        return next((lines[each] for each in places if each in lines), None)

    unkept = own.differing_from(VoiceTables(saved, name))
    return Touched(
        text=draft.text,
        ring=ring_of(drafted_voice(piece, scene, name, {}), piece.context.middle_c, line_of),
        scene=scene,
        scenes=list(piece.scenes),
        unkept=unkept,
        run=run,
        tables={each: own.tables[each] for each in piece.scenes},
    )


def _saved_text(job: Job) -> str:
    """Return the text that the draft was edited from.

    If that was broken, the draft stands in for it.
    """
    saved = job.on_disk if job.asked.saved is None else job.asked.saved
    with suppress(InputError, AttributeError):
        VoiceTables(saved, job.asked.voice)
        return saved
    return job.draft.text


def _piece_of(draft: Draft) -> Performance:
    if mistakes := draft.check().mistakes:
        place = f"line {mistakes[0].line}" if mistakes[0].line else "the text"
        raise InputError(f"First mend {place}: {mistakes[0].text}")
    piece = draft.loaded[1]
    if piece.file != str(draft.path):
        raise InputError("A set list has no voices of its own. Open one of its pieces.")
    return piece


def _undone(text: str, before: str, after: str, voice: str, saved: str) -> str:
    return (
        before if text == after else as_before(carried(text, after, before, voice), before, saved)
    )


def _as_part_of_its_run(touch: Touch, run: Run | None, text: str) -> tuple[str, Touch]:
    """Add a tap on + or − to those before it, so that opposite taps cancel exactly."""
    if not run or run.key != touch.key or touch.value is not None or touch.entry is not None:
        return text, touch
    is_confirmed = run.is_confirmed or touch.is_confirmed
    return run.text, Touch(touch.key, by=run.by + touch.by, is_confirmed=is_confirmed)


def _touched(job: Job, draft: Draft, touch: Touch, saved: str) -> Draft:
    piece, scene = _piece_of(draft), job.asked.scene or BASE_SCENE
    name = find_name(job.asked.voice, piece.voices, "voice")
    voice = drafted_voice(piece, scene := find_name(scene, piece.scenes, "scene"), name, {})
    keys = keys_for(voice, touch, piece.context.middle_c)
    if job.asked.loop and keys.get("evolve") == 0 and voice.spec.redraw_share:
        keys["loop"] = job.asked.loop
    own, kept = VoiceTables(draft.text, name), VoiceTables(saved, name).tables.get(scene, {})

    def heard(table: Mapping[str, Any], key: str) -> object:
        try:
            tables = {scene: checked_table(scene, table)}
            return as_heard(drafted_voice(piece, scene, name, tables), key)
        except InputError:
            return object()

    table = merged(own.tables[scene], keys)
    for key in keys:  # A key that sounds as it did in the file is written as it was there.
        for earlier in (own.tables[scene], kept):
            rivals = {key, *(each for each in INSTEAD_OF[key] if key in INSTEAD_OF[each])}
            restored = {k: v for k, v in table.items() if k not in rivals}
            restored |= {k: v for k, v in earlier.items() if k in rivals}
            if restored != table and heard(restored, key) == heard(table, key):
                table = restored
    text = with_changes(draft.text, own.paths[scene], own.tables[scene], table)
    old = {key: as_written(value) for key, value in msgspec.structs.asdict(voice.spec).items()}
    old = {
        k: v for k, v in old.items() if v is not None and own.tables[scene].get(k) != table.get(k)
    }
    return _fitting(replace(draft, text=as_before(text, saved)), name, scene, old, touch)


def _fitting(draft: Draft, voice: str, scene: str, old: dict[str, Any], touch: Touch) -> Draft:
    """Refuse a touch that leaves a mistake. Another scene can be mended by keeping the old keys."""
    try:
        draft.loaded  # noqa: B018
    except InputError as error:
        found = [each.mistake for each in mistakes_of(error) if isinstance(each, LocatedMistake)]
        if not found:
            raise
    else:
        return draft
    others = dict.fromkeys(str(m.path[1]) for m in found if m.path[:1] in (("scenes",), ("fills",)))
    is_only_others = all(m.path[:1] in (("scenes",), ("fills",)) for m in found)
    if scene != BASE_SCENE or not is_only_others or not old:
        key = found[0].path[-1] if found[0].path else touch.key
        raise InputError(f"That does not fit, for {key}: {found[0].message}. Try another value.")
    if not touch.is_confirmed:
        names = " and ".join(map(show, others))
        sentence = f"That would not fit {names} ({found[0].message.partition(';')[0]})."
        raise Question(f"{sentence} It can keep the {' and '.join(old)} that it has now.", "Mend")
    own, text = VoiceTables(draft.text, voice), draft.text
    for layer in others:
        table = own.tables[layer]
        text = with_changes(text, own.paths[layer], table, merged(old, table))
    return _fitting(replace(draft, text=text), voice, scene, {}, touch)


def keep_voice(job: Job) -> Kept:
    """Write one voice's changes to the file as it now is. The rest of the draft stays unsaved."""
    asked, draft, voice = job.asked, job.draft.text, job.asked.voice
    _piece_of(job.draft)
    saved = _saved_text(job)
    if not (scenes := VoiceTables(draft, voice).differing_from(VoiceTables(saved, voice))):
        raise InputError("There is no change to keep.")
    if parsed_or_none(job.on_disk) is None:
        raise InputError("The file has been broken elsewhere. Save the whole draft in Edit.")
    earlier = (draft, *(asked.undo or ())[:1])
    text = as_before(carried(job.on_disk, saved, draft, voice), *earlier)
    if mistakes := replace(job.draft, text=text).check().mistakes:
        raise InputError(f"{mistakes[0].text}. To keep what it needs as well, tap Save in Edit.")
    version = folder.version(after := folder.write(job.folder, job.path, job.before, text))
    notice, warning = (
        f"Kept in {', '.join(scenes)}",
        written(job.name, text, after, job.path).warning,
    )
    if saved == job.on_disk:
        return Kept(draft, text, version, notice, warning)
    saved = as_before(carried(saved, saved, draft, voice), draft)
    if (joined := merged_texts(saved, draft, text)) is None:
        return Kept(draft, saved, asked.version, notice, warning)
    return Kept(text if draft == saved else joined, text, version, notice, warning)
