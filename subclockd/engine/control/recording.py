"""The keys struck while a pad is down, as a voice's notes."""

from typing import Any

from subclockd.score.controls.mappings import Button
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.performance import PlaceInSet

_CHORD = 0.040  # seconds


class Recording:
    def __init__(self, button: Button, span: range, piece: PlaceInSet | None) -> None:
        self.button, self._span, self.piece = button, span, piece
        self._chords: list[tuple[float, dict[int, int]]] = []

    def receive(self, pitch: int, velocity: int, time: float) -> None:
        if pitch not in self._span:
            return
        if self._chords and time - self._chords[-1][0] <= _CHORD:
            self._chords[-1][1][pitch] = velocity
        elif len(self._chords) < LONGEST_LANE:
            self._chords.append((time, {pitch: velocity}))

    def keys(self) -> dict[str, Any]:
        """Return the voice's keys for what was played, which are none if nothing was."""
        chords = [chord for _, chord in self._chords]
        notes = [" ".join(map(str, sorted(c))) if len(c) > 1 else min(c) for c in chords]
        keys = {"notes": notes, "velocity": [max(chord.values()) for chord in chords]}
        return (keys | {"steps": len(chords)} if self.button.steps else keys) if chords else {}
