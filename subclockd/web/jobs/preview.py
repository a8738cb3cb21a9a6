"""A piece as rings and notes, for the page to draw and to sound."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from subclockd.offline.played import first_cycle, sections
from subclockd.offline.programme import Programme, bars_to_the_end, programme
from subclockd.offline.render import render
from subclockd.score.events import is_note_off, is_note_on
from subclockd.score.performance import Performance
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.selection import Selection
from subclockd.timebase.tempo import tick_to_beat

_FEWEST_BARS, _MOST_BARS = 4, 128
_MOST_VOICES, _MOST_HITS, _MOST_MESSAGES = 32, 256, 30_000


def preview(performance: Performance, scene: str | None) -> dict[str, Any]:
    selection = Selection.opening(performance, scene if scene in performance.scenes else None)
    first = sections(selection, 1)
    cycles = [first_cycle(first, name) for name in islice(first[0][1].voices, _MOST_VOICES)]
    longest = max((selection.bar_at(each.end - 1) for each in cycles), default=1)
    song = performance.song.ends[-1] if performance.song and selection.scene is None else 0
    bars = bars_to_the_end(selection) or song or -(-_FEWEST_BARS // longest) * longest
    plan = programme(selection, bars := min(bars, _MOST_BARS))
    return {
        "scenes": list(performance.scenes),
        "has_song": bool(performance.song),
        "voices": [
            {
                "name": each.voice.name,
                "steps": each.voice.spec.steps,
                "mute": each.voice.spec.mute,
                "hits": [round(each.turn(hit.tick), 4) for hit in each.strikes[:_MOST_HITS]],
                "seconds": plan.tempo.seconds_at(tick_to_beat(each.end - each.start)),
            }
            for each in cycles
        ],
        "bars": [
            plan.tempo.seconds_at(tick_to_beat(plan.meter.bar_start(bar)))
            for bar in range(1, bars + 2)
        ],
        "notes": sorted(_notes(selection, plan), key=lambda note: note["at"]),
    }


def _notes(selection: Selection, plan: Programme) -> Iterator[dict[str, Any]]:
    sounding: dict[object, dict[str, Any]] = {}
    for message in islice(render(selection, plan.tempo, plan.end), _MOST_MESSAGES):
        data, at = message.data, round(message.seconds, 4)
        if not (is_note_on(data) or is_note_off(data)):
            continue
        key = message.route, (channel := data[0] & 0x0F), data[1]
        if note := sounding.pop(key, None):
            yield note | {"length": round(at - note["at"], 4)}
        if is_note_on(data):
            sounding[key] = {"voice": message.voice, "at": at, "pitch": data[1]}
            sounding[key] |= {"velocity": data[2], "drum": channel == DRUM_CHANNEL}
