"""The keys that the ring shows as numbers: each one's value and limits."""

from math import log2
from typing import NamedTuple

from subclockd.ring.steps import cycle_slots, hits_in_cycle
from subclockd.score.compiling.knob_builder import default_knob
from subclockd.score.model.values import LONGEST_CYCLE, LONGEST_LANE
from subclockd.score.model.voice import KNOB_RATES
from subclockd.score.voices.cycle_builder import fraction_of, in_cycle, most_steps
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


class Number(NamedTuple):
    value: float
    low: float
    high: float
    step: float = 1

    def moved(self, by: int, to: float | None) -> float:
        """Return the value after a touch, within the limits."""
        value = min(max(self.value + by * self.step if to is None else to, self.low), self.high)
        return int(value) if value == int(value) else round(value, 6)


def numbers_of(voice: Voice) -> dict[str, Number]:
    """Return a voice's numbers in the order shown.

    A list counts as its first entry, and a shape as 1.
    """
    spec, own, found = in_cycle(voice.spec, 0), voice.at(0), {}
    if isinstance(own, StepVoice):
        steps, room = cycle_slots(own)[0][1].steps, most_steps(own.rhythm.steps.cycles, voice.spec)
        found["steps"] = Number(steps, 1, room if spec.hits is None else min(room, LONGEST_LANE))
        found["hits"] = Number(hits_in_cycle(own), 0, steps)
        turns = min(max(steps, abs(spec.rotate)), LONGEST_LANE)
        found["rotate"] = Number(spec.rotate, -turns, turns)
    if spec.rate:
        found["rate"] = Number(
            default_knob(voice.name, "rate").reading(voice) or 0, 0, len(KNOB_RATES) - 1
        )
    else:
        found["bars"] = Number(spec.bars or 1, 1, LONGEST_CYCLE)
    if spec.beats is not None:
        step = 1 / beat_parts(spec.beats)
        beats = float(fraction_of(spec.beats))
        found["beats"] = Number(beats, min(step, beats), 4 * LONGEST_CYCLE, step)
    found["channel"] = Number(min(voice.channels(), default=0) + 1, 1, 16)
    if isinstance(spec.steps, int):  # The slider goes by ratio, so its numbers are doublings.
        doublings = round(log2(fraction_of(spec.accelerate)), 6)
        reach = max(3, abs(doublings))
        found["accelerate"] = Number(doublings, -reach, reach, 0.25)
    if spec.swing != 50:
        found["swing"] = Number(spec.swing, 50, 75)
    if spec.swing == 50 or voice.groove:
        found["groove"] = Number(voice.groove.swing if voice.groove else 50, 50, 75)
    if isinstance(own, StepVoice):
        chance = spec.chance[0] if isinstance(spec.chance, list) else spec.chance
        found["chance"] = Number(chance if isinstance(chance, int | float) else 1, 0, 1, 0.05)
        found["evolve"] = Number(spec.redraw_share, 0, 1, 0.05)
    return found


def beat_parts(beats: float | str) -> int:
    """Return the parts of a beat that a tap moves by: quarters for "5/4", and wholes for 3."""
    if isinstance(beats, str):
        return int(beats.partition("/")[2])
    return 1 if beats == int(beats) else 4
