"""What a touch on the ring does to the draft's text."""

from collections.abc import Mapping
from typing import Any

import msgspec

from subclockd.errors import InputError, find_name, show
from subclockd.files.performance.checking import LocatedMistake
from subclockd.files.performance.voice_tables import VoiceTables, as_before, with_changes
from subclockd.ring.messages import Question, Touch
from subclockd.ring.touches import as_heard, keys_for, keys_under
from subclockd.score.live.drafts import checked_table, drafted_voice
from subclockd.score.live.saving import as_written, overrides_for
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.voices.adding import sums
from subclockd.score.voices.context import INSTEAD_OF, controller_of, merged
from subclockd.score.voices.linking import following, listen
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice
from subclockd.web.drafts import Run
from subclockd.web.jobs import history
from subclockd.web.jobs.job import Job
from subclockd.web.jobs.piece_text import PieceText, mistakes_of


def piece_of(text: PieceText) -> Performance:
    if mistakes := text.check().mistakes:
        place = f"line {mistakes[0].line}" if mistakes[0].line else "the text"
        raise InputError(f"First mend {place}: {mistakes[0].text}")
    piece = text.loaded[1]
    if piece.file != str(text.path):
        raise InputError("A set list has no voices of its own. Open one of its pieces.")
    return piece


def _knobs_on(job: Job, scene: str, name: str) -> tuple[dict[str, Any], dict[str, float]]:
    """Return what `set` and `add` knobs are doing to a voice, but for keys that are taken over."""

    def own(targets: Mapping[str, Any]) -> dict[str, Any]:
        prefix, taken = f"{name}.", job.touched.get(name, ())
        keys = {k.removeprefix(prefix): v for k, v in targets.items() if k.startswith(prefix)}
        return {k: v for k, v in keys.items() if "." not in k and k not in taken}

    if not job.is_playing or scene != job.live.scene:
        return {}, {}
    knobs = {k: v for k, v in own(job.live.tweaks).items() if not controller_of(k)}
    return checked_table("", knobs), own(job.live.added)


def as_playing(job: Job, piece: Performance, scene: str, name: str) -> Voice:
    """Return a voice of the draft with the knobs, on itself and on the voices that it names."""
    own = piece.scenes[scene]
    if not (piece.links and job.is_playing and scene == job.live.scene):
        names = [name]
    else:
        names = [each for generation in piece.generations for each in generation]
    voices = dict(own.voices)
    for each in names:
        voice, (knobs, amounts) = drafted_voice(piece, scene, each, {}), _knobs_on(job, scene, each)
        if voice.copied:
            voice = following(
                voice, voices[voice.copied.source.name], voice.copied.own, own.context
            )
        voice = tweak(voice, knobs, own.context)
        voices[each] = tweak(voice, sums(voice, amounts, own.context), own.context)
    listen(voices)
    return voices[name]


def apply_touch(job: Job, touch: Touch) -> None:
    piece, draft = piece_of(job.text), job.draft
    name = find_name(job.asked.voice, piece.voices, "voice")
    scene = find_name(job.asked.scene or BASE_SCENE, piece.scenes, "scene")
    start, run = _with_knobs_taken_over(job, piece, scene, name, touch), None
    if touch.key in ("step", "accent") or (touch.value is None and touch.entry is None):
        # Opposite taps on a stepper, and two taps on one step, cancel exactly.
        control = repr((name, scene, touch.key, touch.entry))
        run = Run(control, start, touch.by if touch.entry is None else 1, touch.is_confirmed)
        if draft.run and draft.run.control == control and start == draft.text:
            run.start, run.by = draft.run.start, draft.run.by + run.by
            run.is_confirmed |= draft.run.is_confirmed
        start = run.start
        touch = Touch(touch.key, touch.entry, by=run.by, is_confirmed=run.is_confirmed)
    is_cancelled = touch.key in ("step", "accent") and touch.by % 2 == 0
    text = start if is_cancelled else _touched(job, start, scene, name, touch)
    text = as_before(text, draft.base)
    if text != draft.text:
        history.remember(job, name, scene, text, job.asked.continues)
        job.store(text, run if run and run.by and not is_cancelled else None)


