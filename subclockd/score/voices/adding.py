"""What an `add` knob makes of a voice's keys. A lane keeps its outline, within the key's limits."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from msgspec.structs import replace

from subclockd.score.controller_names import limits_of
from subclockd.score.harmony import folded, parse_degrees
from subclockd.score.model.values import LONGEST_LANE, MOST_NUDGE, MOST_RATCHETS, WIDEST_DEGREE
from subclockd.score.model.voice import USES, ShapeSpec
from subclockd.score.pitches import Chord, parse_chord
from subclockd.score.voices.context import VoiceContext, controller_of, table_key, value_of
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice

_LIMITS: dict[str, tuple[float, float]] = {
    "steps": (1, 2**31),
    "hits": (0, LONGEST_LANE),
    "velocity": (1, 127),
    "gate": (0.001, 1024),
    "ratchet": (1, MOST_RATCHETS),
    "chance": (0, 1),
    "nudge": (-MOST_NUDGE, MOST_NUDGE),
}
ADDABLE = ("notes", "degrees", *_LIMITS, "cc")


def sums(voice: Voice, amounts: Mapping[str, float], context: VoiceContext) -> dict[str, Any]:
    """Return each key with its amount added. A key that is not in play is left out."""
    found, own = {}, voice.at(0)
    for key, amount in amounts.items():
        if (lane := value_of(voice.spec, key)) is None:
            continue
        if isinstance(own, StepVoice) and key in ("notes", "degrees"):
            is_in_play = own.melody.chords[0] and (key == "degrees") == bool(own.melody.key)
            if is_in_play and voice.spec.keys != "arpeggio":
                found[key] = _to_each(lane, key, _transposer(own, int(amount), context.middle_c))
        elif number := controller_of(key):
            limits = limits_of(number, context.outputs[voice.output].cc_names)
            found[key] = _to_each(lane, key, partial(_sum, amount, *limits))
        elif key in _LIMITS and lane != "beats":
            found[key] = _to_each(lane, key, partial(_sum, amount, *_LIMITS[key]))
    return found


def _to_each(lane: Any, key: str, add: Callable[[Any], Any]) -> Any:
    if isinstance(lane, ShapeSpec):
        first, second = lane.range or USES[table_key(key)].knob or (0, 0)
        return replace(lane, range=(add(first), add(second)))
    return list(map(add, lane)) if isinstance(lane, list) else add(lane)


def _sum(amount: float, low: float, high: float, value: float) -> float:
    return min(max(round(value + amount, 6), low), high)


def _transposer(voice: StepVoice, amount: int, middle_c: str) -> Callable[[int | str], int | str]:
    """Return what moves one entry. A note that would leave MIDI's range comes back by octaves."""
    melody, transpose = voice.melody, 0 if voice.melody.fold else voice.melody.transpose
    playable = range(max(-transpose, 0), min(128 - transpose, 128))

    def note(written: int) -> int:
        return folded(written + amount, playable) if len(playable) >= 12 else written

    def degree(written: int) -> int:
        key = melody.key
        assert key
        octave, moved = len(key.scale), written + amount
        lowest = max(key.degree_below(-transpose - 1) + 2 - min(melody.progression), -WIDEST_DEGREE)
        highest = min(
            key.degree_below(127 - transpose) + 1 - max(melody.progression), WIDEST_DEGREE
        )
        moved += octave * -(min(moved - lowest, 0) // octave)
        moved -= octave * -(min(highest - moved, 0) // octave)
        return moved if moved >= lowest else written

    def entry(written: int | str) -> int | str:
        chord: Chord = parse_degrees(written) if melody.key else parse_chord(written, middle_c)
        moved = list(map(degree if melody.key else note, chord))
        return " ".join(map(str, moved)) if moved[1:] else moved[0]

    return entry
