"""Note names, General MIDI drum names and chords."""

import re
from functools import lru_cache

from subclockd.errors import Slip, nearest_name, show

_FIRST_DRUM = 35
# One General MIDI key to a line, from 35 up: a short name, then other names for it.
_DRUM_KEYS = """
    kick-2 acoustic-bass-drum bass-drum-2
    kick bass-drum bass-drum-1
    rim side-stick rimshot
    snare acoustic-snare
    clap hand-clap
    snare-2 electric-snare
    low-floor-tom floor-tom
    closed-hat closed-hi-hat hi-hat hat
    high-floor-tom
    pedal-hat pedal-hi-hat
    low-tom
    open-hat open-hi-hat
    low-mid-tom mid-tom
    high-mid-tom hi-mid-tom
    crash crash-cymbal crash-cymbal-1
    high-tom
    ride ride-cymbal ride-cymbal-1
    china chinese-cymbal
    ride-bell
    tambourine
    splash splash-cymbal
    cowbell
    crash-2 crash-cymbal-2
    vibraslap
    ride-2 ride-cymbal-2
    high-bongo hi-bongo
    low-bongo
    mute-conga mute-hi-conga
    high-conga open-hi-conga
    low-conga
    high-timbale
    low-timbale
    high-agogo
    low-agogo
    cabasa
    maracas shaker
    short-whistle
    long-whistle
    short-guiro
    long-guiro
    claves clave
    high-woodblock hi-wood-block
    low-woodblock
    mute-cuica
    open-cuica
    mute-triangle
    triangle open-triangle
"""
DRUMS = {
    name: pitch
    for pitch, line in enumerate(_DRUM_KEYS.strip().splitlines(), start=_FIRST_DRUM)
    for name in line.split()
}
DRUM_NAMES = {pitch: name for name, pitch in reversed(DRUMS.items())}
DRUM_CHANNEL = 9  # Channels count from 0 here.

_RESTS = ("rest", "r", ".", "-", "_", "~", "x", "", "none", "off", "pause", "silence")
_JOINERS = str.maketrans("", "", "-_ ")
_DRUMS_BY_LETTERS = {name.translate(_JOINERS): pitch for name, pitch in DRUMS.items()}
_NOTE = re.compile(r"([a-g])([#♯b♭]{0,2})([-−]?[0-9]{1,2})")
_LETTERS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}

Chord = tuple[int, ...]
ALL_KEYS = range(128)


@lru_cache(maxsize=8192)
def parse_chord(value: int | str, middle_c: str) -> Chord:
    """Return the pitches in a number, a name, or several of them in one string."""
    if isinstance(value, int):
        return (value,)
    if (drum := _DRUMS_BY_LETTERS.get(value.lower().translate(_JOINERS))) is not None:
        return (drum,)
    words = value.replace(",", " ").split() or [value]
    return tuple(dict.fromkeys(_parse_pitch(word, middle_c) for word in words))


def parse_range(ends: list[int | str], middle_c: str) -> range:
    chords = [parse_chord(end, middle_c) for end in ends]
    if any(len(chord) != 1 for chord in chords):
        raise Slip("each end is one note", 'write for example ["C1", "B2"]')
    return range(min(chords)[0], max(chords)[0] + 1)


def is_drum_name(value: int | str) -> bool:
    words = [] if isinstance(value, int) else [value, *value.split()]
    return any(word.lower().translate(_JOINERS) in _DRUMS_BY_LETTERS for word in words)


def _parse_pitch(word: str, middle_c: str) -> int:
    lowered = word.lower()
    if lowered.strip() in _RESTS:
        raise Slip("a rest is not a note", 'leave it out, and write for example pattern = "xx.x"')
    if (drum := _DRUMS_BY_LETTERS.get(lowered.translate(_JOINERS))) is not None:
        return drum
    if note := _NOTE.fullmatch(lowered):
        letter, accidentals, octave = note.groups()
        sharps = sum(1 if sign in "#♯" else -1 for sign in accidentals)
        octaves = int(octave.replace("−", "-")) - int(middle_c[1])
        pitch = 60 + 12 * octaves + SEMITONES[letter] + sharps
    elif word.isdecimal():
        pitch = int(word)
    else:
        raise Slip(
            f"{show(word)} is not a note{nearest_name(word, DRUMS)}",
            'write 0 to 127, a name with its octave such as "C4" or "f#3", '
            'or a drum such as "kick"',
        )
    if not 0 <= pitch <= 127:
        raise ValueError(f"{show(word)} is note {pitch}, and notes run from 0 to 127")
    return pitch


def note_name(pitch: int, channel: int, middle_c: str) -> str:
    if channel == DRUM_CHANNEL and pitch in DRUM_NAMES:
        return DRUM_NAMES[pitch]
    return f"{_LETTERS[pitch % 12]}{pitch // 12 - 5 + int(middle_c[1])}"
