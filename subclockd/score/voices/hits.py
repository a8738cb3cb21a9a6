"""One hit of a voice, and its place in a shape."""

from msgspec import Struct

from subclockd.score.model.curves import Ratio
from subclockd.score.voices.chance import ROLLS, seed_from, whole_roll
from subclockd.score.voices.cycles import Slot
from subclockd.score.voices.rhythm import Rhythm
from subclockd.score.voices.shapes import Shape


class Hit(Struct, frozen=True, gc=False):
    number: int
    entry: int  # The hit takes this entry of each list.
    count: int  # The number of hits since the lanes began. An arpeggio goes by it.
    within: int  # its number among the hits of its step
    step: int
    slot: Slot
    drawn_step: int  # with `loop`, the step and the hit whose random choices it takes
    drawn: int
    seed: int
    rhythm: Rhythm

    def phase(self, shape: Shape) -> Ratio:
        """Return how far through a shape's period the hit is written, before any shift or swing."""
        if (is_random := shape.curve == "random") and not shape.period:
            return whole_roll(seed_from(self.seed, ~shape.number), self.drawn), ROLLS
        slot, pattern = self.slot, self.rhythm.pattern
        into, parts = (
            (0, 1) if pattern.is_plain else (pattern.extent(self.number)[0] % 1).as_integer_ratio()
        )
        if not shape.period and shape.once_from is None:
            return slot.place * parts + into, slot.steps * parts
        steps = self.rhythm.steps
        if shape.counts_steps and shape.once_from is not None:
            first = max(steps.first_step_from(shape.once_from), 0)
            whole = next(steps.slots(first)).steps * parts
            return min(max((self.step - first) * parts + into, 0), whole), whole
        exact, per_tick = (
            steps.exact_tick(self.step * parts + into, parts) if into else (slot.exact, slot.parts)
        )
        cycle, parts = slot.length * slot.steps * (per_tick // slot.parts), per_tick
        if (start := shape.once_from) is not None:
            whole = (shape.period.end_from(start) - start) * parts if shape.period else cycle
            return min(max(exact - start * parts, 0), whole), whole
        assert shape.period
        _, start, end = shape.period.around(exact // parts)
        if is_random:
            return whole_roll(seed_from(self.seed, ~shape.number), exact // parts - start), ROLLS
        return exact - start * parts, (end - start) * parts
