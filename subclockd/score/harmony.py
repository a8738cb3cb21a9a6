"""Keys and their degrees, and what the player has done on the keyboard."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from subclockd.errors import Slip, nearest_name, show
from subclockd.score.model.values import WIDEST_DEGREE
from subclockd.score.pitches import SEMITONES, Chord

MIDDLE_C = 60

_MAJOR = (0, 2, 4, 5, 7, 9, 11)
_MODES = ("ionian", "dorian", "phrygian", "lydian", "mixolydian", "aeolian", "locrian")
SCALES: dict[str, tuple[int, ...]] = {
    "major": _MAJOR,
    "minor": (0, 2, 3, 5, 7, 8, 10),
    **{
        mode: tuple(sorted((step - _MAJOR[degree]) % 12 for step in _MAJOR))
        for degree, mode in enumerate(_MODES)
    },
    "harmonic minor": (0, 2, 3, 5, 7, 8, 11),
    "melodic minor": (0, 2, 3, 5, 7, 9, 11),
    "major pentatonic": (0, 2, 4, 7, 9),
    "minor pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
    "whole tone": (0, 2, 4, 6, 8, 10),
    "chromatic": tuple(range(12)),
}
_OTHER_NAMES = {
    "": "major",
    "m": "minor",
    "natural minor": "minor",
    "pentatonic": "major pentatonic",
    "pentatonic major": "major pentatonic",
    "pentatonic minor": "minor pentatonic",
}
_NOTE_NAME = re.compile(r"([a-g])([#♯♭b])?")
_KEY = re.compile(r"([a-g])([#♯♭]|b(?!lues))?\s*(.*)", re.DOTALL)


@dataclass(frozen=True)
class Key:
    tonic: int  # the first pitch of the tonic from middle C up
    scale: tuple[int, ...]

    def pitch(self, degree: int) -> int:
        octaves, step = divmod(degree - 1, len(self.scale))
        return self.tonic + 12 * octaves + self.scale[step]

    def degree_below(self, pitch: int) -> int:
        """Return the degree of a pitch, or of the next pitch below it that is in the key."""
        octaves, semitones = divmod(pitch - self.tonic, 12)
        return octaves * len(self.scale) + bisect_right(self.scale, semitones)

    def snap(self, pitch: int) -> int:
        """Return the nearest pitch in the key, ties down."""
        nearby = (pitch + way * distance for distance in range(7) for way in (-1, 1))
        return next(each for each in nearby if (each - self.tonic) % 12 in self.scale)


@lru_cache(maxsize=512)
def parse_key(text: str) -> Key:
    names = [_NOTE_NAME.fullmatch(word) for word in text.lower().replace(",", " ").split()]
    if len(names) > 1 and all(names):
        return _own_scale([_pitch_class(*each.groups()) for each in names if each])
    if not (match := _KEY.fullmatch(text.strip().lower())):
        raise ValueError('must be a note and a scale, such as "D dorian" or "F# minor"')
    letter, accidental, written = match.groups()
    name = " ".join(re.split(r"[\s_-]+", written)).strip()
    if (name := _OTHER_NAMES.get(name, name)) not in SCALES:
        raise Slip(
            f"{show(name)} is not a scale{nearest_name(name, SCALES)}",
            f"write a note with no octave, then one of {', '.join(SCALES)}; or list its notes",
        )
    return Key(MIDDLE_C + _pitch_class(letter, accidental), SCALES[name])


def _pitch_class(letter: str, accidental: str | None) -> int:
    sharps = 0 if not accidental else 1 if accidental in "#♯" else -1
    return (SEMITONES[letter] + sharps) % 12


def _own_scale(notes: list[int]) -> Key:
    """Build a scale from its notes. The first is the tonic, and the rest may be in any order."""
    if len(scale := {(each - notes[0]) % 12 for each in notes}) < 3:
        raise Slip(
            "a scale of your own has three or more different notes",
            'write for example "D Eb F# G A Bb C"',
        )
    return Key(MIDDLE_C + notes[0], tuple(sorted(scale)))


def parse_degrees(value: int | str) -> Chord:
    if isinstance(value, int):
        return (value,)
    words = value.replace(",", " ").split()
    if not words or not all(
        re.fullmatch(r"-?\d{1,2}", word) and abs(int(word)) <= WIDEST_DEGREE for word in words
    ):
        raise ValueError(
            'a degree is a whole number, and a chord is "1 3 5"; a rest goes in pattern, as "."'
        )
    return tuple(dict.fromkeys(map(int, words)))


class Keys(NamedTuple):
    """What the keyboard has left: it stays after the keys are let go."""

    last: int = MIDDLE_C
    chord: Chord = ()  # The lowest note comes first.
    since: int = 0  # The chord counts from this tick.
    played: Chord = ()  # the chord again, in the order struck
    grace: int = 0  # It also counts for a step that sounded up to so many ticks before `since`.


def in_range(pitch: int) -> int:
    """Move a pitch by octaves, if it would be no MIDI note."""
    return pitch % 12 if pitch < 0 else pitch if pitch <= 127 else 127 - (127 - pitch) % 12


def folded(pitch: int, into: range) -> int:
    """Move a pitch by as few octaves as will bring it into a range of twelve notes or more."""
    if pitch < into.start:
        return into.start + (pitch - into.start) % 12
    return pitch if pitch < into.stop else into[-1] - (into[-1] - pitch) % 12
