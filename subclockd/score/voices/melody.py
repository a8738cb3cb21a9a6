"""Which pitches a hit plays: notes, degrees of a key, or the keys that the player holds."""

from dataclasses import dataclass

from subclockd.score.harmony import MIDDLE_C, Key, Keys, in_range
from subclockd.score.pitches import Chord


@dataclass(frozen=True)
class Melody:
    chords: tuple[Chord, ...]  # the lane: pitches, or degrees if there is a `key`
    compass: frozenset[int]  # all that are in it
    key: Key | None
    progression: tuple[int, ...]
    accent_chord: Chord | None
    transpose: int
    follows: str  # what the keyboard does to it
    keys: Keys = Keys()  # noqa: RUF009

    def chord(self, hit: int, cycle: int, on_downbeat: bool) -> Chord:
        chord, key = self.chords[hit % len(self.chords)], self.key
        if on_downbeat and self.accent_chord:
            chord, key = self.accent_chord, None
        elif self.follows == "arpeggio":
            held = self.keys.chord
            return (in_range(held[hit % len(held)] + self.transpose),) if held else ()
        elif key:
            root = self.progression[cycle % len(self.progression)]
            chord = tuple(key.pitch(degree + root - 1) for degree in chord)
        if self.follows == "transpose":
            moved = (pitch + self.keys.last - MIDDLE_C for pitch in chord)
            return tuple(in_range((key.snap(n) if key else n) + self.transpose) for n in moved)
        return tuple(pitch + self.transpose for pitch in chord) if self.transpose else chord

    def pitches(self) -> set[int]:
        """All that it can play with the keyboard untouched."""
        pitches = set(self.compass)
        if key := self.key:
            pitches = {key.pitch(d + root - 1) for d in pitches for root in set(self.progression)}
        return {pitch + self.transpose for pitch in pitches.union(self.accent_chord or ())}
