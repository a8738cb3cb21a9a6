"""One voice in `status`: the part of its cycle that is around the playhead."""

from bisect import bisect_right
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any

from subclockd.score.events import Voice
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import strikes
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_CELLS = 48
_CLIP_CELLS = 16
_MOST_STEPS = 512


def voice_page(voice: Voice, tick: int) -> dict[str, Any]:
    edges = _edges(voice, tick)
    start, end = voice.cycle_at(tick)
    pattern, hits = _played(voice, edges)
    return {
        "pattern": pattern,
        "step": min(max(bisect_right(edges, tick) - 1, 0), len(pattern) - 1),
        "hits": hits,
        "playhead": round((tick - edges[0]) / (edges[-1] - edges[0]), 4),
        "cycle_beats": round((end - start) / TICKS_PER_QUARTER, 3),
    }


def _edges(voice: Voice, tick: int) -> tuple[int, ...]:
    """Of its steps as written, before any shift or swing."""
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


@lru_cache(maxsize=64)
def _played(voice: Voice, edges: tuple[int, ...]) -> tuple[str, list[float]]:
    start, end = edges[0], edges[-1]
    ticks = sorted({each.tick for each in strikes(voice, start, end, _MOST_STEPS)})
    marks = (bisect_right(ticks, b - 1) > bisect_right(ticks, a - 1) for a, b in pairwise(edges))
    pattern = "-" * _CLIP_CELLS if voice.spec.clip else "".join(".x"[mark] for mark in marks)
    return pattern, [round((tick - start) / (end - start), 4) for tick in ticks]
