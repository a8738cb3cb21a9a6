"""Edits a voice's rhythm in the form in which it is written, with the pattern's own spacing."""

from dataclasses import replace
from itertools import islice
from math import lcm
from typing import Any

from subclockd.ring.messages import Question, Touch
from subclockd.score.model.values import LONGEST_LANE, entries_of
from subclockd.score.voices.cycles import Slot
from subclockd.score.voices.patterns import euclid, parse_pattern, step_ends
from subclockd.score.voices.step_voice import StepVoice

_HITS = "xX"
_MOST_COMPARED = 512  # steps


def cycle_slots(voice: StepVoice) -> list[tuple[int, Slot]]:
    """Return the numbered steps of the first cycle."""
    steps = voice.rhythm.steps
    return list(enumerate(islice(steps.slots(0), min(next(steps.slots(0)).steps, LONGEST_LANE))))


def hits_in_cycle(voice: StepVoice) -> int:
    return sum(bool(voice.rhythm.pattern.hits(step)) for step, _ in cycle_slots(voice))


def _hit_and_rest(text: str) -> tuple[str, str]:
    """Return the marks that a pattern uses.

    A small "x" among capitals would make accents of them.
    """
    hit = "X" if "X" in text and "x" not in text else "x"
    return hit, "-" if "-" in text and "." not in text else "."


def _marks(voice: StepVoice) -> tuple[list[str], list[int]]:
    """Return a plain pattern's characters, and which of them each step of the cycle plays."""
    spec, cycle = voice.spec, cycle_slots(voice)
    text = (spec.pattern or "x").replace("…", "...")
    if spec.hits is not None:
        text = euclid(entries_of(spec.hits)[0], len(cycle))
    times, rest = divmod(len(cycle), length := len(step_ends(text)))
    if spec.begins_again and times:
        text = " ".join([text] * times + [text[: step_ends(text)[rest - 1]]] * bool(rest))
        text = text.replace(" ", "") if length == 1 else text
    elif times and (whole := lcm(length, len(cycle))) <= LONGEST_LANE:
        # A short pattern is written out until it meets the cycle, so that one tap changes one step.
        text = (" " if length > 1 else "").join([text] * (whole // length))
    ends = step_ends(text)[: len(cycle) if spec.begins_again else None]
    places = [ends[(step - spec.rotate + voice.offset) % len(ends)] - 1 for step, _ in cycle]
    return list(text), places


def accent_of(voice: StepVoice, step: int, slot: Slot) -> int:
    """Return 2 for a hit with the full accent, 1 for one with half of it, and otherwise 0."""
    if not (hits := voice.rhythm.pattern.hits(step)):
        return 0
    if voice.has_own_accents:
        return 2 * voice.rhythm.pattern.is_accented(hits[0])
    return voice.meter.stress(max(voice.step_start(step, slot), 0))


def with_step_tapped(voice: StepVoice, touch: Touch) -> dict[str, Any]:
    """Turn one step or its accent on or off. If another step would change too, ask first."""
    marks, places = _marks(voice)
    cell, cycle = (touch.entry or 0) % len(places), cycle_slots(voice)
    hit, rest = _hit_and_rest("".join(marks))
    if touch.key == "step":
        marks[places[cell]] = rest if marks[places[cell]] in _HITS else hit
    else:
        if not voice.has_own_accents:  # The meter's accents are written down, so that they stay.
            marks = [mark.lower() for mark in marks]
            for place, step in zip(places, cycle, strict=True):
                marks[place] = "X" if accent_of(voice, *step) else marks[place]
        marks[places[cell]] = "x" if accent_of(voice, *cycle[cell]) else "X"
    text = "".join(marks)
    if not touch.is_confirmed and (problem := _side_effect(voice, text, touch.key, cell, places)):
        raise Question(problem, "Go on")
    return {"pattern": text}


def _side_effect(voice: StepVoice, text: str, key: str, cell: int, places: list[int]) -> str | None:
    if places.count(places[cell]) > 1:
        return "This pattern is too long to write out, so the step would change in each repeat."
    pattern = parse_pattern(text)
    has_own_accents = bool(pattern.accents)
    pattern = pattern.fitted(len(places)) if voice.spec.begins_again else pattern
    rhythm = replace(voice.rhythm, pattern=pattern.moved(voice.spec.rotate, voice.offset))
    after = replace(voice, rhythm=rhythm, has_own_accents=has_own_accents)
    for step, slot in enumerate(islice(voice.rhythm.steps.slots(0), _MOST_COMPARED)):
        is_changed = accent_of(voice, step, slot) != accent_of(after, step, slot)
        is_tapped = (step - cell) % pattern.steps == 0
        if (is_changed and not is_tapped) or (step == cell and key == "accent" and not is_changed):
            if has_own_accents:
                return "The pattern would then give every accent, in place of the meter's."
            return "A pattern marks accents only beside plain hits, so the meter would give them."
    return None


def with_hits(voice: StepVoice, wanted: int) -> dict[str, Any]:
    """Return the keys for so many hits.

    A written pattern gains hits in its widest gaps, and loses its most crowded ones.
    """
    spec = voice.spec
    is_written = spec.pattern is not None and voice.rhythm.pattern.is_plain
    if not is_written and spec.steps != "beats":
        return {"hits": wanted}
    marks, places = _marks(voice)
    places, (hit, rest) = list(dict.fromkeys(places)), _hit_and_rest("".join(marks))

    def room(cell: int, struck: list[int]) -> int:
        distances = (abs(cell - other) for other in struck if other != cell)
        return min((min(each, len(places) - each) for each in distances), default=len(places))

    more = wanted - hits_in_cycle(voice)
    for _ in range(abs(more)):
        struck = [cell for cell, place in enumerate(places) if marks[place] in _HITS]
        rests = [cell for cell, place in enumerate(places) if marks[place] not in _HITS]
        if more > 0 and rests:
            marks[places[max(rests, key=lambda cell: room(cell, struck))]] = hit
        elif more < 0 and struck:
            marks[places[min(reversed(struck), key=lambda cell: room(cell, struck))]] = rest
    return {"pattern": "".join(marks)}


def with_steps(voice: StepVoice, steps: int) -> dict[str, Any]:
    """Return the keys for so many steps.

    A pattern that fills whole cycles goes on doing so, and `hits` stays within the steps.
    """
    spec, keys = voice.spec, dict[str, Any](steps=steps)
    if spec.hits is not None and max(hits := entries_of(spec.hits)) > steps:
        keys["hits"] = [min(each, steps) for each in hits] if hits[1:] else steps
    if spec.pattern is None or spec.rate or not isinstance(before := spec.steps, int):
        return keys
    ends = step_ends(text := spec.pattern.replace("…", "..."))
    if len(ends) % before or before == 1 < len(ends):
        return keys
    for first in reversed(range(0, len(ends), before)):
        kept, end = ends[first + min(steps, before) - 1], ends[first + before - 1]
        text = text[:kept] + _hit_and_rest(text)[0] * (steps - before) + text[end:]
    return keys | {"pattern": text}


def as_plain_steps(voice: StepVoice) -> dict[str, Any]:
    """Return the pattern without its ties and brackets: a hit on each step in which one begins."""
    pattern = voice.rhythm.pattern.moved(0, 0)
    return {"pattern": "".join("x" if pattern.hits(n) else "." for n in range(pattern.steps))}
