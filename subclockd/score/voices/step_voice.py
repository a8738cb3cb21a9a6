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
    offset: int
    # Lanes, which advance on each hit.
    velocities: tuple[int, ...]
    gates: tuple[tuple[int, int], ...]  # numerator and denominator
    ratchets: tuple[int, ...]
    chances: tuple[float, ...]
    conditions: tuple[Condition, ...]
    controllers: tuple[tuple[int, tuple[int, ...] | ShapeSpec], ...]
    first_hit: int = 0  # on the lanes' first entries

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
                entry = hit - self.first_hit
                sounds = self._sounds(entry, step, hit - hits.start, slot.cycle)
                repeats = self.ratchets[entry % len(self.ratchets)] if sounds else 1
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
        return chance >= 1 or roll(dice_from(self.dice, within_step), step + self.offset) < chance

    def _strike(
        self, hit: int, slot: Slot, is_first: bool, start: int, end: int, nudge: float
    ) -> list[Event]:
        stress, entry = self.meter.stress(start), hit - self.first_hit
        velocity = self.velocities[entry % len(self.velocities)]
        if stress:
            velocity = self.accented(velocity, stress)
        share, whole = self.gates[entry % len(self.gates)]
        length = divide((end - start) * share, whole) or 1
        events: list[Event] = [
            Note(self.name, self.channel, pitch, velocity, length, nudge)
            for pitch in self.melody.chord(entry, slot.cycle, stress == 2)
        ]
        for number, lane in self.controllers if is_first else ():
            if isinstance(lane, tuple):
                value = lane[entry % len(lane)]
            else:
                is_random = lane.shape == "random"
                chance = Fraction(roll(dice_from(self.dice, ~number), hit)) if is_random else None
                value = shape_value(lane, self._phase(hit, slot) if chance is None else chance)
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

    def from_tick(self, tick: int) -> "StepVoice":
        rhythm = replace(self.rhythm, steps=self.rhythm.steps.from_tick(tick))
        # Chance is not part of a phrase: it goes on giving new results.
        bars = self.meter.position(tick).bar - 1
        melody = replace(self.melody, dice=dice_from(self.melody.dice, bars))
        return replace(self, rhythm=rhythm, melody=melody, dice=dice_from(self.dice, bars))

    def further(self, steps: int) -> "StepVoice":
        """With that much more offset."""
        rhythm = replace(self.rhythm, pattern=self.rhythm.pattern.further(steps))
        return replace(self, rhythm=rhythm, offset=self.offset + steps)

    def with_keys(self, keys: Keys) -> "StepVoice":
        restarts = self.spec.restart == "key" and keys.chord
        first_hit = self._hit_from(keys.since) if restarts else 0
        return replace(self, melody=replace(self.melody, keys=keys), first_hit=first_hit)

    def _hit_from(self, tick: int) -> int:
        """The first that begins on or after a tick."""
        pattern, tick = self.rhythm.pattern, max(tick, self.cycle_at(0)[0])
        step = self.step_after(tick)
        slots = self.rhythm.steps.slots
        for hit in pattern.hits(step - 1) if step and not pattern.is_plain else ():
            if self.rounded(*self.edges(hit, step - 1, next(slots(step - 1)), 1)[0])[0] >= tick:
                return hit
        return pattern.hits(step).start

    @property
    def first_cycle_end(self) -> int:
        steps = self.rhythm.steps
        following = steps.first_step_from(steps.cycles.start(1))
        return self.step_start(following, next(steps.slots(following)))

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
