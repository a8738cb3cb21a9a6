"""A piece as rings and notes, for the page to draw and to sound."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from subclockd.offline.render import USUAL_BARS, render
from subclockd.piece import paired
from subclockd.score.live.editing import checked_tweaks
from subclockd.score.live.selection import Selection
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.reading.played import Cycle, first_cycle, sections
from subclockd.score.reading.playlist import Playlist, bars_to_the_end, playlist
from subclockd.timebase.tempo import tick_to_beat
from subclockd.web.jobs.job import Job

_MOST_BARS = 128
_MOST_VOICES, _MOST_HITS, _MOST_MESSAGES = 32, 256, 30_000


def opening(job: Job) -> Selection:
    """With what has been changed by finger."""
    scene, voices = job.asked.scene, job.piece.voices
    tweaks = {n: checked_tweaks(n, keys) for n, keys in job.asked.tweaks.items() if n in voices}
    return Selection.opening(job.piece, scene if scene in job.piece.scenes else None).with_tweaks(
        tweaks
    )


def _cycles(selection: Selection) -> list[Cycle]:
    first = sections(selection, 1)
    return [first_cycle(first, name) for name in islice(first[0][1].voices, _MOST_VOICES)]


def bars_shown(selection: Selection) -> int:
    """A whole song, or whole cycles."""
    longest = max((selection.bar_at(each.end - 1) for each in _cycles(selection)), default=1)
    song = (
        selection.performance.song.ends[-1]
        if selection.follows_the_song and selection.performance.song
        else 0
    )
    return min(
        bars_to_the_end(selection) or song or -(-USUAL_BARS // longest) * longest, _MOST_BARS
    )


def preview(job: Job) -> dict[str, Any]:
    performance, selection = job.piece, opening(job)
    cycles, plan = _cycles(selection), playlist(selection, bars := bars_shown(selection))
    return {
        "scenes": list(performance.scenes),
        "has_song": bool(performance.song),
        "input": performance.clock.input,
        "outputs": {name: each.route.port for name, each in performance.outputs.items()},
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
        "notes": list(_notes(selection, plan)),
    }


def _notes(selection: Selection, plan: Playlist) -> Iterator[dict[str, Any]]:
    for on, off in paired(islice(render(selection, plan.tempo, plan.end), _MOST_MESSAGES)):
        yield {
            "voice": on.voice,
            "at": round(on.seconds, 4),
            "length": round(off.seconds - on.seconds, 4),
            "pitch": on.data[1],
            "velocity": on.data[2],
            "drum": on.data[0] & 0x0F == DRUM_CHANNEL,
        }
