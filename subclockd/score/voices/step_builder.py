"""Turns the keys of a voice with steps into its rhythm, melody and lanes."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any, TypeVar

from subclockd.errors import show
from subclockd.score.harmony import parse_degrees, parse_key
from subclockd.score.mistakes import Mistake, Path, blaming
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import ShapeSpec, VoiceSpec
from subclockd.score.pitches import Chord, parse_chord
from subclockd.score.voices.conditions import dice_for, dice_from, parse_condition
from subclockd.score.voices.context import DEFAULTS, VoiceContext, exact
from subclockd.score.voices.cycle_builder import cycles_of, most_steps
from subclockd.score.voices.cycles import BarCycles, BeatSteps, EvenSteps, Steps
from subclockd.score.voices.lanes import convert_lane
from subclockd.score.voices.melody import Melody
from subclockd.score.voices.patterns import Pattern, euclid, parse_pattern
from subclockd.score.voices.rhythm import Rhythm
from subclockd.score.voices.step_voice import StepVoice

_T = TypeVar("_T")
_DEFAULT_ACCENT = 24
_MELODY_DICE = 2**32  # apart from those of chance


class StepVoiceBuilder:
    def __init__(self, spec: VoiceSpec, context: VoiceContext, where: Path) -> None:
        self._spec, self._context, self._where = spec, context, where
        self._shared = context.shared

    def build(self, name: str, output: str, key_range: range) -> StepVoice:
        spec, lane = self._spec, self._lane
        offset, dice = (
            spec.offset if isinstance(spec.offset, int) else 0,
            dice_for(self._context.seed, name),
        )
        steps, pattern = self._steps(), self._pattern().moved(spec.rotate, offset)
        return StepVoice(
            name=name,
            spec=spec,
            output=output,
            meter=self._context.meter,
            accent=_DEFAULT_ACCENT if spec.accent is None else spec.accent,
            key_range=key_range,
            rhythm=Rhythm(steps, pattern, exact(spec.shift), exact(spec.swing) / 50 - 1),
            melody=self._melody(dice_from(dice, _MELODY_DICE)),
            channel=(spec.channel or self._context.outputs[output] or 1) - 1,
            dice=dice,
            offset=offset,
            velocities=lane("velocity", int),
            gates=lane("gate", _ratio),
            ratchets=lane("ratchet", int),
            chances=lane("chance", float),
            conditions=lane("when", parse_condition),
            controllers=self._shared.get(spec.cc, "lanes", lambda: tuple(self._controllers())),
        )

    def _lane(self, key: str, convert: Callable[[Any], _T], value: Any = None) -> tuple[_T, ...]:
        value, where = getattr(self._spec, key) if value is None else value, (*self._where, key)
        return self._shared.get(value, key, lambda: convert_lane(value, convert, where))

    def _steps(self) -> Steps:
        spec, where = self._spec, self._where
        cycles, unit = cycles_of(spec, self._context.meter, where), spec.grid_unit
        if not isinstance(spec.steps, int):
            if not isinstance(cycles, BarCycles):
                raise Mistake(
                    (*where, "beats"), 'steps = "beats" follows the bars', "use bars instead"
                )
            return BeatSteps(cycles, unit)
        if spec.steps > (room := most_steps(cycles, spec)):
            limit = f"{room:,} in this cycle at grid = {show(spec.grid)}"
            problem = f"the limit is one step per grid unit, which is {limit}"
            raise Mistake((*where, "steps"), problem, value=spec.steps)
        return EvenSteps(cycles, spec.steps, unit)

    def _pattern(self) -> Pattern:
        spec = self._spec
        if spec.hits is None:
            with blaming((*self._where, "pattern"), spec.pattern):
                text = "x" if spec.pattern is None else spec.pattern
                return self._shared.get(text, "pattern", lambda: parse_pattern(text))
        with blaming((*self._where, "hits"), spec.hits):
            if not isinstance(spec.steps, int) or spec.steps > LONGEST_LANE:
                raise ValueError(f"needs a number of steps, up to {LONGEST_LANE:,}")
            if spec.hits > spec.steps:
                raise ValueError(f"more hits than steps; must be 0 to {spec.steps}")
            rhythm = spec.hits, spec.steps
            return self._shared.get(None, rhythm, lambda: parse_pattern(euclid(*rhythm)))

    def _chord(self, value: int | str) -> Chord:
        return parse_chord(value, self._context.middle_c)

    def _melody(self, dice: int) -> Melody:
        spec, where = self._spec, self._where
        with blaming((*where, "key"), spec.key):
            key = parse_key(name) if (name := spec.key or self._context.key) else None
        if spec.degrees is not None:
            if spec.notes != DEFAULTS.notes:
                raise Mistake(
                    (*where, "degrees"), "stands instead of notes", "give one or the other"
                )
            if not key:
                fix = 'add for example key = "D dorian"'
                raise Mistake((*where, "degrees"), "needs a key", fix, for_want_of=("key",))
            chords = self._lane("degrees", parse_degrees)
        elif spec.progression:
            fix = "write degrees instead of notes"
            raise Mistake((*where, "progression"), "moves degrees", fix, for_want_of=("degrees",))
        elif isinstance(spec.notes, str) and spec.notes.strip().lower() == "none":
            chords = ((),)
        else:
            chords = self._lane("notes", self._chord)
        accented = spec.accent_note is not None
        melody = Melody(
            chords=chords,
            compass=self._shared.get(chords, "compass", lambda: frozenset(chain(*chords))),
            key=None if spec.degrees is None else key,
            progression=self._lane("progression", int) if spec.progression else (1,),
            accent_chord=self._lane("accent_note", self._chord)[0] if accented else None,
            transpose=spec.transpose,
            follows=spec.keys,
            direction=spec.direction,
            octaves=spec.octaves,
            dice=dice,
        )
        for pitch in melody.pitches() if melody.key and not spec.transpose else ():
            if not 0 <= pitch <= 127:
                raise Mistake(
                    (*where, "degrees"), f"reach note {pitch}, and notes run from 0 to 127"
                )
        return melody

    def _controllers(self) -> Iterator[tuple[int, tuple[int, ...] | ShapeSpec]]:
        for number, lane in self._spec.cc.items():
            if not (number.isdecimal() and len(number) <= 3 and int(number) <= 127):
                raise Mistake(
                    (*self._where, "cc"), f"{show(number)} is not a controller number, 0 to 127"
                )
            yield int(number), lane if isinstance(lane, ShapeSpec) else self._lane("cc", int, lane)


@lru_cache(maxsize=8192)
def _ratio(number: float) -> tuple[int, int]:
    return exact(number).as_integer_ratio()
