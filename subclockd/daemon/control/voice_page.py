"""One voice in `status`: the part of its cycle that is around the playhead."""

from bisect import bisect_right
from itertools import islice, pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import ring_places, strikes
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_CELLS = 48
_CLIP_CELLS = 16
_MOST_STEPS = 512


class _Played(NamedTuple):
    edges: tuple[int, ...]
    pattern: str
    hits: list[float]


# Weak, so that a reload lets go of the old voices and their clips.
_last_shown: WeakKeyDictionary[Voice, _Played] = WeakKeyDictionary()


def steps_at(voice: Voice, tick: int) -> int | str | None:
    """Return the `steps` of the cycle that is playing."""
    own = voice.at(tick)
    cycle = max(own.rhythm.steps.cycles.at(tick), 0) if isinstance(own, StepVoice) else 0
    steps: int | str | None = in_cycle(voice.spec, cycle).steps
    return steps


def voice_page(voice: Voice, tick: int) -> dict[str, Any]:
    edges = _edges(voice, tick)
    start, end = voice.cycle_at(tick)
    if voice not in _last_shown or _last_shown[voice].edges != edges:
        _last_shown[voice] = _played(voice, edges)
    _, pattern, hits = _last_shown[voice]
    return {
        "pattern": pattern,
        "step": min(max(bisect_right(edges, tick) - 1, 0), len(pattern) - 1),
        "hits": hits,
        "playhead": round((tick - edges[0]) / (edges[-1] - edges[0]), 4),
        "cycle_beats": round((end - start) / TICKS_PER_QUARTER, 3),
    }


def _edges(voice: Voice, tick: int) -> tuple[int, ...]:
    """Return the ticks between a voice's steps as written, before any shift or swing."""
    own = voice.at(tick)
    if not isinstance(own, StepVoice):
        start, end = voice.cycle_at(tick)
        return tuple(start + (end - start) * n // _CLIP_CELLS for n in range(_CLIP_CELLS + 1))
    steps, tick = own.rhythm.steps, max(tick, own.cycle_at(0)[0])
    step = max(steps.first_step_from(tick + 1) - 1, 0)
    slot = next(steps.slots(step))
    into_page = slot.place % _MOST_CELLS
    cells = min(slot.steps - slot.place + into_page, _MOST_CELLS)
    page = list(islice(steps.slots(step - into_page), cells))
    return (*(each.start for each in page), page[-1].end)


def _played(voice: Voice, edges: tuple[int, ...]) -> _Played:
    start, end = edges[0], edges[-1]
    played = list(strikes(voice, start, end, _MOST_STEPS))
    ticks = sorted({each.written for each in played})
    marks = (bisect_right(ticks, b - 1) > bisect_right(ticks, a - 1) for a, b in pairwise(edges))
    pattern = (
        "-" * _CLIP_CELLS if voice.spec.clip else "".join("x" if mark else "." for mark in marks)
    )
    return _Played(edges, pattern, ring_places(voice, start, end))
