"""Edits a voice's rhythm in the form in which it is written, with the pattern's own spacing."""

from itertools import islice
from typing import Any

from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.voices.cycles import Slot
from subclockd.score.voices.patterns import euclid, step_ends
from subclockd.score.voices.step_voice import StepVoice

_HITS = "xX"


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
        text = euclid(spec.hits, len(cycle))
    times, rest = divmod(len(cycle), length := len(step_ends(text)))
    if spec.rate and times:
        text = " ".join([text] * times + [text[: step_ends(text)[rest - 1]]] * bool(rest))
        text = text.replace(" ", "") if length == 1 else text
    elif not rest:  # A short pattern is written out, so that one tap changes one step.
        text = (" " if length > 1 else "").join([text] * times)
    ends = step_ends(text)[: len(cycle) if spec.rate else None]
    places = [ends[(step - spec.rotate + voice.offset) % len(ends)] - 1 for step, _ in cycle]
    return list(text), places


def with_step_toggled(voice: StepVoice, cell: int) -> dict[str, Any]:
    marks, places = _marks(voice)
    place = places[cell % len(places)]
    hit, rest = _hit_and_rest("".join(marks))
    marks[place] = rest if marks[place] in _HITS else hit
    return {"pattern": "".join(marks)}


def with_hits(voice: StepVoice, wanted: int) -> dict[str, Any]:
    """Return the keys for so many hits.

    A written pattern gains hits in its widest gaps, and loses its most crowded ones.
    """
    spec = voice.spec
    is_written = spec.pattern is not None and voice.rhythm.pattern.is_plain
    if not is_written and isinstance(spec.steps, int):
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
    if spec.hits is not None and spec.hits > steps:
        keys["hits"] = steps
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
