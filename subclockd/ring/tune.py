"""Shows a voice's notes as they sound, and edits them as they are written."""

from typing import Any

from subclockd.errors import InputError
from subclockd.ring.messages import Choice, Touch, Tune
from subclockd.score.harmony import parse_degrees
from subclockd.score.model.values import WIDEST_DEGREE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.pitches import ALL_KEYS, DRUM_CHANNEL, DRUM_NAMES, note_name, parse_chord
from subclockd.score.voices.step_voice import StepVoice

_OCTAVE = 12


def tune_key(spec: VoiceSpec) -> str:
    return "notes" if spec.degrees is None else "degrees"


def show_tune(voice: StepVoice, middle_c: str) -> Tune:
    """Describe a voice's notes. Degrees are named as they sound over the first chord."""
    melody, key = voice.melody, voice.melody.key

    def choice(written: int) -> Choice:
        name = note_name(melody.sounding(written), voice.channel, middle_c)
        if key:
            return Choice(f"{written} {name}", written)
        return Choice(name, written + melody.transpose)

    chords = [list(map(choice, chord)) for chord in melody.chords]
    order = f"one for each {voice.spec.lanes}"
    order += ", in turn" if voice.spec.direction == "forward" else f", {voice.spec.direction}"
    if key:
        size = len(key.scale)
        degrees = range(1 - (WIDEST_DEGREE // size) * size, WIDEST_DEGREE + 1)
        octaves = [degrees[first : first + size] for first in range(0, len(degrees), size)]
        playable = (each for each in octaves if all(melody.sounding(n) in ALL_KEYS for n in each))
        choices = [choice(degree) for octave in playable for degree in octave]
        return Tune("Degrees", order, chords, choices, size, is_piano=False)
    is_drum = voice.channel == DRUM_CHANNEL
    pitches = sorted(DRUM_NAMES) if is_drum else ALL_KEYS
    choices = [Choice(note_name(each, voice.channel, middle_c), each) for each in pitches]
    return Tune("Notes", order, chords, choices, len(choices) if is_drum else _OCTAVE, not is_drum)


def with_tune_touched(voice: StepVoice, touch: Touch, middle_c: str) -> dict[str, Any]:
    """Change or remove one note, or repeat or remove the last entry."""
    key = tune_key(voice.spec)
    lane = getattr(voice.spec, key)
    entries = list(lane) if isinstance(lane, list) else [lane]
    entry = len(entries) - 1 if touch.entry is None else touch.entry
    if entry not in range(len(entries)):
        raise InputError("that note is no longer there; choose another")
    if touch.value is not None:
        entries[entry] = _with_note(voice, entries[entry], entry, touch, middle_c)
    elif touch.by >= 0:
        entries += entries[-1:] * touch.by
    elif touch.entry is not None and (chord := voice.melody.chords[entry])[1:]:
        words = str(entries[entry]).replace(",", " ").split()
        gone = (chord[touch.note % len(chord)],)
        entries[entry] = " ".join(w for w in words if _parsed(voice, w, middle_c) != gone)
    elif len(entries) > -touch.by:
        del entries[entry + 1 + touch.by : entry + 1]
    else:
        raise InputError("a voice needs one note; to silence it, mute it or turn its steps off")
    return {key: entries if isinstance(lane, list) or entries[1:] else entries[0]}


def _parsed(voice: StepVoice, word: str, middle_c: str) -> tuple[int, ...]:
    return parse_degrees(word) if voice.melody.key else parse_chord(word, middle_c)


def _with_note(
    voice: StepVoice, written: int | str, entry: int, touch: Touch, middle_c: str
) -> int | str:
    """Change one note. A number stays a number, a name stays a name, and a chord keeps the rest."""
    melody, chord = voice.melody, voice.melody.chords[entry]
    old = chord[touch.note % len(chord)]
    new = int(touch.value or 0) - (0 if melody.key else melody.transpose)
    if new == old:
        return written
    if new in chord:
        raise InputError("that note is in the chord already; choose another")
    if isinstance(written, int):
        return new

    def rewritten(word: str) -> str:
        if _parsed(voice, word, middle_c) != (old,):
            return word
        is_number = melody.key or word.isdecimal()
        return str(new) if is_number else note_name(new, voice.channel, middle_c)

    words = written.replace(",", " ").split() if chord[1:] else [written]
    return " ".join(map(rewritten, words))