def _with_knobs_taken_over(
    job: Job, piece: Performance, scene: str, name: str, touch: Touch
) -> str:
    """Return the draft with the value of each knob that a touch goes on from."""
    knobs, amounts = _knobs_on(job, scene, name)
    if not (taken := [key for key in keys_under(touch) if key in knobs or key in amounts]):
        return job.draft.text
    voice, context = drafted_voice(piece, scene, name, {}), piece.scenes[scene].context
    played = msgspec.structs.asdict(as_playing(job, piece, scene, name).spec)
    wanted = tweak(voice, {k: played[k] for k in taken if played[k] is not None}, context)
    own, job.touched[name] = VoiceTables(job.draft.text, name), taken
    table = merged(own.tables[scene], as_written(overrides_for(wanted.spec, voice.spec, ())))
    text = with_changes(job.draft.text, own.paths[scene], own.tables[scene], table)
    return _fitting(job, text, name, scene, voice, touch)


def _touched(job: Job, start: str, scene: str, name: str, touch: Touch) -> str:
    piece = piece_of(job.read(start))
    voice = drafted_voice(piece, scene, name, {})
    keys = keys_for(as_playing(job, piece, scene, name), touch, piece.context.middle_c)
    knobs = ((knob.voice, knob.key, knob.adds) for knob in piece.controls.knobs())
    loses_hits = "pattern" in keys and voice.spec.hits is not None
    if loses_hits and (name, "hits", True) in knobs and not touch.is_confirmed:
        sentence = "This writes a pattern in place of hits, so the knob that adds hits would stop."
        raise Question(sentence, "Write it")
    if job.live.loop and keys.get("evolve") == 0 and voice.spec.redraw_share:
        keys["loop"] = job.live.loop

    def heard(table: Mapping[str, Any], key: str) -> object:
        try:
            tables = {scene: checked_table(scene, table)}
            return as_heard(drafted_voice(piece, scene, name, tables), key)
        except InputError:
            return object()

    own = VoiceTables(start, name)
    table, kept = merged(own.tables[scene], keys), _kept_table(job, name, scene)
    for key in keys:  # A key that sounds as it did in the file is written as it was there.
        for earlier in (own.tables[scene], own.tables[scene] if kept is None else kept):
            rivals = {key, *(each for each in INSTEAD_OF[key] if key in INSTEAD_OF[each])}
            restored = {k: v for k, v in table.items() if k not in rivals}
            restored |= {k: v for k, v in earlier.items() if k in rivals}
            if restored != table and heard(restored, key) == heard(table, key):
                table = restored
    text = with_changes(start, own.paths[scene], own.tables[scene], table)
    return _fitting(job, text, name, scene, voice, touch)


def _kept_table(job: Job, name: str, scene: str) -> dict[str, Any] | None:
    try:
        return VoiceTables(job.draft.base, name).tables.get(scene, {})
    except (InputError, AttributeError):
        return None


def _fitting(job: Job, text: str, name: str, scene: str, was: Voice | None, touch: Touch) -> str:
    """Refuse a touch that leaves a mistake. Another scene can be mended by keeping the old keys."""
    try:
        job.read(text).loaded  # noqa: B018
    except InputError as error:
        found = [each.mistake for each in mistakes_of(error) if isinstance(each, LocatedMistake)]
        if not found:
            raise
    else:
        return text
    own, old = VoiceTables(text, name), {}
    if was and scene == BASE_SCENE:
        before, now = VoiceTables(job.draft.text, name).tables[scene], own.tables[scene]
        changed = (key for key in {**before, **now} if before.get(key) != now.get(key))
        old = as_written({key: getattr(was.spec, key) for key in changed})
    in_others = [each.path for each in found if each.path[:1] in (("scenes",), ("fills",))]
    if len(in_others) < len(found) or not old:
        key = found[0].path[-1] if found[0].path else touch.key
        raise InputError(f"That does not fit, for {key}: {found[0].message}. Try another value.")
    others = dict.fromkeys(str(path[1]) for path in in_others)
    if not touch.is_confirmed:
        names = " and ".join(map(show, others))
        sentence = f"That would not fit {names} ({found[0].message.partition(';')[0]})."
        raise Question(f"{sentence} It can keep the {' and '.join(old)} that it has now.", "Mend")
    for layer in others:
        table = own.tables[layer]
        text = with_changes(text, own.paths[layer], table, merged(old, table))
    return _fitting(job, text, name, scene, None, touch)
