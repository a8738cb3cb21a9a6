"""What kind of clock this is, judged from its latest pulses.

Each account is tried in turn, and the first that fits says how to treat the pulses:

    swung      subtract its groove, and play with it
    batched    jitter as wide as a batch, which says nothing about the tempo
    held up    a clean clock, of which a few pulses queue behind other messages
    restless   a hand on the tempo: believe each small change at once
    steady     none of these
"""

from collections.abc import Sequence
from itertools import pairwise
from math import sqrt
from operator import sub
from typing import Literal, NamedTuple

from subclockd.follow.batches import Batches, find_batches
from subclockd.follow.groove import Groove
from subclockd.follow.swing import Swing, find_swing

Kind = Literal["steady", "batched", "swung", "rough"]

WINDOW = 193  # pulses
ROUGH_JITTER = 1e-3  # seconds RMS

_FEWEST = 6
_HELD = 0.5e-3  # seconds; less than a message on a DIN cable
_MOST_WOBBLE = 2e-3
_FRAMED_BEND = 2.3e-3  # USB frames alone bend the eighths by up to two of them
_CLEAN = 0.15e-3
# A tooth longer than this is seen too seldom to average over. Following it is then safer.
_LONGEST_TOOTH = 56


class Character(NamedTuple):
    kind: Kind = "steady"
    jitter: float | None = None  # seconds RMS, where the jitter meter would be misled
    leeway: float | None = None  # the jitter that the fits should assume, if it is more
    batch: float = 0.0  # seconds
    groove: Groove | None = None
    restless: bool = False
    pulses: int = 0  # the latest that bear it out, at one tempo


def identify(times: Sequence[float], position: int, before: Character | None = None) -> Character:
    """`position` is the song position of the last of the pulses."""
    if len(times) < _FEWEST:
        return Character()
    before = before or Character()
    swing, batches = find_swing(times, position), find_batches(times, before.batch)
    if swing and not (batches and _is_sawtooth(swing, batches)):
        return Character("swung", groove=swing.groove, pulses=swing.pulses)
    if batches:
        return _batched(batches, averaging=before.leeway is not None)
    return _held_up(times) or _restless(times, before.restless) or Character()


def _is_sawtooth(swing: Swing, batches: Batches) -> bool:
    """A batch's sawtooth may repeat every 12 pulses too, but not for long before the off-beat."""
    if not swing.one_gap:
        return batches.pulses >= min(swing.pulses, 49)
    return batches.pulses > swing.pulses + swing.groove.cycle and swing.pulses < 97


def _batched(batches: Batches, averaging: bool) -> Character:
    if batches.tooth > _LONGEST_TOOTH * (2 if averaging else 1):
        return Character("batched", batch=batches.seconds)
    # The longer the tooth, the more it looks like a change of tempo.
    leeway = batches.seconds * max(0.35, sqrt(batches.tooth) / 9)
    jitter = batches.seconds / sqrt(12)
    return Character("batched", jitter, leeway, batches.seconds, pulses=batches.pulses)


def _held_up(times: Sequence[float]) -> Character | None:
    """Most intervals are equal, and each long one is made up for by the next."""
    latest = times[-97:]
    intervals = list(map(sub, latest[1:], latest))
    usual = sorted(intervals)[len(intervals) // 2]
    offsets = [each - usual for each in intervals]
    jitter = sorted(map(abs, offsets))[len(offsets) // 2] / 1.5
    if len(offsets) < 24 or jitter > _CLEAN:
        return None
    held = sum(a > _HELD and abs(a + b) < a / 2 for a, b in pairwise(offsets))
    odd = sum(abs(each) > _HELD for each in offsets)
    if held < max(3, len(offsets) // 30) or odd > 3 * held:
        return None
    return Character("steady", jitter)


def _restless(times: Sequence[float], was_restless: bool) -> Character | None:
    """The length of an eighth note keeps changing, and not smoothly as in a ramp."""
    edges = times[::-12]
    eighths = list(map(sub, edges, edges[1:]))
    bends = [abs(a - 2 * b + c) for a, b, c in zip(eighths, eighths[1:], eighths[2:], strict=False)]
    if len(bends) < 5:
        return None
    intervals = list(map(sub, times[1:], times))
    wobble = sorted(map(abs, map(sub, intervals[1:], intervals)))[3 * len(intervals) // 4]
    if wobble > _MOST_WOBBLE:
        return None  # the jitter's own tail would pass for changes
    # A hand that keeps good time for a bar is still a hand.
    needed = 1 if was_restless else max(5, len(bends) // 3)
    if sum(bend > max(4 * wobble, _FRAMED_BEND) for bend in bends) < needed:
        return None
    return Character("rough", restless=True)
