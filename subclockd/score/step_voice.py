"""A voice of steps. All it plays follows from the absolute step number, so locating is cheap."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil, lcm

from subclockd.score.cycles import Slot, Steps, cycle_around
from subclockd.score.events import CONTROL_CHANGE, Control, Event, Note, Stream, Voice
from subclockd.score.patterns import Condition, Pattern, roll
from subclockd.score.pitches import Chord
from subclockd.timebase.ticks import divide


@dataclass(frozen=True, eq=False)
class StepVoice(Voice):
    steps: Steps
    channel: int
    pattern: Pattern
    shift: Fraction  # in steps
    swing: Fraction  # how late every second step is, in steps
    dice: int
    accent_chord: Chord | None
    compass: frozenset[int]  # every pitch in `chords`, which are not yet transposed
    # Lanes, which advance on each hit.
    chords: tuple[Chord, ...]
    velocities: tuple[int, ...]
    gates: tuple[tuple[int, int], ...]  # numerator and denominator
    ratchets: tuple[int, ...]
    chances: tuple[float, ...]
    conditions: tuple[Condition, ...]
    controllers: tuple[tuple[int, tuple[int, ...]], ...]

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        displaced = bool(self.shift or self.swing) or self.spec.grid == "exact"
        for step, slot in self.slots_from(from_tick, from_step):
            hit = self.sounding_hit(step, slot.cycle)
            repeats = 1 if hit is None else self.ratchets[hit % len(self.ratchets)]
            if displaced or repeats > 1:
                edges = self.edges(step, slot, repeats)
            else:
                edges = [(slot.start, 0.0), (slot.end, 0.0)]
            for repeat, ((start, nudge), (end, _)) in enumerate(pairwise(edges)):
                if start >= from_tick:
                    yield start, () if hit is None else self._strike(hit, repeat, start, end, nudge)

    def slots_from(self, tick: int, from_step: int = 0) -> Iterator[tuple[int, Slot]]:
        """Numbered slots, from early enough to include every step that reaches a tick."""
        first = max(self.steps.first_step_from(tick) - ceil(self.shift) - 1, from_step, 0)
        return enumerate(self.steps.slots(first), first)

    def sounding_hit(self, step: int, cycle: int) -> int | None:
        """The step's place in the lanes, or None if it is silent."""
        hit = self.pattern.hit_number(step)
        if hit is None or not self.conditions[hit % len(self.conditions)].holds(cycle):
            return None
        chance = self.chances[hit % len(self.chances)]
        return hit if chance >= 1 or roll(self.dice, step) < chance else None

    def edges(self, step: int, slot: Slot, repeats: int = 1) -> list[tuple[int, float]]:
        """Where each repeat starts and the last one ends: exact until one rounding."""
        parts = lcm(self.shift.denominator, self.swing.denominator)
        swing = self.swing.numerator * parts // self.swing.denominator
        start = step * parts + self.shift.numerator * parts // self.shift.denominator
        end = start + parts
        if slot.place % 2:
            start += swing
        elif slot.place + 1 < slot.steps:
            end += swing
        return [
            self.rounded(
                *self.steps.exact_tick(start * repeats + (end - start) * repeat, parts * repeats)
            )
            for repeat in range(repeats + 1)
        ]

    def _strike(self, hit: int, repeat: int, start: int, end: int, nudge: float) -> list[Event]:
        stress = self.meter.stress(start)
        velocity = self.accented(self.velocities[hit % len(self.velocities)], stress)
        share, whole = self.gates[hit % len(self.gates)]
        length = divide((end - start) * share, whole) or 1
        chord = (stress == 2 and self.accent_chord) or self.chords[hit % len(self.chords)]
        events: list[Event] = [
            Note(self.name, self.channel, pitch + self.spec.transpose, velocity, length, nudge)
            for pitch in chord
        ]
        for number, lane in () if repeat else self.controllers:
            data = bytes((CONTROL_CHANGE | self.channel, number, lane[hit % len(lane)]))
            events.append(Control(self.name, data))
        return events

    def pitches(self) -> set[tuple[int, int]]:
        pitches = self.compass.union(self.accent_chord or ())
        return {(self.channel, pitch + self.spec.transpose) for pitch in pitches}

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return cycle_around(self.steps.cycles, tick)

    def step_after(self, tick: int) -> int:
        """The first step that begins on or after a tick, once shifted and swung."""
        slots = self.slots_from(tick)
        return next(step for step, slot in slots if self.edges(step, slot)[0][0] >= tick)

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        if not isinstance(earlier, StepVoice) or earlier.steps != self.steps:
            return 0
        if (earlier.shift, earlier.swing) == (self.shift, self.swing):
            return known
        return max(earlier.step_after(tick), known)
