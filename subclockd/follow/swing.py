"""The account of a clock as swung: long and short pulses that repeat every 12 or 24.

Each cycle's shape is how far its pulses lie from even spacing. A clock swings if its latest
cycles have one shape, and that shape is a bulge. Single late pulses, however regular, are only
held up.
"""

from collections.abc import Sequence
from math import dist, sqrt
from typing import NamedTuple

from subclockd.follow.groove import Groove

_MOST_CYCLES = 8
_LEAST_DEPTH = 2.2e-3  # seconds; USB frames alone can bend a cycle by two of them
_CLEAR = 0.3  # the most that two cycles may differ by, against their shape's own size
_SAME = 0.1e-3  # seconds RMS


class Swing(NamedTuple):
    groove: Groove
    pulses: int  # the latest that bear it out
    noise: float  # seconds RMS
    one_gap: bool  # all its pulses are evenly spaced, but for a gap before the off-beat


def find_swing(times: Sequence[float], position: int) -> Swing | None:
    """`position` is the song position of the last of the pulses."""
    sixteenths, eighths = (_in_cycles(times, position, cycle) for cycle in (12, 24))
    if sixteenths and eighths and sixteenths.noise > 2 * eighths.noise + 2 * _SAME:
        return eighths
    return sixteenths or eighths


def _shape(times: Sequence[float], back: int, cycle: int) -> tuple[list[float], float]:
    """A cycle's offsets in pulses, about their mean, and its length."""
    end = len(times) - 1 - back * cycle
    start, length = times[end - cycle], max(times[end] - times[end - cycle], 1e-9)
    offsets = [(t - start) * cycle / length - n for n, t in enumerate(times[end - cycle : end])]
    mean = sum(offsets) / cycle
    return [offset - mean for offset in offsets], length


def _in_cycles(times: Sequence[float], position: int, cycle: int) -> Swing | None:
    cycles = min((len(times) - 1) // cycle, _MOST_CYCLES)
    if cycles < 2:
        return None
    (last, length), (before, length_before) = _shape(times, 0, cycle), _shape(times, 1, cycle)
    period, depth = length / cycle, max(last) - min(last)
    apart, size = dist(last, before), dist(last, [0.0] * cycle)
    # A tempo ramp bulges too, but then each cycle has another length.
    ramping = abs(length - length_before) > depth * period
    if depth * period < _LEAST_DEPTH or apart > 2 * _CLEAR * size or ramping:
        return None
    shapes = [last, before]
    limit = 1.6 * apart + _SAME / period * sqrt(cycle)
    for back in range(2, cycles):
        if dist(shape := _shape(times, back, cycle)[0], last) > limit:
            break
        shapes.append(shape)
    if len(shapes) < (4 if apart > _CLEAR * size else min(cycles, 3)):
        return None  # jitter, or two stalls, can do that for a cycle or two
    mean = [sum(column) / len(shapes) for column in zip(*shapes, strict=True)]
    by_position = [mean[(index - position) % cycle] for index in range(cycle)]
    if not _is_bulge(by_position):
        return None
    noise = apart / sqrt(2 * cycle) * period
    return Swing(_groove(by_position), len(shapes) * cycle + 1, noise, _has_one_gap(by_position))


def _is_bulge(offsets: list[float]) -> bool:
    trios = zip(offsets[-1:] + offsets, offsets, offsets[1:] + offsets[:1], strict=False)
    smooth = [sorted(trio)[1] for trio in trios]
    return max(smooth) - min(smooth) > 0.55 * (max(offsets) - min(offsets))


def _has_one_gap(offsets: list[float]) -> bool:
    steps = [offsets[index] - offsets[index - 1] for index in range(len(offsets))]
    gap = steps.pop(len(offsets) // 2)
    return max(steps) - min(steps) < gap / 4


def _groove(offsets: list[float]) -> Groove:
    cycle, half = len(offsets), len(offsets) // 2
    lifts = [offsets[(index + half) % cycle] - offsets[index] for index in range(cycle)]
    # The song's beat is the on-beat, unless playing began in mid-beat, as with autostart.
    on_beat = 0 if lifts[0] > 0.6 * max(lifts) else lifts.index(max(lifts))
    delays = [offset - offsets[on_beat] for offset in offsets]
    return Groove(delays, 50 + 100 * lifts[on_beat] / cycle)
