"""What a performance plays, gathered for drawing."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from subclockd.score.harmony import MIDDLE_C, Keys
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.live.layers import Span
from subclockd.score.live.state import LiveState
from subclockd.score.voices.strikes import Strike, first_cycle_played, strikes
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice

C_MAJOR = Keys(chord=(60, 64, 67))  # This chord gives an arpeggio something to show.
_MOST_IN_A_CYCLE = 1024


class Cycle(NamedTuple):
    voice: Voice
    start: int
    end: int
    strikes: list[Strike]

    def phase(self, tick: float) -> float:
        return (tick - self.start) / (self.end - self.start) % 1


def _keyboard(live_state: LiveState) -> KeyboardState:
    """Return a chord for each part of the keyboard, from its middle C or else its lowest key."""
    voices = [voice for voice in live_state.performance.versions() if voice.spec.follows_keys]
    spans = sorted({voice.key_range for voice in voices}, key=len)
    roots = [MIDDLE_C if MIDDLE_C in span else span[0] for span in spans]
    keyboard, chords = KeyboardState(), [(root, root + 4, root + 7) for root in roots]
    for root, chord in zip(roots, chords, strict=True):
        keyboard = keyboard.striking(root, chord)
    return keyboard._replace(down=tuple(dict.fromkeys(key for chord in chords for key in chord)))


def sections(live_state: LiveState, end: int) -> list[tuple[int, Span]]:
    """Return each section's voices up to a tick. Only arpeggios are given a chord to play."""
    untouched = Arrangement(live_state)
    held = Arrangement(replace(live_state, keyboard=_keyboard(live_state)))
    found, start = [], 0
    while start < end:
        span, with_chord = untouched.span_at(start), held.span_at(start).voices
        voices = {
            name: with_chord[name] if voice.spec.keys == "arpeggio" else voice
            for name, voice in span.voices.items()
        }
        found.append((start, span._replace(voices=voices)))
        start = span.end
    return found


def by_voice(spans: list[tuple[int, Span]], names: list[str], end: int) -> dict[str, list[Strike]]:
    played = defaultdict[str, list[Strike]](list)
    for start, span in spans:
        for voice in (span.voices[name] for name in names):
            if not voice.spec.mute and voice.name not in span.resting:
                found = strikes(voice, start, min(span.end, end))
                # Nothing can be pushed ahead of the Start.
                played[voice.name] += (each._replace(tick=max(each.tick, 0)) for each in found)
    return played


def first_cycle(spans: list[tuple[int, Span]], name: str) -> Cycle:
    """Return a voice's first cycle, in the first scene in which it is heard."""
    heard = (each for each in spans if not each[1].voices[name].spec.mute)
    since, span = next(heard, spans[0])
    voice = span.voices[name]
    start, end = first_cycle_played(voice, since)
    found = [] if voice.spec.mute else list(strikes(voice, start, end, _MOST_IN_A_CYCLE))
    return Cycle(voice, start, end, found)


def rounding_errors(cycle: Cycle, span: Span) -> list[float]:
    """Return how late each strike is, in ticks, against the same voice on the exact grid."""
    rounded = cycle.voice
    keys = {"grid": "exact"} | ({"when": "always"} if rounded.heard else {})
    ideal = tweak(rounded, keys, span.performance.context).with_keys(C_MAJOR)
    ideal = ideal.from_tick(rounded.cycle_at(0)[0])
    margin = 20  # half of the coarsest grid
    near = strikes(ideal, max(cycle.start - margin, 0), cycle.end + margin, 2 * _MOST_IN_A_CYCLE)
    places = [strike.exact for strike in near]
    return [
        round(min((each.exact - place for place in places), key=abs, default=0), 9)
        for each in cycle.strikes
    ]
