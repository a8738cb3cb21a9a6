"""Jobs on mappings: what a knob or a pad can be given to do, and adding, listing and removing."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.editing import with_entry, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.midi.backend import Device
from subclockd.midi.matching import find_device
from subclockd.score.controls.mappings import KINDS, KNOB_RANGES, Input, Mapping, job_of
from subclockd.score.controls.targets import SETTINGS
from subclockd.score.model.actions import ACTIONS, PLAIN_ACTIONS, TARGETS
from subclockd.score.performance import Performance
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.voices.adding import ADDABLE
from subclockd.score.voices.context import STEP_KEYS
from subclockd.web.jobs.job import Job
from subclockd.web.messages import Asked, Choices, MappingRow, Written

_MOST_VOICES, _MOST_CHOICES = 32, 256


def _choices(performance: Performance) -> Iterator[tuple[str, str, str]]:
    """Yield each thing that a control could do: a heading, and the mapping's key and value."""
    for key, target in TARGETS.items():
        names = islice(performance.names.choices(target.kind), _MOST_CHOICES)
        yield from ((ACTIONS[key].heading, key, name) for name in names)
    yield from ((ACTIONS[name].heading, "action", name) for name in PLAIN_ACTIONS)
    yield from (("Set for the piece", "set", target) for target in ("clock.bpm", "groove"))
    for name in list(performance.voices)[:_MOST_VOICES]:
        for key in (key for key in KNOB_RANGES if key not in (*SETTINGS, "cc")):
            if name not in performance.names.clips or key not in STEP_KEYS:
                yield f"Voice {name}", "set", f"{name}.{key}"
                if key in ADDABLE:
                    yield f"Add to voice {name}", "add", f"{name}.{key}"
        for number in filter(str.isdecimal, performance.voices[name].spec.cc):
            yield f"Add to voice {name}", "add", f"{name}.cc.{number}"
        table = performance.names.cc_names[name]
        for controller in table.unique_names()[:_MOST_CHOICES] if table else ():
            yield f"Controllers of {name}", "set", f"{name}.cc.{controller}"


def _written_in(job: Job, piece: Performance) -> list[Mapping]:
    """Return the mappings of a job's file.

    Those of a set list are the ones that work in that piece.
    """
    is_set_list = "setlist" in parse_toml(job.draft.text)
    control = piece.set_control if is_set_list and piece.set_control else piece.control
    return [each for each in piece.with_ranges(control).mappings if each.where[0] == "control"]


def choices(job: Job) -> Choices:
    """Return what a control could do, and the mappings that the piece and its set list have
    already.
    """
    files = {each.name: each for each in (job, job.set_list())}.values()
    listed = {
        (file.name, each.where): MappingRow(
            name=file.name,
            number=int(each.where[-1]),
            control=f"{KINDS[each.source[0]]} {each.source[1]}",
            input=each.input,
            channel=None if each.channel is None else each.channel + 1,
            does=job_of(each.job),
        )
        for file in files
        for each in _written_in(file, job.piece)
    }
    return Choices(list(_choices(job.piece)), list(listed.values()))


def _listens_to(selector: Input, asked: Asked) -> bool:
    """Whether an input is the request's. That has `write` unless it came by the virtual port."""
    if not selector:
        return asked.write is None
    client, _, port = asked.port.partition(":")
    return (
        selector == asked.write or find_device(selector, [Device(client, port, 0, 0)]) is not None
    )


def chooses_a_piece(mapping: dict[str, Any]) -> bool:
    return "piece" in mapping or "-piece" in str(mapping.get("action"))


def _on_that_control(job: Job, piece: Performance) -> tuple[list[Mapping], list[Mapping]]:
    """Return a file's mappings of the control being learnt: on any channel, and on its own."""
    asked, mapping = job.asked, job.asked.mapping
    source = next(((kind, mapping[key]) for kind, key in KINDS.items() if key in mapping), None)
    alike = [
        e for e in _written_in(job, piece) if e.source == source and _listens_to(e.input, asked)
    ]
    return alike, [each for each in alike if each.channel in (None, asked.channel)]


def _without(text: str, mappings: list[Mapping]) -> str:
    for where in sorted({each.where for each in mappings}, reverse=True):
        text = without_key(text, where)
    return text


def learn(job: Job) -> Written:
    """Add a mapping in place of any for that control, in the set list if that has one."""
    asked, mapping, piece, own = job.asked, dict(job.asked.mapping), job.piece, job
    if mapping.keys().isdisjoint(("set", "add")):
        mapping.pop("relative", None)
    if chooses_a_piece(mapping) or _on_that_control(job.set_list(), piece)[1]:
        job = job.set_list()
    is_set_list = job.path == job.draft.root
    control = piece.set_control if piece.set_control and is_set_list else piece.control
    alike, same = _on_that_control(job, piece)
    text = _without(job.draft.text, same)
    may_be_drums = "note" in mapping or asked.channel == DRUM_CHANNEL
    is_beside_drums = may_be_drums and _listens_to(piece.clock.input, asked)
    if control.channel != asked.channel and (
        control.channel is not None or is_beside_drums or alike != same
    ):
        mapping["channel"] = asked.channel + 1
    if not _listens_to(control.inputs[0], asked):
        if not asked.write:
            raise InputError("that came by the virtual port, and [control] names another input")
        mapping["input"] = asked.write
    written = job.save(with_entry(text, ("control", "map"), mapping))
    if own is not job and (replaced := _on_that_control(own, piece)[1]):
        return own.save(_without(own.draft.text, replaced))
    return written


def unmap(job: Job) -> Written:
    where = "control", "map", job.asked.number
    pieces = job.piece.pieces if job.path == job.draft.root else [job.piece]
    does = (job_of(e.job) for piece in pieces for e in _written_in(job, piece) if e.where == where)
    if job.asked.title not in does:
        raise InputError("that mapping has been changed elsewhere, so nothing was removed")
    return job.save(without_key(job.draft.text, where))
