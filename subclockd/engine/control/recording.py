"""The keys struck while a pad is down, as a voice's pattern, notes, velocity and gate."""

from dataclasses import dataclass
from typing import Any

from subclockd.score.controls.mappings import Button
from subclockd.score.events import is_note_on
from subclockd.score.harmony import in_range
from subclockd.score.live.takes import take_of
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.performance import PlaceInSet
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice

_CHORD = 0.040  # seconds
_MOST_KEYS = 4 * LONGEST_LANE
_SHORTEST_GATE, _LONGEST_GATE = 0.01, 1024


@dataclass(slots=True)
class _Key:
    pitch: int
    velocity: int
    struck: float  # in seconds
    tick: float | None  # None while stopped
    let_go: float | None = None


class Recording:
    def __init__(self, button: Button, span: range, piece: PlaceInSet | None) -> None:
        self.button, self._span, self.piece = button, span, piece
        self._keys: list[_Key] = []
        self._down: dict[tuple[int, int], _Key] = {}

    def receive(self, data: bytes, time: float, tick: float | None) -> None:
        if before := self._down.pop(key := (data[0] & 0x0F, data[1]), None):
            before.let_go = time
        if is_note_on(data) and data[1] in self._span and len(self._keys) < _MOST_KEYS:
            self._down[key] = _Key(data[1], data[2], time, tick)
            self._keys.append(self._down[key])

    def keys(self, voice: Voice, added: int, now: float, ticks_a_second: float) -> dict[str, Any]:
        """Return the voice's keys for what was played, which are none if nothing was.

        `added` is the semitones that a knob adds to its notes.
        """
        wanted, own = self.button.keys or ("notes", "velocity"), voice.at(0)
        if not isinstance(own, StepVoice):
            return {}
        found: dict[str, Any] = {}
        if "pattern" in wanted:
            played = [each for each in self._keys if each.tick is not None]
            if not (take := take_of(voice, [each.tick or 0 for each in played])):
                return {}
            steps = [
                ([played[n] for n in step.keys], step.ticks) if step else None for step in take
            ]
            found = {
                "pattern": "".join("x" if each else "." for each in steps),
                "rotate": 0,
                "offset": 0,
            }
            found |= {"direction": "forward"} if "notes" in wanted else {}
            chords = [each for each in steps if each]
            if voice.spec.lanes == "step":  # A rest takes an entry too.
                chords = [each or chords[0] for each in steps]
            moved = voice.spec.transpose + added
        else:
            slot = next(own.rhythm.steps.slots(0))
            chords, moved = [(each, slot.length / slot.parts) for each in self._chords()], 0
            found = {"steps": len(chords)} if self.button.steps else {}

        def gate(chord: list[_Key], ticks: float) -> float:
            held = max((each.let_go or now) - each.struck for each in chord) * ticks_a_second
            return min(max(round(held / ticks, 2), _SHORTEST_GATE), _LONGEST_GATE)

        lanes = {
            "notes": [_written({in_range(e.pitch - moved) for e in chord}) for chord, _ in chords],
            "velocity": [max(each.velocity for each in chord) for chord, _ in chords],
            "gate": [gate(*each) for each in chords],
        }
        return {key: lanes[key] for key in wanted if key in lanes} | found if chords else {}

    def _chords(self) -> list[list[_Key]]:
        chords: list[list[_Key]] = []
        for key in self._keys:
            if chords and key.struck - chords[-1][0].struck <= _CHORD:
                chords[-1].append(key)
            else:
                chords.append([key])
        return chords[:LONGEST_LANE]


def _written(pitches: set[int]) -> int | str:
    return " ".join(map(str, sorted(pitches))) if len(pitches) > 1 else min(pitches)
