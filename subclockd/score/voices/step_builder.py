"""Turns the keys of a voice with steps into its rhythm, melody and lanes."""

from collections.abc import Callable
from itertools import chain
from typing import Any

from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.harmony import parse_degrees, parse_key
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import SavedLoopSpec, ShapeSpec, VoiceSpec
from subclockd.score.pitches import Chord, parse_chord
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.chance import seed_for, seed_from
from subclockd.score.voices.context import DEFAULTS, VoiceContext
from subclockd.score.voices.cycle_builder import each_cycle, steps_of
from subclockd.score.voices.cycles import Steps
from subclockd.score.voices.evolution import Evolution
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.lane_builder import LaneBuilder
from subclockd.score.voices.melody import Melody
from subclockd.score.voices.patterns import Pattern, euclid, fitted, parse_pattern
from subclockd.score.voices.rhythm import Rhythm
from subclockd.score.voices.round_pattern import RoundPattern
from subclockd.score.voices.shapes import Shape
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Copied
from subclockd.timebase.ticks import exact

_DEFAULT_ACCENT = 24
_MELODY_SEED = 2**32  # This keeps the melody's seeds apart from those of chance.
_EVOLVE_SEED = 2**33


class StepVoiceBuilder:
    def __init__(
        self, spec: VoiceSpec, context: VoiceContext, where: Path, fold: range | None
    ) -> None:
        self._spec, self._context, self._where, self._fold = spec, context, where, fold
        self._shared, self._lanes = context.shared, LaneBuilder(spec, context, where)

    def build(
        self, name: str, output: str, key_range: range, groove: Groove | None, copied: Copied | None
    ) -> StepVoice:
        spec = self._spec
        offset, seed = (
            spec.offset if isinstance(spec.offset, int) else 0,
            seed_for(self._context.seed, copied.source.lineage[-1] if copied else name),
        )
        steps = steps_of(spec, self._context.meter, self._where)
        is_by_cycle = spec.begins_again or spec.hits is not None
        patterns = (
            each_cycle(spec, self._where, self._pattern) if is_by_cycle else [self._pattern(spec)]
        )
        pattern = patterns[0] if len(set(map(id, patterns))) == 1 else RoundPattern.of(patterns)
        pattern, swing = pattern.moved(spec.rotate, offset), exact(spec.swing) / 50 - 1
        return StepVoice(
            name=name,
            spec=spec,
            output=output,
            meter=self._context.meter,
            accent=_DEFAULT_ACCENT if spec.accent is None else spec.accent,
            key_range=key_range,
            groove=groove,
            copied=copied,
            rhythm=Rhythm(steps, pattern, exact(spec.shift), swing, bool(spec.rate)),
            melody=self.melody(seed_from(seed, _MELODY_SEED)),
            channel=(spec.channel or self._context.outputs[output].channel or 1) - 1,
            seed=seed,
            offset=offset,
            lanes=self._lanes.build(),
            has_own_accents=bool(patterns[0].accents),
            evolution=self._evolution(steps, seed_from(seed, _EVOLVE_SEED)),
        )

    def _evolution(self, steps: Steps, seed: int) -> Evolution | None:
        loop, share, bars = self._spec.loop, self._spec.redraw_share, self._spec.restart
        phrase = Bars(self._context.meter, bars) if isinstance(bars, int) else None
        if not loop and self._spec.evolve is None:
            return None
        rounds, draws = (loop.cycles, loop.draws) if isinstance(loop, SavedLoopSpec) else (loop, [])
        return Evolution(steps, (rounds or 1) * self._spec.round, share, seed, tuple(draws), phrase)

    def _pitches(
        self, key: str, convert: Callable[[Any], Chord]
    ) -> tuple[tuple[Chord, ...], Shape | None]:
        """Return a lane's chords, and its shape if it has one.

        A shape's chords are all it can reach.
        """
        if not isinstance(getattr(self._spec, key), ShapeSpec):
            return self._lanes.entries(key, convert), None
        shape = self._lanes.shape(key, lambda end: _single(convert(end)))
        way = 1 if shape.first <= shape.second else -1
        return tuple((each,) for each in range(shape.first, shape.second + way, way)), shape

    def _progression(self) -> tuple[tuple[int, ...], Bars | None]:
        if self._spec.progression:
            return self._lanes.entries("progression", int), None
        if shared := self._context.chords:
            return tuple(shared.degrees), Bars(self._context.meter, shared.bars)
        return (1,), None

    def _pattern(self, one: Any) -> Pattern:
        """Return the pattern for the keys of `one` cycle."""
        if one.hits is None:
            with reported_at((*self._where, "pattern"), one.pattern):
                text = "x" if one.pattern is None else one.pattern
                pattern = self._shared.get(text, "pattern", lambda: parse_pattern(text))
            return fitted(pattern.text, one.steps) if self._spec.begins_again else pattern
        with reported_at((*self._where, "hits"), one.hits):
            if not isinstance(one.steps, int) or one.steps > LONGEST_LANE:
                raise ValueError(f"needs a number of steps, up to {LONGEST_LANE:,}")
            if one.hits > one.steps:
                raise ValueError(f"more hits than steps; must be 0 to {one.steps}")
            rhythm = one.hits, one.steps
            return self._shared.get(None, rhythm, lambda: parse_pattern(euclid(*rhythm)))

    def _chord(self, value: int | str) -> Chord:
        return parse_chord(value, self._context.middle_c)

    def melody(self, seed: int) -> Melody:
        spec, where = self._spec, self._where
        with reported_at((*where, "key"), spec.key):
            key = parse_key(name) if (name := spec.key or self._context.key) else None
        if spec.degrees is not None:
            if spec.notes != DEFAULTS.notes:
                raise Mistake(
                    (*where, "degrees"), "stands instead of notes", "give one or the other"
                )
            if not key:
                fix = 'add for example key = "D dorian"'
                raise Mistake((*where, "degrees"), "needs a key", fix, for_want_of=("key",))
            chords, shape = self._pitches("degrees", parse_degrees)
        elif spec.progression:
            fix = "write degrees instead of notes"
            raise Mistake((*where, "progression"), "moves degrees", fix, for_want_of=("degrees",))
        elif isinstance(spec.notes, str) and spec.notes.strip().lower() == "none":
            chords, shape = ((),), None
        else:
            chords, shape = self._pitches("notes", self._chord)
        progression, chord_bars = self._progression()
        accented = spec.accent_note is not None
        melody = Melody(
            chords=chords,
            compass=self._shared.get(chords, "compass", lambda: frozenset(chain(*chords))),
            key=None if spec.degrees is None else key,
            progression=progression,
            shape=shape,
            chord_bars=chord_bars,
            accent_chord=self._lanes.entries("accent_note", self._chord)[0] if accented else None,
            transpose=spec.transpose,
            follows=spec.keys,
            direction=spec.direction,
            octaves=spec.octaves,
            seed=seed,
            fold=self._fold,
            goes_by_step=spec.lanes == "step",
        )
        for pitch in melody.pitches() if melody.key and not spec.transpose else ():
            if not 0 <= pitch <= 127:
                raise Mistake(
                    (*where, "degrees"), f"reach note {pitch}, and notes run from 0 to 127"
                )
        return melody


def _single(chord: Chord) -> int:
    if len(chord) != 1:
        raise ValueError("each end of a shape is one note, not a chord")
    return chord[0]
