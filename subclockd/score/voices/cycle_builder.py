"""A voice's cycles and steps, from its keys."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import expm1, lcm, log
from typing import Any, TypeVar

from msgspec.structs import replace

from subclockd.errors import Slip, show
from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.model.values import (
    LONGEST_CYCLE,
    LONGEST_LANE,
    LONGEST_ROUND,
    MOST_ACCELERATION,
    entries_of,
)
from subclockd.score.model.voice import BY_CYCLE, VoiceSpec
from subclockd.score.voices.acceleration import AcceleratedSteps
from subclockd.score.voices.cycles import BarCycles, Cycles, FixedCycles, Steps
from subclockd.score.voices.steps import EVEN, BeatSteps, CountedSteps
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE, exact, round_ties_down
from subclockd.timebase.totals import Totals

_T = TypeVar("_T")
_RATE = re.compile(r"([1-9][0-9]{0,2})/([1-9][0-9]{0,3})(t?)")
_FRACTION = re.compile(r"([0-9]{1,7})/(0*[1-9][0-9]{0,5})")


def in_cycle(spec: VoiceSpec, cycle: int) -> Any:
    """Return a voice's keys as one cycle has them: with no list by cycle, and with its `steps`."""
    keys = {k: v[cycle % len(v)] for k in BY_CYCLE if isinstance(v := getattr(spec, k), list)}
    if spec.steps is None and isinstance(spec.rate, list):
        keys["steps"] = len(spec.rate)
    return replace(spec, **keys) if keys else spec


def each_cycle(spec: VoiceSpec, where: Path, build: Callable[[Any], _T]) -> list[_T]:
    """Build something from the keys of each cycle in a round. A mistake names its cycle."""
    if (cycles := spec.round) == 1:
        return [build(in_cycle(spec, 0))]
    lists = {key: v for key in BY_CYCLE if isinstance(v := getattr(spec, key), list)}
    if cycles > LONGEST_ROUND:
        lengths = " and ".join(f"{len(each)} for {key}" for key, each in lists.items())
        problem = (
            f"lists of {lengths} come round in {cycles:,} cycles; the limit is {LONGEST_ROUND}"
        )
        raise Mistake((*where, [*lists][-1]), problem, "give the lists the same length")
    built, known = [], dict[tuple[object, ...], _T]()
    for cycle in range(cycles):
        if (entries := tuple(each[cycle % len(each)] for each in lists.values())) not in known:
            try:
                known[entries] = build(in_cycle(spec, cycle))
            except Mistake as wrong:
                problem = f"in cycle {cycle + 1}, {wrong.message}"
                raise Mistake(wrong.path, problem, wrong.fix, wrong.value) from None
        built.append(known[entries])
    return built


def fraction_of(value: float | str) -> Fraction:
    """Return a number, or a text such as "4/7". Any other text gives 0."""
    if not isinstance(value, str):
        return exact(value)
    match = _FRACTION.fullmatch("".join(value.split()))
    return Fraction(int(match[1]), int(match[2])) if match else Fraction(0)


@lru_cache(maxsize=1024)
def step_ticks(rate: str) -> Fraction:
    """Return the length of a step at a `rate` such as "3/16" or "1/8t"."""
    if not (match := _RATE.fullmatch("".join(rate.lower().split()))):
        raise ValueError('must be a share of a whole note, such as "1/16", "3/16" or "1/8t"')
    ticks = Fraction(TICKS_PER_WHOLE * int(match[1]), int(match[2]))
    return ticks * Fraction(2, 3) if match[3] else ticks


@lru_cache(maxsize=64)
def _rates(rates: tuple[str, ...], grid: object, unit: int, where: Path) -> FixedCycles:
    """Return the lengths of the steps, as if each were a cycle."""
    for rate in dict.fromkeys(rates):
        with reported_at((*where, "rate"), rate):
            if step_ticks(rate) < unit:
                raise ValueError(f"is shorter than a grid unit, at grid = {show(grid)}")
    return FixedCycles.of(list(map(step_ticks, rates)), unit)


def _rates_of(spec: VoiceSpec, where: Path) -> FixedCycles:
    return _rates(tuple(entries_of(spec.rate)), spec.grid, spec.grid_unit, where)


