"""A voice of steps. All it plays follows from the step's number, so locating is cheap."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, repeat, takewhile
from operator import truediv
from typing import Any, TypeVar

from subclockd.score.events import NEVER, Event, NoteEvent, Stream
from subclockd.score.harmony import Keys
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.acceleration import AcceleratedSteps, EarlierRatios
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.chance import roll, seed_from
from subclockd.score.voices.conditions import Condition
from subclockd.score.voices.cycles import Exact, Slot, cycle_around
from subclockd.score.voices.evolution import Evolution, EvolveHistory
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.hits import Hit
from subclockd.score.voices.lanes import Lanes
from subclockd.score.voices.listening import plays_on
from subclockd.score.voices.melody import Melody
from subclockd.score.voices.rhythm import Rhythm
from subclockd.score.voices.shapes import Shape
from subclockd.score.voices.voice import Copied, Heard, Onset, Voice
from subclockd.timebase.ticks import divide, exact

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class StepVoice(Voice):
    rhythm: Rhythm
    melody: Melody
    lanes: Lanes
    channel: int
    seed: int
    offset: int
    evolution: Evolution | None
    has_own_accents: bool = False  # Its pattern has "X" beside "x", so the meter adds none.
    first_cycle: int = 0  # the number that `when` gives to its first cycle
    first_hit: int = 0  # The lanes begin with this hit.
    first_step: int = 0  # They begin with this step if they go by step.

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        rhythm, pattern, lanes, once = self.rhythm, self.rhythm.pattern, self.lanes, self.spec.once
        is_plain, is_exact = rhythm.is_plain, self.spec.grid == "exact"
        has_feel = self.groove is not None or lanes.nudges != (0,)
        from_tick, cycles = max(from_tick, rhythm.steps.cycles.start(0)), once and self.spec.round
        for step, slot in rhythm.slots_from(from_tick, from_step, lanes.ratchets != (1,)):
            if once and slot.cycle >= cycles:
                break
            hits = pattern.hits(step)
            if not hits and pattern.tied_from(step) == step:
                start = slot.start if is_plain else self.step_start(step, slot)
                if start >= from_tick:
                    yield start, ()
            for number in hits:
                hit = self._hit(number, number - hits.start, step, slot)
                sounds = self._sounds(hit)
                repeats = lanes.whole(lanes.ratchets, hit) if sounds else 1
                if not is_plain or repeats > 1:
                    yield from self._repeats(hit, repeats, sounds, has_feel, from_tick)
                elif (start := slot.start) < from_tick:
                    continue
                elif not sounds:
                    yield start, ()
                elif has_feel:
                    edges = (slot.exact, slot.parts), (slot.exact + slot.length, slot.parts)
                    yield start, self._strike(hit, True, start, *self._felt(hit, *edges))
                else:
                    fraction = (slot.exact - start * slot.parts) / slot.parts if is_exact else 0.0
                    yield start, self._strike(hit, True, start, start, slot.end, fraction, 0)
        yield from repeat((NEVER, ()))

    def _hit(self, number: int, within: int, step: int, slot: Slot) -> Hit:
        drawn_step, drawn = step, number
        if evolution := self.evolution:
            drawn_step = evolution.drawn_as(step, slot, self.offset) - self.offset
            drawn = self.rhythm.pattern.hits_before(drawn_step) + within
        entry = count = number - self.first_hit
        spec, rhythm = self.spec, self.rhythm
        if spec.lanes == "step":
            entry = step + self.offset - self.first_step
            entry = entry % slot.steps if spec.begins_again else entry
        elif spec.rate and spec.begins_again:
            entry = rhythm.pattern.entry_in_its_cycle(number, self.first_hit)
        return Hit(number, entry, count, within, step, slot, drawn_step, drawn, self.seed, rhythm)

    def _repeats(self, hit: Hit, repeats: int, sounds: bool, has_feel: bool, since: int) -> Stream:
        edges = self.edges(hit.number, hit.step, hit.slot, repeats)
        for number, (first, last) in enumerate(pairwise(edges)):
            written, fraction = self.rounded(*first)
            if written < since:
                continue
            if not sounds:
                yield written, ()
                continue
            is_tied = repeats == 1 and self.rhythm.pattern.is_tied(hit.number)
            gated = self.rhythm.last_step_of(hit.number) if is_tied else None
            if has_feel:
                span = self._felt(hit, first, last, number == repeats - 1, gated)
            else:
                held = self.rounded(*gated)[0] - written if gated else 0
                span = written, self.rounded(*last)[0], fraction, 0, held
            yield written, self._strike(hit, not number, written, *span)

    def _felt(
        self, hit: Hit, first: Exact, last: Exact, is_last: bool = True, gated: Exact | None = None
    ) -> tuple[int, int, float, int, int]:
        """Return a hit as it sounds, as `_strike` takes it. A tie's gate counts from `gated`."""
        if groove := self.groove:
            first, last = groove.bend(*first), groove.bend(*last)
            gated = gated and groove.bend(*gated)
        lanes, gap = self.lanes, 0
        nudge = lanes.whole(lanes.nudges, hit)
        start, fraction = self.rounded(first[0] + nudge * first[1], first[1])
        end = self.rounded(last[0] + nudge * last[1], last[1])[0]
        held = self.rounded(gated[0] + nudge * gated[1], gated[1])[0] - start if gated else 0
        may_meet = is_last and self._may_meet(hit, end - start - held)
        if may_meet and (following := self._following(hit)):
            nudge = lanes.whole(lanes.nudges, following)
            gap = self.rounded(last[0] + nudge * last[1], last[1])[0] - end
        return start, end, fraction, gap, held

    def _may_meet(self, hit: Hit, ticks: int) -> bool:
        """Whether the next hit's nudge could change how long this one's note lasts."""
        if not (spread := self.lanes.nudge_spread):
            return False
        share, whole = self.lanes.ratio(self.lanes.gates, hit)
        grid = self.rhythm.steps.unit  # Rounding to it may widen the spread.
        return ticks * (whole - share) <= (spread + grid) * whole

    def _following(self, hit: Hit) -> Hit | None:
        """Return the hit that begins as this one ends."""
        pattern, number = self.rhythm.pattern, hit.number + 1
        if pattern.is_plain:
            step = hit.step + 1
        elif (start := pattern.extent(number)[0]) == pattern.extent(hit.number)[1]:
            step = start // 1
        else:
            return None
        if number not in (hits := pattern.hits(step)):
            return None
        return self._hit(number, number - hits.start, step, next(self.rhythm.steps.slots(step)))

    def edges(self, hit: int, step: int, slot: Slot, repeats: int) -> list[Exact]:
        if self.rhythm.pattern.is_plain:
            return self.rhythm.step_edges(step, slot, repeats)
        return self.rhythm.hit_edges(hit, repeats)

    def step_start(self, step: int, slot: Slot) -> int:
        return self.rounded(*self.rhythm.step_edges(step, slot)[0])[0]

    def onsets(self, start: int, end: int, from_step: int = 0) -> Iterator[Onset]:
        rhythm, steps, pattern = self.rhythm, self.rhythm.steps, self.rhythm.pattern
        start = max(start, begins := steps.cycles.start(0))
        for step, slot in rhythm.slots_from(max(start - steps.unit, begins), from_step, False):
            here = rhythm.start_of(step, slot)
            if here >= end or (self.spec.once and slot.cycle >= self.spec.round):
                return
            for number in (hits := pattern.hits(step)):
                tick = here if pattern.is_plain else truediv(*rhythm.hit_edges(number, 1)[0])
                if start <= tick < end and self._sounds(
                    self._hit(number, number - hits.start, step, slot)
                ):
                    yield tick, not pattern.is_plain and pattern.extent(number)[0] != step

    def is_left_out(self, step: int) -> bool:
        """Whether another voice keeps the first hit of a step from sounding."""
        slot, conditions = next(self.rhythm.steps.slots(step)), self.lanes.conditions
        hit = self._hit(self.rhythm.pattern.hits_before(step), 0, step, slot)
        condition = conditions[hit.entry % len(conditions)]
        return bool(condition.voice) and not self._is_allowed(condition, hit)

    @cached_property
    def _tested_rhythm(self) -> Rhythm:
        assert self.heard
        shift, swing = exact(self.heard.shift), exact(self.heard.swing) / 50 - 1
        return replace(self.rhythm, shift=shift, swing=swing)

    def _is_allowed(self, condition: Condition, hit: Hit) -> bool:
        other = self.heard.voices.get(condition.voice or "") if self.heard else None
        plays = other is not None and plays_on(other, self._tested_rhythm, hit.step, hit.slot)
        return plays != condition.inverted

    def _sounds(self, hit: Hit) -> bool:
        conditions = self.lanes.conditions
        if (condition := conditions[hit.entry % len(conditions)]).voice:
            if not self._is_allowed(condition, hit):
                return False
        elif not condition.holds(hit.slot.cycle + self.first_cycle):
            return False
        share, whole = self.lanes.ratio(self.lanes.chances, hit)
        if share >= whole:
            return True
        return roll(seed_from(self.seed, hit.within), hit.drawn_step + self.offset) < share / whole

    def _strike(
        self,
        hit: Hit,
        is_first: bool,
        written: int,
        start: int,
        end: int,
        fraction: float,
        gap: int,
        held: int = 0,
    ) -> list[Event]:
        """Return a hit's events.

        `gap` is from its end to the next hit's start, and `held` is a tie's earlier steps in ticks.
        """
        lanes, stress, timing_offset = self.lanes, self.meter.stress(written), start - written
        velocity = lanes.whole(lanes.velocities, hit)
        if self.has_own_accents:
            velocity = self.accented(velocity, 2 * self.rhythm.pattern.is_accented(hit.number))
        elif stress:
            velocity = self.accented(velocity, stress)
        share, whole = lanes.ratio(lanes.gates, hit)
        length = held + divide((end - start - held) * share, whole)
        if gap and share >= whole:  # Legato stays legato.
            length += gap
        elif gap < 0:  # A detached note stays detached.
            length = min(length, end + gap - start)
        if length < 1:
            length = 1
        events: list[Event] = []
        for pitch in self.melody.chord(hit, written, stress == 2):
            events.append(
                NoteEvent(self.name, self.channel, pitch, velocity, length, fraction, timing_offset)
            )
        if is_first and lanes.controllers:
            events += lanes.controls(hit, self.name, self.channel, timing_offset)
        return events

    @property
    def _most_steps_held(self) -> float:
        gates, steps = self.lanes.gates, self.rhythm.pattern.longest_hit
        gate = max(a / b for a, b in gates) if isinstance(gates, tuple) else gates.highest
        return max(gate * steps, steps - 1 + gate)

    @cached_property
    def longest_note(self) -> float:
        steps, bend = self.rhythm.steps, 2 * self.groove.reach if self.groove else 0
        step = steps.longest * (1 + self.rhythm.swing) + bend + steps.unit
        return self._most_steps_held * step + self.lanes.nudge_spread

    @property
    def longest_step(self) -> float:
        return self.rhythm.steps.longest

    def pitches(self) -> set[tuple[int, int]]:
        return {(self.channel, pitch) for pitch in self.melody.pitches()}

    def channels(self) -> set[int]:
        return {self.channel}

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return cycle_around(self.rhythm.steps.cycles, tick)

    def from_tick(self, tick: int) -> "StepVoice":
        tick += -tick % self.spec.grid_unit
        rhythm = replace(self.rhythm, steps=self.rhythm.steps.from_tick(tick))
        if self.evolution:
            return replace(self, rhythm=rhythm, evolution=self.evolution.from_tick(tick))
        # Chance is not part of a phrase: it goes on giving new results.
        bars = self.meter.position(tick).bar - 1
        melody = replace(self.melody, seed=seed_from(self.melody.seed, bars))
        return replace(self, rhythm=rhythm, melody=melody, seed=seed_from(self.seed, bars))

    def over_chords(self, degrees: tuple[int, ...], bars: Bars) -> "StepVoice":
        """Return the voice over another shared progression."""
        return _with(self, melody=_with(self.melody, progression=degrees, chord_bars=bars))

    def finished_shapes(self, tick: int) -> dict[str, float]:
        """Return the last value of each shape with `once` that is over by a tick, by its key."""
        tune = "notes" if self.spec.degrees is None else "degrees"
        start, end = self.cycle_at(tick)
        return {
            key: lane.last_value
            for key, lane in {**self.lanes.by_key(), tune: self.melody.shape}.items()
            if isinstance(lane, Shape) and lane.is_over(tick, end - start)
        }

    def with_steps_changed(self, change: Callable[["StepVoice"], "StepVoice"]) -> "StepVoice":
        return change(self)

    def accelerated_at_first(self, earlier: EarlierRatios) -> "StepVoice":
        steps = replace(AcceleratedSteps.of(self.rhythm.steps), earlier=earlier)
        return _with(self, rhythm=replace(self.rhythm, steps=steps))

    def with_parts(
        self, spec: VoiceSpec, lanes: Lanes, melody: Melody, copied: Copied | None
    ) -> "StepVoice":
        return _with(self, spec=spec, lanes=lanes, melody=melody, copied=copied)

    def heeding_no_voice(self) -> "StepVoice":
        if not any(each.voice for each in self.lanes.conditions):
            return self
        conditions = tuple(Condition() if each.voice else each for each in self.lanes.conditions)
        return _with(self, lanes=replace(self.lanes, conditions=conditions))

    def hearing(self, heard: Heard) -> "StepVoice":
        return _with(self, heard=heard)

    def further(self, steps: int) -> "StepVoice":
        """Return the voice with so many steps more of `offset`."""
        rhythm = replace(self.rhythm, pattern=self.rhythm.pattern.further(steps))
        return replace(self, rhythm=rhythm, offset=self.offset + steps)

    def with_keys(self, keys: Keys) -> "StepVoice":
        restarts = self.spec.restart == "key" and keys.chord
        first_hit = self._hit_from(keys.since) if restarts else 0
        by_step = restarts and self.spec.lanes == "step"
        step = self.step_after(max(keys.since, self.cycle_at(0)[0])) + self.offset if by_step else 0
        melody = replace(self.melody, keys=keys)
        return replace(self, melody=melody, first_hit=first_hit, first_step=step)

    def timed_from(self, starts: Mapping[str, int]) -> "StepVoice":
        melody = self.melody
        if shape := melody.shape:
            start = starts.get("notes" if self.spec.degrees is None else "degrees", 0)
            melody = replace(melody, shape=shape.from_tick(start))
        if melody.chord_bars and "progression" in starts:
            melody = replace(melody, chord_bars=melody.chord_bars.from_tick(starts["progression"]))
        steps, first_cycle = self.rhythm.steps, 0
        if "when" in starts:
            counted = steps.cycles.from_tick(starts["when"], steps.unit)
            first_cycle = counted.at(steps.cycles.start(0))
        lanes = self.lanes.timed_from(starts)
        return replace(self, melody=melody, lanes=lanes, first_cycle=first_cycle)

    def with_knobs(self, groove: Groove | None, history: EvolveHistory | None) -> "StepVoice":
        evolution = self.evolution.after(history) if self.evolution and history else self.evolution
        return replace(self, groove=groove, evolution=evolution)

    def _hit_from(self, tick: int) -> int:
        """Return the first hit that begins on or after a tick."""
        pattern, tick = self.rhythm.pattern, max(tick, self.cycle_at(0)[0])
        step = self.step_after(tick)
        slots = self.rhythm.steps.slots
        for hit in pattern.hits(step - 1) if step and not pattern.is_plain else ():
            if self.rounded(*self.edges(hit, step - 1, next(slots(step - 1)), 1)[0])[0] >= tick:
                return hit
        return pattern.hits_before(step)

    @property
    def first_cycle_end(self) -> int:
        steps = self.rhythm.steps
        following = steps.first_step_of(self.spec.round)
        return self.step_start(following, next(steps.slots(following)))

    def step_after(self, tick: int) -> int:
        """Return the first step that begins on or after a tick, once shifted and swung."""
        slots = self.rhythm.slots_from(tick)
        return next(step for step, slot in slots if self.step_start(step, slot) >= tick)

    def overtaken_step(self, earlier: Voice, tick: int, fresh: int) -> Stream:
        if not isinstance(earlier, StepVoice) or earlier.rhythm.steps != self.rhythm.steps:
            return
        if (earlier.rhythm.shift, earlier.rhythm.swing) != (self.rhythm.shift, self.rhythm.swing):
            step = max(self.step_after(tick) - 2, earlier.step_after(tick), fresh)
            yield from takewhile(lambda each: each[0] < tick, self.events(0, step))

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        if not isinstance(earlier, StepVoice) or earlier.rhythm.steps != self.rhythm.steps:
            return 0
        if (earlier.rhythm.shift, earlier.rhythm.swing) == (self.rhythm.shift, self.rhythm.swing):
            return known
        return max(earlier.step_after(tick), known)


def _with(original: _T, **changes: object) -> _T:
    """Do as `replace` does, several times faster. A fill may do this to every voice at once."""
    kind: Any = type(original)
    changed: _T = object.__new__(kind)
    values = vars(original)
    vars(changed).update({name: values[name] for name in kind.__dataclass_fields__}, **changes)
    return changed
