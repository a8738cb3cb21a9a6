"""Jobs on a piece's voices and ports."""

from itertools import count
from typing import Any

from subclockd.errors import InputError, find_name
from subclockd.files.performance.editing import with_key, with_table, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.score.pitches import DRUM_CHANNEL, DRUMS
from subclockd.web.jobs.job import Job
from subclockd.web.messages import Written

_NAMES = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_NEW_DRUMS = ("kick", "closed-hat", "snare", "rim", "clap", "low-tom", "cowbell", *DRUMS)
_NEW_NOTES = (67, 64, 72, 55, 76, 62, 69, *range(48, 96))
_NEW_STEPS = (7, 3, 11, 4, 9, 13, 6)


def free_name(job: Job, *wanted: str) -> str:
    taken = {name.casefold() for name in parse_toml(job.draft.text).get("voices", ())}
    numbered = (f"{wanted[0]}-{number}" for number in count(2))
    return next(
        name for names in (wanted, numbered) for name in names if name.casefold() not in taken
    )


def add_voice(job: Job) -> Written:
    """Add a voice on a pitch that no other plays, so that it can be heard by itself."""
    try:
        voices = list(job.piece.voices.values())
    except InputError:  # A piece with no voice yet does not load.
        voices = []
    pitches = {pitch for voice in voices for _, pitch in voice.pitches()}
    keys: dict[str, Any]
    if job.asked.channel == DRUM_CHANNEL:
        drum = next((each for each in _NEW_DRUMS if DRUMS[each] not in pitches), "kick")
        name = free_name(job, "drums")
        keys = {"steps": 8, "hits": 3, "notes": drum, "channel": DRUM_CHANNEL + 1}
    else:
        taken = [voice.spec.steps for voice in voices]
        name = free_name(job, *_NAMES)
        keys = {
            "steps": next((each for each in _NEW_STEPS if each not in taken), _NEW_STEPS[0]),
            "notes": next((each for each in _NEW_NOTES if each not in pitches), _NEW_NOTES[0]),
        }
    return job.change(with_table(job.draft.text, ("voices", name), keys))


def become_master(job: Job) -> Written:
    """Have subclockd keep its own time until a master starts. In a set, every piece does."""
    is_own = "source" in parse_toml(job.on_disk).get("clock", {})
    target = job if is_own else job.set_list(job.read(job.on_disk))
    return target.write(with_key(target.on_disk, ("clock", "source"), "auto"))


def choose_port(job: Job) -> Written:
    """Set an output's port, or else the clock's. In a set, the rack may be the set list's."""
    output, own = job.asked.output, parse_toml(job.draft.text)
    path: tuple[str, ...]
    if output is None:
        path, is_own = ("clock", "input"), "input" in own.get("clock", {})
    else:
        name = find_name(output, job.piece.outputs, "output")
        shared = parse_toml(job.set_list().draft.text).get("outputs", {})
        tables = {key.casefold(): (key, table) for key, table in own.get("outputs", {}).items()}
        spelt, table = tables.get(name.casefold(), (name, {}))
        is_own = name not in shared or "port" in table
        path = "outputs", spelt if is_own else name, "port"
    target = job if is_own else job.set_list()
    text, write = target.draft.text, job.asked.write
    text = with_key(text, path, write) if write else without_key(text, path)
    if output is None and write and job.piece.clock.source == "internal":
        text = with_key(text, ("clock", "source"), "auto")
    return target.change(text)