def ticks_of_beats(beats: float | str, places: int, where: Path) -> Fraction:
    """Return the length that a key `beats` gives, on a grid of so many places to the beat."""
    if isinstance(beats, str):
        if not Fraction(1, places) <= (fraction := fraction_of(beats)) <= 4 * LONGEST_CYCLE:
            allowed = f'a fraction such as "4/7", from 1/{places} up to {4 * LONGEST_CYCLE:,}'
            problem = f"must be {allowed}, or a number without quotes"
            raise Mistake((*where, "beats"), problem, "", beats)
        return fraction * TICKS_PER_QUARTER
    units = round_ties_down(beats * places)
    if not units or abs(beats - units / places) > 0.0004:  # 1.333 is a third
        meant = Fraction(beats).limit_denominator(32)
        problem = f"must be a whole number of grid units (1/{places} of a quarter note)"
        fraction_fix = f', or write the fraction "{meant}"' if meant.denominator > 1 else ""
        fix = f"the nearest is {max(units, 1) / places:.6g}{fraction_fix}"
        raise Mistake((*where, "beats"), problem, fix, beats)
    return Fraction(units * TICKS_PER_QUARTER // places)


def cycles_of(one: Any, meter: MeterMap, where: Path) -> Cycles:
    """Return the cycles that the keys of `one` cycle would give by themselves."""
    if one.rate:
        with reported_at((*where, "rate"), one.rate):
            if not isinstance(one.steps, int):
                raise Slip('cannot go with steps = "beats"', "give a number of steps")
        rates = _rates_of(one, where)
        return FixedCycles(Totals.of([rates.lengths.before(one.steps)]), rates.parts, rates.unit)
    if one.beats is None:
        return BarCycles(meter, Totals.of([one.bars or 1]))
    return FixedCycles.of([ticks_of_beats(one.beats, one.places, where)], one.grid_unit)


def most_steps(cycles: Cycles, spec: VoiceSpec) -> int:
    if spec.rate:
        return LONGEST_LANE
    from_any_bar = spec.round > 1 or spec.restart not in (None, "key", "never")
    return cycles.shortest(from_any_bar) // spec.grid_unit


def shortest_step(one: Any, cycles: Cycles, ratio: float) -> float:
    """Return the grid units of the shortest step in `one` cycle, with an `accelerate`."""
    shares = _rates_of(one, ()).lengths if one.rate else EVEN
    start, end, parts = cycles.bounds(0)
    ticks = cycles.shortest(True) if isinstance(cycles, BarCycles) else (end - start) / parts
    whole, power, laps = shares.before(one.steps), -log(ratio), len(shares.sums) - 1

    def moved(place: int) -> float:
        share = shares.before(place) / whole
        return expm1(power * share) / expm1(power) if power else share

    # Each length of step is at its shortest at one end of the cycle.
    places = range(one.steps)[-laps:] if ratio > 1 else range(one.steps)[:laps]
    shortest: float = min(moved(each + 1) - moved(each) for each in places) * ticks / one.grid_unit
    return round(shortest, 6)


def _ratio_of(one: Any, cycles: Cycles, where: Path) -> Fraction:
    with reported_at((*where, "accelerate"), one.accelerate):
        ratio, most = fraction_of(one.accelerate), MOST_ACCELERATION
        if not Fraction(1, most) <= ratio <= most:
            raise ValueError(
                f'must be a number from "1/{most}" to {most}, or a fraction such as "3/2"'
            )
        if ratio != 1 and not isinstance(one.steps, int):
            raise Slip('cannot go with steps = "beats"', "give a number of steps")
        if ratio != 1 and shortest_step(one, cycles, float(ratio)) < 1:
            problem = f"makes a step shorter than a grid unit, at grid = {show(one.grid)}"
            raise Slip(problem, "bring it nearer to 1, or use fewer steps")
    return ratio


def steps_of(spec: VoiceSpec, meter: MeterMap, where: Path) -> Steps:
    def checked(one: Any) -> tuple[Cycles, Any, Fraction | int]:
        cycles = cycles_of(one, meter, where)
        if not isinstance(one.steps, int):
            if not isinstance(cycles, BarCycles):
                problem = 'steps = "beats" follows the bars'
                raise Mistake((*where, "beats"), problem, "use bars instead")
        elif one.steps > (room := most_steps(cycles, spec)):
            if spec.rate:
                raise Mistake((*where, "steps"), f"the limit with rate is {room:,}", "", one.steps)
            limit = f"{room:,} in this cycle at grid = {show(spec.grid)}"
            problem = f"the limit is one step per grid unit, which is {limit}"
            raise Mistake((*where, "steps"), problem, value=one.steps)
        return cycles, one.steps, 1 if one.accelerate == 1 else _ratio_of(one, cycles, where)

    each, counts, ratios = zip(*each_cycle(spec, where, checked), strict=True)
    cycles, unit = _in_turn(each), spec.grid_unit
    if spec.steps == "beats" and isinstance(cycles, BarCycles):
        return BeatSteps(cycles, unit)
    shares = _rates_of(spec, where).lengths if isinstance(spec.rate, list) else EVEN
    steps = CountedSteps(cycles, Totals.of(counts), unit, shares)
    if all(ratio == 1 for ratio in ratios):
        return steps
    return AcceleratedSteps(steps, tuple(ratio.as_integer_ratio() for ratio in ratios))


def _in_turn(each: tuple[Any, ...]) -> Cycles:
    """Join cycles of one kind, so that they follow one another."""
    first: Cycles = each[0]
    if len(each) == 1:
        return first
    if isinstance(first, BarCycles):
        return BarCycles(first.meter, Totals.of(one.bars.sums[1] for one in each))
    parts = lcm(*(one.parts for one in each))
    lengths = Totals.of(one.lengths.sums[1] * (parts // one.parts) for one in each)
    return FixedCycles(lengths, parts, first.unit)
