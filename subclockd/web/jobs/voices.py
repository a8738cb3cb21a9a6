"""Jobs on a piece's voices and ports."""

from itertools import count

from subclockd.errors import InputError, find_name
from subclockd.files.performance.editing import with_key, with_table, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.score.live.editing import describe, edited, to_keep
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.voices.context import INSTEAD_OF
from subclockd.web.jobs.job import Job, Json
from subclockd.web.jobs.preview import opening

_NAMES = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_DRUMS = {"steps": 8, "hits": 3, "notes": "kick", "channel": DRUM_CHANNEL + 1}


def free_name(job: Job, *wanted: str) -> str:
    taken = {name.casefold() for name in parse_toml(job.draft.text).get("voices", ())}
    numbered = (f"{wanted[0]}-{number}" for number in count(2))
    return next(
        name for names in (wanted, numbered) for name in names if name.casefold() not in taken
    )


def add_voice(job: Job) -> Json:
    if job.asked.channel == DRUM_CHANNEL:
        name, keys = free_name(job, "drums"), _DRUMS
    else:
        name, keys = free_name(job, *_NAMES), {"steps": 7, "notes": 67}
    return job.save(with_table(job.draft.text, ("voices", name), keys)) | {"voice": name}


def edit(job: Job) -> Json:
    """What the daemon does for the piece that it plays."""
    selection = opening(job)
    name = find_name(job.asked.voice, selection.performance.voices, "voice")
    before = describe(selection, name, 0)["tweaks"]
    if job.asked.edit:
        selection = edited(selection, name, job.asked.edit, 0).apply(selection, 0)
    return {"voice": describe(selection, name, 0), "before": before}


def keep(job: Job) -> Json:
    """Into the scene's line if it sets that key, or else the voice's."""
    kept = job.asked.edit or to_keep(opening(job), 0)
    scene, text = job.piece.scenes.get(kept["scene"]), job.draft.text
    if not scene or not kept["voices"]:
        raise InputError("there is no change to keep")
    for name, keys in kept["voices"].items():
        own = scene.overrides.get(find_name(name, scene.voices, "voice"), {})
        for key, value in keys.items():
            is_the_scenes = any(each in own for each in (key, *_rivals(key)))
            table = (*(("scenes", scene.name) if is_the_scenes else ()), "voices", name)
            text = with_key(text, (*table, key), value)
            for rival in _rivals(key):
                text = without_key(text, (*table, rival))
    return job.save(text)


def _rivals(key: str) -> tuple[str, ...]:
    return () if key == "steps" else INSTEAD_OF.get(key, ())


def choose_port(job: Job) -> Json:
    """Of an output, or else of the clock. In a set, the rack may be the set list's."""
    output, own = job.asked.output, parse_toml(job.draft.text)
    if output is None:
        path, is_own = ("clock", "input"), "input" in own.get("clock", {})
    else:
        name = find_name(output, job.piece.outputs, "output")
        path, is_own = ("outputs", name, "port"), name in own.get("outputs", {})  # type: ignore[assignment]
    target = job if is_own else job.set_list()
    text, write = target.draft.text, job.asked.write
    text = with_key(text, path, write) if write else without_key(text, path)
    if output is None and write and job.piece.clock.source == "internal":
        text = with_key(text, ("clock", "source"), "auto")
    return target.save(text)
