"""Jobs on mappings: what a knob or a pad can be given to do, and adding, listing and removing."""

from collections.abc import Iterator
from itertools import islice

from subclockd.errors import InputError
from subclockd.files.performance.editing import with_entry, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.midi.backend import Device
from subclockd.midi.matching import find_device
from subclockd.score.live.actions import ACTIONS, PLAIN_ACTIONS, TARGETS
from subclockd.score.live.changes import SETTINGS
from subclockd.score.live.mappings import KINDS, KNOB_RANGES, Input, Mapping, job_of
from subclockd.score.performance import Performance
from subclockd.web.jobs.job import Asked, Job, Json

_MOST_VOICES, _MOST_CHOICES = 32, 256


def _choices(performance: Performance) -> Iterator[tuple[str, str, str]]:
    """A heading, and the mapping's key and value."""
    for key, target in TARGETS.items():
        names = islice(target.choices(performance.names), _MOST_CHOICES)
        yield from ((ACTIONS[key].heading, key, name) for name in names)
    yield from ((ACTIONS[name].heading, "action", name) for name in PLAIN_ACTIONS)
    yield from (("Set for the piece", "set", target) for target in ("clock.bpm", "groove"))
    for name in list(performance.voices)[:_MOST_VOICES]:
        for key in (key for key in KNOB_RANGES if key not in (*SETTINGS, "cc")):
            yield f"Voice {name}", "set", f"{name}.{key}"


def _written_in(job: Job) -> list[Mapping]:
    piece = job.piece
    is_set_list = "setlist" in parse_toml(job.draft.text)
    control = piece.set_control if is_set_list and piece.set_control else piece.control
    return [each for each in control.mappings if each.where[0] == "control"]


def choices(job: Job) -> Json:
    """With the mappings that there are already, in the piece and in its set list."""
    files = {each.name: each for each in (job, job.set_list())}.values()
    listed = {
        (file.name, each.where): {
            "name": file.name,
            "number": each.where[-1],
            "control": f"{KINDS[each.source[0]]} {each.source[1]}",
            "input": each.input,
            "channel": None if each.channel is None else each.channel + 1,
            "does": job_of(each.job),
        }
        for file in files
        for each in _written_in(file)
    }
    return {"choices": list(_choices(job.piece)), "mappings": list(listed.values())}


def _hears(selector: Input, asked: Asked) -> bool:
    """A request has `write` unless its message came by the virtual port."""
    if not selector:
        return asked.write is None
    client, _, port = asked.port.partition(":")
    return (
        selector == asked.write or find_device(selector, [Device(client, port, 0, 0)]) is not None
    )


def learn(job: Job) -> Json:
    asked, mapping = job.asked, dict(job.asked.mapping)
    if not asked.name and ("piece" in mapping or "-piece" in str(mapping.get("action"))):
        job = job.set_list()
    piece, text = job.piece, job.draft.text
    control = piece.set_control if piece.set_control and job.path == job.root else piece.control
    source = next(((kind, mapping[key]) for kind, key in KINDS.items() if key in mapping), None)
    alike = [e for e in _written_in(job) if e.source == source and _hears(e.input, asked)]
    same = [each for each in alike if each.channel in (None, asked.channel)]
    for where in sorted({each.where for each in same}, reverse=True):
        text = without_key(text, where)
    is_beside_drums = "note" in mapping and _hears(piece.clock.input, asked)
    if control.channel != asked.channel and (
        control.channel is not None or is_beside_drums or alike != same
    ):
        mapping["channel"] = asked.channel + 1
    if not _hears(control.inputs[0], asked):
        if not asked.write:
            raise InputError("that came by the virtual port, and [control] names another input")
        mapping["input"] = asked.write
    return job.save(with_entry(text, ("control", "map"), mapping))


def unmap(job: Job) -> Json:
    where = "control", "map", job.asked.number
    does = (job_of(each.job) for each in _written_in(job) if each.where == where)
    if job.asked.title not in does:
        raise InputError("that mapping has been changed elsewhere, so nothing was removed")
    return job.save(without_key(job.draft.text, where))
