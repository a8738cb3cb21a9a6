"""Puts the keys of a take on a voice's steps, and makes a pattern of them that comes round."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


class _Step(NamedTuple):
    cycle_start: int
    place: int
    sounds_at: float
    ticks: float


class TakenStep(NamedTuple):
    keys: list[int]  # their places in the take
    ticks: float  # how long the step lasts


def _stage_at(voice: Voice, tick: int) -> StepVoice:
    own = voice.at(max(tick, 0))
    assert isinstance(own, StepVoice)
    return own


def _steps_near(voice: Voice, tick: int) -> Iterator[_Step]:
    """Yield the steps around a tick as they sound, including the first after any restart."""
    nudge = voice.spec.nudge if isinstance(voice.spec.nudge, int) else 0
    for probe in (tick, tick + ceil(voice.longest_step)):
        own, reach = _stage_at(voice, probe), voice.groove.reach if voice.groove else 0
        begins = own.cycle_at(0)[0]
        first, last = (own.step_after(max(tick - nudge + way * reach, begins)) for way in (-1, 1))
        for step in range(max(first - 1, 0), last + 1):
            slot = next(own.rhythm.steps.slots(step))
            if _stage_at(voice, slot.start).cycle_at(0)[0] != begins:
                continue  # A restart has cut it off.
            edges = own.rhythm.step_edges(step, slot)
            start, end = (
                n / d for n, d in (own.groove.bend(*e) if own.groove else e for e in edges)
            )
            yield _Step(
                own.rhythm.steps.cycles.start(slot.cycle), slot.place, start + nudge, end - start
            )


def _steps_of_cycle(voice: Voice, start: int) -> range:
    steps = _stage_at(voice, start).rhythm.steps
    cycle = steps.cycles.at(start)
    return range(steps.first_step_of(cycle), steps.first_step_of(cycle + 1))


def take_of(voice: Voice, ticks: list[float]) -> list[TakenStep | None]:
    """Return the pattern for keys that were struck at these ticks, from the voice's step 0."""
    if not ticks or isinstance(voice.spec.steps, list):
        return []
    steps = [
        min(_steps_near(voice, int(t)), key=lambda step: abs(step.sounds_at - t)) for t in ticks
    ]
    if (
        steps[1:]
        and not steps[-1].place
        and all(e.cycle_start < steps[-1].cycle_start for e in steps[:-1])
    ):
        steps.pop()  # It only closes the take.
    earliest, start = (
        min(each.cycle_start for each in steps),
        max(each.cycle_start for each in steps),
    )
    cycles, length = dict[int, range](), 0  # They are found from the last, which matters most.
    while length + len(own := _steps_of_cycle(voice, start)) <= LONGEST_LANE:
        cycles[start], length = own, length + len(own)
        if start <= earliest or voice.spec.rate:
            break
        start = voice.cycle_at(start - 1)[0]
    firsts, number = dict[int, int](), cycles[min(cycles)].start if cycles else 0
    for start in sorted(cycles):
        firsts[start], number = number, number + len(cycles[start])
    take: list[TakenStep | None] = [None] * length
    for key, step in enumerate(steps):
        if step.cycle_start in firsts:
            place = (firsts[step.cycle_start] + step.place) % length
            take[place] = taken = take[place] or TakenStep([], step.ticks)
            taken.keys.append(key)
    return take
