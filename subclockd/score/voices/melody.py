"""Which pitches a hit plays: notes, degrees of a key, or the keys that the player holds."""

from dataclasses import dataclass

from subclockd.score.harmony import MIDDLE_C, Key, Keys, in_range
from subclockd.score.pitches import Chord
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.conditions import roll
from subclockd.score.voices.hits import Hit
from subclockd.score.voices.shapes import Shape


@dataclass(frozen=True)
class Melody:
    chords: tuple[Chord, ...]  # the lane: pitches, or degrees if there is a `key`
    compass: frozenset[int]  # all that are in it
    key: Key | None
    progression: tuple[int, ...]
    accent_chord: Chord | None
    transpose: int
    follows: str  # what the keyboard does to it
    direction: str = "forward"
    octaves: int = 1
    seed: int = 0
    shape: Shape | None = None  # chooses the note or the degree, in place of the lane's order
    chord_bars: Bars | None = None  # what the progression moves by, if not the cycle
    keys: Keys = Keys()  # noqa: RUF009

    def _place(self, own: Hit, length: int) -> int:
        hit = own.entry
        if self.direction in ("forward", "played") or length == 1:
            return hit % length
        if self.direction == "backward":
            return ~hit % length
        if self.direction == "random":
            return int(roll(self.seed, hit + own.drawn - own.number) * length)
        return length - 1 - abs(hit % (2 * length - 2) - length + 1)

    def chord(self, hit: Hit, tick: int, on_downbeat: bool) -> Chord:
        key, keys = self.key, self.keys
        rooted = self.follows == "root" and bool(keys.chord)
        moved = self._moved_by_root() if rooted else 0
        if on_downbeat and self.accent_chord:
            chord, key = self.accent_chord, None
        elif self.follows == "arpeggio":
            held = keys.played if self.direction == "played" and keys.played else keys.chord
            if not held:
                return ()
            octave, place = divmod(self._place(hit, len(held) * self.octaves), len(held))
            return (in_range(held[place] + 12 * octave + self.transpose),)
        elif self.shape:
            chord = (self.shape.whole_value(*hit.phase(self.shape)),)
        else:
            chord = self.chords[self._place(hit, len(self.chords))]
        if key:
            turn = self.chord_bars.around(tick)[0] if self.chord_bars else hit.slot.cycle
            root = self.progression[turn % len(self.progression)]
            root, moved = root + (key.degree_below(keys.last) - 1 if rooted else 0), 0
            chord = tuple([key.pitch(degree + root - 1) for degree in chord])
        if rooted:
            return tuple(in_range(pitch + moved + self.transpose) for pitch in chord)
        if self.follows == "transpose":
            shifted = (pitch + keys.last - MIDDLE_C for pitch in chord)
            return tuple(in_range((key.snap(n) if key else n) + self.transpose) for n in shifted)
        return tuple(pitch + self.transpose for pitch in chord) if self.transpose else chord

    def sounding(self, written: int) -> int:
        """The pitch of a note or a degree, over the first chord and with no keyboard."""
        pitch = self.key.pitch(written + self.progression[0] - 1) if self.key else written
        return pitch + self.transpose

    def _moved_by_root(self) -> int:
        if key := self.key:
            return key.pitch(key.degree_below(self.keys.last)) - key.tonic
        return self.keys.last - self.chords[0][0] if self.chords[0] else 0

    def pitches(self) -> set[int]:
        """All that it can play with the keyboard untouched."""
        pitches = set(self.compass)
        if key := self.key:
            pitches = {key.pitch(d + root - 1) for d in pitches for root in set(self.progression)}
        return {pitch + self.transpose for pitch in pitches.union(self.accent_chord or ())}
