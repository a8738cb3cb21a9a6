"""Keys that were probably written for a feel, a tune or an accent that they do not give."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake
from subclockd.score.model.values import MOST_NUDGE
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down

_SIXTEENTH = TICKS_PER_QUARTER // 4
# Under this share of a step, and under a 64th note, a shift is heard as feel.
_SMALLEST_SHIFT = 1 / 8
_SHORTEST_TUNE = 5
_PER_STEP_LANES = ("velocity", "gate", "chance", "ratchet", "nudge")


def feel_warnings(voice: Voice, outputs: Iterable[str]) -> Iterator[Mistake]:
    first, *others = outputs
    if not voice.spec.output and (
        own := [n for n in others if n.casefold() == voice.name.casefold()]
    ):
        problem = f"is not given, so the voice plays on the first, {show(first)}"
        yield Mistake(("output",), problem, f"add output = {show(own[0])}")
    if isinstance(steps := voice.at(0), StepVoice):
        for check in (_shift, _swing, _pattern, _chord, _lanes):
            yield from check(steps)


def _step_ticks(voice: StepVoice) -> float:
    slot = next(voice.rhythm.steps.slots(0))
    return slot.length / slot.parts


def _shift(voice: StepVoice) -> Iterator[Mistake]:
    shift, steps = voice.spec.shift, voice.spec.steps
    ticks = round_ties_down(shift * _step_ticks(voice))
    if 0 < abs(shift) < _SMALLEST_SHIFT and abs(ticks) <= _SIXTEENTH / 4:
        problem = "moves the notes off their beats, so they lose accents and can cross bar lines"
        yield Mistake(("shift",), problem, f"for feel, write nudge = {ticks}", shift)
    elif isinstance(steps, int) and max(steps, 4) < abs(shift) <= MOST_NUDGE:
        is_canon = shift % steps == 0 and len(voice.melody.chords) > 1
        if not is_canon and not voice.spec.once:
            fix = f"for a few milliseconds, write nudge = {round(shift)}"
            yield Mistake(("shift",), "counts whole steps, more than a cycle of them", fix, shift)


def _swing(voice: StepVoice) -> Iterator[Mistake]:
    spec = voice.spec
    is_odd = isinstance(spec.steps, int) and spec.steps % 2 and spec.steps > 1
    if spec.swing != 50 and is_odd and spec.beats and _step_ticks(voice) == _SIXTEENTH:
        problem = "pairs the steps within each cycle, so every other cycle swings against the beat"
        yield Mistake(("swing",), problem, f"write groove = {spec.swing:g} instead", spec.swing)


def _pattern(voice: StepVoice) -> Iterator[Mistake]:
    text, steps, length = voice.spec.pattern or "", voice.spec.steps, voice.rhythm.pattern.steps
    if voice.spec.rate or not isinstance(steps, int) or steps < 8 or steps % 4:
        return  # A cycle that is odd itself is likely to have an odd pattern.
    if text and length > 1 and length % steps in (1, steps - 1):
        fix = "a mark may be too many" if length % steps == 1 else "a dot may be missing"
        problem = f"has {length} steps, so it slips by one against the {steps} of the cycle"
        yield Mistake(("pattern",), problem, fix, text)


def _chord(voice: StepVoice) -> Iterator[Mistake]:
    key = "notes" if voice.spec.degrees is None else "degrees"
    text, chord = getattr(voice.spec, key), voice.melody.chords[0]
    if not isinstance(text, str) or voice.channel == DRUM_CHANNEL:
        return
    words, tone = text.replace(",", " ").split(), 2 if key == "notes" else 1
    by_step = sum(abs(a - b) <= tone for a, b in pairwise(chord))
    if len(words) >= _SHORTEST_TUNE and (len(chord) < len(words) or 2 * by_step > len(chord)):
        tune = [int(word) if word.lstrip("-").isdecimal() else word for word in words]
        yield Mistake((key,), "plays as one chord", f"for a tune, write {show(tune)}", text)


def _lanes(voice: StepVoice) -> Iterator[Mistake]:
    pattern = voice.rhythm.pattern
    hits = pattern.hits(pattern.steps).start - pattern.hits(0).start
    tune = "notes" if voice.spec.degrees is None else "degrees"
    for key in (tune, *_PER_STEP_LANES) if voice.spec.lanes == "hit" else ():
        lane = getattr(voice.spec, key)
        is_a_tune = key == tune and voice.spec.pattern is None  # It may be meant to run on.
        if (
            isinstance(lane, list)
            and not is_a_tune
            and 0 < hits < len(lane) == pattern.steps == voice.spec.steps
        ):
            problem = "has a value for each step, but a lane moves on only at each hit"
            yield Mistake(
                (key,), problem, f'add lanes = "step", or give {hits}, one for each hit', lane
            )
