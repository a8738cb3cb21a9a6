"""A voice of steps. All it plays follows from the step's number, so locating is cheap."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, repeat

from subclockd.score.events import CONTROL_CHANGE, NEVER, Control, Event, Note, Stream, Voice
from subclockd.score.harmony import Keys
from subclockd.score.model.voice import ShapeSpec
from subclockd.score.voices.conditions import Condition, dice_from, roll
from subclockd.score.voices.cycles import Slot, cycle_around
from subclockd.score.voices.melody import Melody
from subclockd.score.voices.rhythm import Exact, Rhythm
from subclockd.score.voices.shapes import shape_value
from subclockd.timebase.ticks import divide


@dataclass(frozen=True, eq=False)
class StepVoice(Voice):
    rhythm: Rhythm
    melody: Melody
    channel: int
    dice: int
    # Lanes, which advance on each hit.
    velocities: tuple[int, ...]
    gates: tuple[tuple[int, int], ...]  # numerator and denominator
    ratchets: tuple[int, ...]
    chances: tuple[float, ...]
    conditions: tuple[Condition, ...]
    controllers: tuple[tuple[int, tuple[int, ...] | ShapeSpec], ...]

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        rhythm, pattern, once = self.rhythm, self.rhythm.pattern, self.spec.once
        is_plain, is_exact = rhythm.is_plain, self.spec.grid == "exact"
        from_tick = max(from_tick, rhythm.steps.cycles.start(0))
        for step, slot in rhythm.slots_from(from_tick, from_step):
            if once and slot.cycle:
                break
            hits = pattern.hits(step)
            if not hits and pattern.tied_from(step) == step:
                start = slot.start if is_plain else self.step_start(step, slot)
                if start >= from_tick:
                    yield start, ()
            for hit in hits:
                sounds = self._sounds(hit, step, hit - hits.start, slot.cycle)
                repeats = self.ratchets[hit % len(self.ratchets)] if sounds else 1
                if is_plain and repeats == 1:
                    if slot.start >= from_tick:
                        span = slot.start, slot.end, slot.nudge if is_exact else 0.0
                        yield slot.start, self._strike(hit, slot, True, *span) if sounds else ()
                    continue
                edges = (self.rounded(*each) for each in self.edges(hit, step, slot, repeats))
                for number, ((start, nudge), (end, _)) in enumerate(pairwise(edges)):
                    if start >= from_tick:
                        span = start, end, nudge
                        yield start, self._strike(hit, slot, not number, *span) if sounds else ()
        yield from repeat((NEVER, ()))

    def edges(self, hit: int, step: int, slot: Slot, repeats: int) -> list[Exact]:
        if self.rhythm.pattern.is_plain:
            return self.rhythm.step_edges(step, slot, repeats)
        return self.rhythm.hit_edges(hit, repeats)

    def step_start(self, step: int, slot: Slot) -> int:
        return self.rounded(*self.rhythm.step_edges(step, slot)[0])[0]

    def _sounds(self, hit: int, step: int, within_step: int, cycle: int) -> bool:
        if not self.conditions[hit % len(self.conditions)].holds(cycle):
            return False
        chance = self.chances[hit % len(self.chances)]
        return (
            chance >= 1 or roll(dice_from(self.dice, within_step), step + self.spec.offset) < chance
        )

    def _strike(
        self, hit: int, slot: Slot, is_first: bool, start: int, end: int, nudge: float
    ) -> list[Event]:
        stress = self.meter.stress(start)
        velocity = self.velocities[hit % len(self.velocities)]
        if stress:
            velocity = self.accented(velocity, stress)
        share, whole = self.gates[hit % len(self.gates)]
        length = divide((end - start) * share, whole) or 1
        events: list[Event] = [
            Note(self.name, self.channel, pitch, velocity, length, nudge)
            for pitch in self.melody.chord(hit, slot.cycle, stress == 2)
        ]
        for number, lane in self.controllers if is_first else ():
            if isinstance(lane, tuple):
                value = lane[hit % len(lane)]
            else:
                value = shape_value(lane, self._phase(hit, slot))
            events.append(Control(self.name, bytes((CONTROL_CHANGE | self.channel, number, value))))
        return events

    def _phase(self, hit: int, slot: Slot) -> Fraction:
        """How far through its cycle a hit is written."""
        pattern = self.rhythm.pattern
        within = Fraction(0) if pattern.is_plain else pattern.extent(hit)[0] % 1
        return (slot.place + within) / slot.steps

    def pitches(self) -> set[tuple[int, int]]:
        return {(self.channel, pitch) for pitch in self.melody.pitches()}

    def channels(self) -> set[int]:
        return {self.channel}

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return cycle_around(self.rhythm.steps.cycles, tick)

    def from_bar(self, bar: int) -> "StepVoice":
        steps = self.rhythm.steps
        steps = replace(steps, cycles=steps.cycles.from_bar(self.meter, bar))  # type: ignore[arg-type]
        # Chance is not part of a phrase: it goes on giving new results.
        return replace(
            self, rhythm=replace(self.rhythm, steps=steps), dice=dice_from(self.dice, bar - 1)
        )

    def with_keys(self, keys: Keys) -> "StepVoice":
        return replace(self, melody=replace(self.melody, keys=keys))

    def step_after(self, tick: int) -> int:
        """The first step that begins on or after a tick, once shifted and swung."""
        slots = self.rhythm.slots_from(tick)
        return next(step for step, slot in slots if self.step_start(step, slot) >= tick)

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        if not isinstance(earlier, StepVoice) or earlier.rhythm.steps != self.rhythm.steps:
            return 0
        if (earlier.rhythm.shift, earlier.rhythm.swing) == (self.rhythm.shift, self.rhythm.swing):
            return known
        return max(earlier.step_after(tick), known)
