"""Jobs on mappings: what a knob or a pad can be given to do, and adding, listing and removing."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from subclockd.errors import InputError
from subclockd.files.performance.editing import with_entry, with_key, without_key
from subclockd.files.performance.toml import parse_toml
from subclockd.midi.backend import Device
from subclockd.midi.matching import find_device
from subclockd.ring.messages import Question
from subclockd.score.checking.mistakes import Path
from subclockd.score.controls.knob import KNOB_RANGES
from subclockd.score.controls.mappings import KINDS, Button, Input, Mapping, job_of
from subclockd.score.controls.targets import SETTINGS
from subclockd.score.model.actions import ACTIONS, PLAIN_ACTIONS, TARGETS
from subclockd.score.model.values import SELECTED
from subclockd.score.performance import Performance
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.voices.adding import ADDABLE
from subclockd.score.voices.context import STEP_KEYS, controller_of
from subclockd.web.jobs.job import Job
from subclockd.web.messages import Asked, Choices, MappingChoice, MappingRow, Written

_MOST_VOICES, _MOST_CHOICES = 32, 256


def _choices(performance: Performance) -> Iterator[MappingChoice]:
    """Yield each thing that a control could do."""
    for key, target in TARGETS.items():
        for name in islice(performance.names.choices(target.kind), _MOST_CHOICES):
            words = job_of(Button(key, (name,)))
            yield MappingChoice(ACTIONS[key].heading, words, key, name)
    yield from (MappingChoice(ACTIONS[e].heading, e, "action", e) for e in PLAIN_ACTIONS)
    if performance.names.means_selected(SELECTED) and performance.voices:
        yield from _for_the_selected_voice()
    for name in performance.names.choices("voice with steps")[:_MOST_VOICES]:
        yield _playing_in(ACTIONS["record"].heading, name)
    for heading, key, name in _knob_choices(performance):
        yield MappingChoice(heading, f"{'sets' if key == 'set' else 'adds to'} {name}", key, name)


def _playing_in(heading: str, voice: str) -> MappingChoice:
    words = job_of(Button("record", (voice,), keys=("pattern", "notes")))
    return MappingChoice(heading, words, "record", [f"{voice}.pattern", f"{voice}.notes"])


def _for_the_selected_voice() -> Iterator[MappingChoice]:
    heading = "The selected voice"
    for key, target in (("toggle", f"{SELECTED}.mute"), ("solo", SELECTED), ("record", SELECTED)):
        yield MappingChoice(heading, job_of(Button(key, (target,))), key, target)
    yield _playing_in(heading, SELECTED)
    for key in (key for key in KNOB_RANGES if key not in (*SETTINGS, "cc")):
        yield MappingChoice(heading, f"sets {SELECTED}.{key}", "set", f"{SELECTED}.{key}")
        if key in ADDABLE:
            yield MappingChoice(heading, f"adds to {SELECTED}.{key}", "add", f"{SELECTED}.{key}")


def _knob_choices(performance: Performance) -> Iterator[tuple[str, str, str]]:
    yield from (("Set for the piece", "set", target) for target in ("clock.bpm", "groove"))
    knobs = performance.controls.knobs()
    for name in list(performance.voices)[:_MOST_VOICES]:
        for key in (key for key in KNOB_RANGES if key not in (*SETTINGS, "cc")):
            if name not in performance.names.clips or key not in STEP_KEYS:
                yield f"Voice {name}", "set", f"{name}.{key}"
                if key in ADDABLE:
                    yield f"Add to voice {name}", "add", f"{name}.{key}"
        on_knobs = (controller_of(knob.key) or "" for knob in knobs if knob.voice == name)
        for number in dict.fromkeys([*performance.voices[name].spec.cc, *on_knobs]):
            if number.isdecimal():
                yield f"Add to voice {name}", "add", _named(f"{name}.cc.{number}", performance)
        table = performance.names.cc_names[name]
        for controller in table.unique_names()[:_MOST_CHOICES] if table else ():
            yield f"Controllers of {name}", "set", f"{name}.cc.{controller}"


def _named(words: str, piece: Performance) -> str:
    """Return words with each controller that the piece gives by name called by that name."""
    for voice, table in piece.names.cc_names.items():
        for number in table.in_use if table else ():
            if table and (name := table.name_of(number)):
                words = re.sub(
                    rf"(?<={re.escape(voice)}\.cc\.){number}\b", name.replace("\\", r"\\"), words
                )
    return words


def _written_in(job: Job) -> list[tuple[Mapping, Performance]]:
    """Return the mappings of a job's file, each with a piece in which it works."""
    if "setlist" in parse_toml(job.draft.text):
        controls = [(piece.set_control, piece) for piece in job.piece.pieces]
    else:
        controls = [(job.piece.control, job.piece)]
    found = {
        (each.where, each.source): (each, piece)
        for control, piece in controls
        for each in (piece.with_ranges(control).mappings if control else ())
        if each.where[0] == "control"
    }
    return [found[key] for key in sorted(found)]


def _rows(job: Job) -> dict[int, MappingRow]:
    return {
        int(each.where[-1]): MappingRow(
            name=job.name,
            number=int(each.where[-1]),
            control=f"{KINDS[each.source[0]]} {each.source[1]}",
            input=each.input,
            channel=None if each.channel is None else each.channel + 1,
            does=_named(job_of(each.job), piece),
        )
        for each, piece in _written_in(job)
    }


def choices(job: Job) -> Choices:
    """Return what a control could do, and the mappings of the piece and of its set list."""
    files = {each.name: each for each in (job, job.set_list())}.values()
    return Choices(list(_choices(job.piece)), [e for file in files for e in _rows(file).values()])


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


def _on_that_control(job: Job) -> tuple[list[Mapping], list[Mapping]]:
    """Return a file's mappings of the control being learnt: on any channel, and on its own."""
    asked, mapping = job.asked, job.asked.mapping
    source = next(((kind, mapping[key]) for kind, key in KINDS.items() if key in mapping), None)
    alike = [e for e, _ in _written_in(job) if e.source == source and _listens_to(e.input, asked)]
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
    if chooses_a_piece(mapping) or _on_that_control(job.set_list())[1]:
        job = job.set_list()
    is_set_list = bool(piece.set_control) and job.path == job.text.root
    control = piece.set_control if piece.set_control and is_set_list else piece.control
    alike, same = _on_that_control(job)
    if is_set_list and same and not asked.is_confirmed:
        lost = " and ".join(job_of(each.job) for each in same)
        sentence = f"Throughout the set, this control now has another job: {lost}."
        raise Question(sentence, f"Replace that in {job.name}?")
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
    written = job.change(with_entry(text, ("control", "map"), mapping))
    if own is not job and (replaced := _on_that_control(own)[1]):
        return own.change(_without(own.draft.text, replaced))
    return written


def _chosen_mapping(job: Job) -> Path:
    row = _rows(job).get(job.asked.number)
    if not row or row.does != job.asked.title:
        raise InputError("that mapping has been changed elsewhere, so nothing was done")
    return "control", "map", row.number


def unmap(job: Job) -> Written:
    return job.change(without_key(job.draft.text, _chosen_mapping(job)))


def choose_controller(job: Job) -> Written:
    """Choose what a mapping hears. If it has no `input` of its own, the others follow."""
    where, text = _chosen_mapping(job), job.draft.text
    is_own = "input" in parse_toml(text)["control"]["map"][job.asked.number - 1]
    path, write = (*where, "input") if is_own else ("control", "input"), job.asked.write
    return job.change(with_key(text, path, write) if write else without_key(text, path))
