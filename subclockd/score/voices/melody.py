"""Which pitches a hit plays: notes, degrees of a key, or the keys that the player holds."""

from dataclasses import dataclass

from subclockd.score.harmony import MIDDLE_C, Key, Keys, folded, in_range
from subclockd.score.pitches import Chord
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.chance import roll
from subclockd.score.voices.hits import Hit
from subclockd.score.voices.shapes import Shape


@dataclass(frozen=True)
class Melody:
    chords: tuple[Chord, ...]  # the lane: pitches, or degrees if there is a `key`
    compass: frozenset[int]  # every pitch or degree that is in the lane
    key: Key | None
    progression: tuple[int, ...]
    accent_chord: Chord | None
    transpose: int
    follows: str  # what the keyboard does to the melody
    direction: str = "forward"
    octaves: int = 1
    seed: int = 0
    shape: Shape | None = None  # It chooses the note or the degree, in place of the lane's order.
    chord_bars: Bars | None = None  # what the progression moves by, if not the cycle
    fold: range | None = None
    goes_by_step: bool = False
    keys: Keys = Keys()  # noqa: RUF009

    def _place(self, hit: Hit, entry: int, length: int) -> int:
        """Return which of so many notes comes at an entry, in this voice's `direction`."""
        if self.direction in ("forward", "played") or length == 1:
            return entry % length
        if self.direction == "backward":
            return ~entry % length
        if self.direction == "random":
            by_step = self.goes_by_step and self.follows != "arpeggio"
            draw = hit.drawn_step if by_step else hit.count + hit.drawn - hit.number
            return int(roll(self.seed, draw) * length)
        return length - 1 - abs(entry % (2 * length - 2) - length + 1)

    def chord(self, hit: Hit, tick: int, on_downbeat: bool) -> Chord:
        chord = self._untransposed(hit, tick, on_downbeat)
        if fold := self.fold:
            chord = tuple(dict.fromkeys(folded(pitch, fold) for pitch in chord))
        if self.follows != "off":
            return tuple(in_range(pitch + self.transpose) for pitch in chord)
        return tuple(pitch + self.transpose for pitch in chord) if self.transpose else chord

    def _untransposed(self, hit: Hit, tick: int, on_downbeat: bool) -> Chord:
        key, keys = self.key, self.keys
        rooted = self.follows == "root" and bool(keys.chord)
        moved = self._moved_by_root() if rooted else 0
        if on_downbeat and self.accent_chord:
            chord, key = self.accent_chord, None
        elif self.follows == "arpeggio":
            held = keys.played if self.direction == "played" and keys.played else keys.chord
            if not held:
                return ()
            octave, place = divmod(self._place(hit, hit.count, len(held) * self.octaves), len(held))
            return (held[place] + 12 * octave,)
        elif self.shape:
            chord = (self.shape.whole_value(*hit.phase(self.shape)),)
        elif len(self.chords) == 1:
            chord = self.chords[0]
        else:
            chord = self.chords[self._place(hit, hit.entry, len(self.chords))]
        if key:
            turn = self.chord_bars.around(tick)[0] if self.chord_bars else hit.slot.cycle
            root = self.progression[turn % len(self.progression)]
            root, moved = root + (key.degree_below(keys.last) - 1 if rooted else 0), 0
            chord = tuple([key.pitch(degree + root - 1) for degree in chord])
        if rooted:
            return tuple(pitch + moved for pitch in chord)
        if self.follows == "transpose":
            shifted = (pitch + keys.last - MIDDLE_C for pitch in chord)
            return tuple(map(key.snap, shifted) if key else shifted)
        return chord

    def sounding(self, written: int) -> int:
        """Return the pitch of a note or a degree, over the first chord and with no keyboard."""
        return self._moved(
            self.key.pitch(written + self.progression[0] - 1) if self.key else written
        )

    def _moved(self, pitch: int) -> int:
        return (folded(pitch, self.fold) if self.fold else pitch) + self.transpose

    def _moved_by_root(self) -> int:
        if key := self.key:
            return key.pitch(key.degree_below(self.keys.last)) - key.tonic
        return self.keys.last - self.chords[0][0] if self.chords[0] else 0

    def roots_that_fit(self) -> range:
        """Return the roots over which no note leaves MIDI's range, even without `fold`."""
        assert self.key
        lowest = self.key.degree_below(-self.transpose - 1) + 1
        highest = self.key.degree_below(127 - self.transpose)
        return range(lowest + 1 - min(self.compass), highest + 2 - max(self.compass))

    def pitches(self) -> set[int]:
        """Return every pitch that it can play with the keyboard untouched."""
        pitches = set(self.compass)
        if key := self.key:
            pitches = {key.pitch(d + root - 1) for d in pitches for root in set(self.progression)}
        return set(map(self._moved, pitches.union(self.accent_chord or ())))
