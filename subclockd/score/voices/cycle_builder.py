"""A voice's cycle, from its keys."""

import re
from fractions import Fraction

from subclockd.errors import Slip, show
from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.model.values import LONGEST_CYCLE, LONGEST_LANE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.cycles import BarCycles, Cycles, FixedCycles
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import TICKS_PER_WHOLE, round_ties_down

_RATE = re.compile(r"([1-9][0-9]{0,2})/([1-9][0-9]{0,3})(t?)")
_FRACTION = re.compile(r"([0-9]{1,7})/(0*[1-9][0-9]{0,5})")


def fixed_cycles(units: Fraction | int, spec: VoiceSpec) -> FixedCycles:
    return FixedCycles(Subclock(units.denominator, units.numerator), spec.grid_unit)


def step_ticks(rate: str) -> Fraction:
    """Return the length of a step at a `rate` such as "3/16" or "1/8t"."""
    if not (match := _RATE.fullmatch("".join(rate.lower().split()))):
        raise ValueError('must be a share of a whole note, such as "1/16", "3/16" or "1/8t"')
    ticks = Fraction(TICKS_PER_WHOLE * int(match[1]), int(match[2]))
    return ticks * Fraction(2, 3) if match[3] else ticks


def _cycles_at_rate(spec: VoiceSpec, rate: str, where: Path) -> FixedCycles:
    with reported_at((*where, "rate"), rate):
        if not isinstance(spec.steps, int):
            raise Slip('cannot go with steps = "beats"', "give a number of steps")
        if (units := step_ticks(rate) / spec.grid_unit) < 1:
            raise ValueError(f"is shorter than a grid unit, at grid = {show(spec.grid)}")
    return fixed_cycles(units * spec.steps, spec)


def most_steps(cycles: Cycles, spec: VoiceSpec) -> int:
    if spec.rate:
        return LONGEST_LANE
    return (
        cycles.shortest(from_any_bar=spec.restart not in (None, "key", "never")) // spec.grid_unit
    )


def cycles_of(spec: VoiceSpec, meter: MeterMap, where: Path) -> Cycles:
    beats, places = spec.beats, spec.places
    if spec.rate:
        return _cycles_at_rate(spec, spec.rate, where)
    if beats is None:
        return BarCycles(meter, spec.bars or 1)
    if isinstance(beats, str):
        match = _FRACTION.fullmatch("".join(beats.split()))
        fraction = Fraction(int(match[1]), int(match[2])) if match else 0
        if not Fraction(1, places) <= fraction <= 4 * LONGEST_CYCLE:
            allowed = f'a fraction such as "4/7", from 1/{places} up to {4 * LONGEST_CYCLE:,}'
            raise Mistake(
                (*where, "beats"), f"must be {allowed}, or a number without quotes", "", beats
            )
        return fixed_cycles(fraction * places, spec)
    units = round_ties_down(beats * places)
    if not units or abs(beats - units / places) > 0.0004:  # 1.333 is a third
        meant = Fraction(beats).limit_denominator(32)
        problem = f"must be a whole number of grid units (1/{places} of a quarter note)"
        fraction_fix = f', or write the fraction "{meant}"' if meant.denominator > 1 else ""
        fix = f"the nearest is {max(units, 1) / places:.6g}{fraction_fix}"
        raise Mistake((*where, "beats"), problem, fix, beats)
    return fixed_cycles(units, spec)
