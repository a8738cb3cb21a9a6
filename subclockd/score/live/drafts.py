"""A voice as the page's draft has it, played before it is kept."""

from collections.abc import Mapping
from typing import Any

import msgspec

from subclockd.errors import InputError
from subclockd.score.checking.mistakes import Findings
from subclockd.score.checking.validate import validate
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.model.voice import VoicePatch, VoiceSpec
from subclockd.score.performance import Performance
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import given_keys, merged, override
from subclockd.score.voices.tweaks import copy_of
from subclockd.score.voices.voice import Voice

# One voice's keys by scene. Each table stands in place of the one that the file has there.
Tables = Mapping[str, Mapping[str, Any]]


def checked_table(scene: str, table: object) -> dict[str, Any]:
    """Return a table as the text has it, with its values as the model holds them."""
    patch = validate(table, VoicePatch, findings := Findings())
    if findings.mistakes:
        raise findings.mistakes[0]
    keys = {k: v for k, v in msgspec.structs.asdict(patch).items() if v is not msgspec.UNSET}
    return given_keys(VoiceSpec(**keys)) if scene == BASE_SCENE and "copy" not in keys else keys


def own_keys(performance: Performance, scene: str, name: str, tables: Tables) -> Mapping[str, Any]:
    """Return a copy's own keys in a scene, from the draft's tables or else the file's."""
    own = tables.get(BASE_SCENE, performance.written_keys(BASE_SCENE, name))
    if scene == BASE_SCENE:
        return own
    return merged(own, tables.get(scene, performance.written_keys(scene, name)))


def drafted_voice(performance: Performance, scene: str, name: str, tables: Tables) -> Voice:
    """Build a voice in a scene from the draft's tables, and the file's where it has none."""
    own, written, context = (
        tables.get(BASE_SCENE),
        performance.voices[name],
        performance.scenes[scene].context,
    )
    if own is not None and own.get("copy") != written.spec.copy:
        raise InputError("another source for a copy is heard only once the file has been saved")
    if written.copied:
        source = performance.scenes[scene].voices[written.copied.source.name]
        return copy_of(name, source, own_keys(performance, scene, name, tables), context)
    spec = written.spec if own is None else VoiceSpec(**own)
    if scene != BASE_SCENE:
        spec = override(spec, tables.get(scene, performance.written_keys(scene, name)))
    return build_voice(name, spec, context, ("voices", name))
