"""A piece as rings and notes, for the page to draw and to sound."""

from collections.abc import Iterator
from itertools import islice

from subclockd.offline.render import render
from subclockd.piece import paired
from subclockd.score.live.state import LiveState
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.reading.played import Cycle, first_cycle, sections
from subclockd.score.reading.playlist import USUAL_BARS, Playlist, playlist, whole_bars
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.strikes import ring_places
from subclockd.timebase.tempo import tick_to_beat
from subclockd.web.jobs.job import Job
from subclockd.web.messages import Preview, PreviewNote, PreviewVoice

_MOST_BARS = 128
_MOST_VOICES, _MOST_MESSAGES = 32, 30_000


def opening(job: Job) -> LiveState:
    """Return the piece from its top, in the scene that was asked for."""
    scene = job.asked.scene
    return LiveState.opening(job.piece, scene if scene in job.piece.scenes else None)


def _cycles(live_state: LiveState) -> list[Cycle]:
    first = sections(live_state, 1)
    return [first_cycle(first, name) for name in islice(first[0][1].voices, _MOST_VOICES)]


def bars_to_hear(live_state: LiveState) -> int:
    """Return the bars of the whole song, or else enough for whole cycles of every voice."""
    cycles = _cycles(live_state)
    ends = (max(e.end, e.voice.first_cycle_end if e.voice.spec.round > 1 else 0) for e in cycles)
    longest = live_state.bar_at(max(ends, default=1) - 1)
    return whole_bars(live_state, endless=-(-USUAL_BARS // longest) * longest)


def preview(job: Job) -> Preview:
    performance, live_state = job.piece, opening(job)
    plan = playlist(live_state, bars := min(bars_to_hear(live_state), _MOST_BARS))

    def seconds(tick: int) -> float:
        return plan.tempo.seconds_at(tick_to_beat(tick))

    return Preview(
        scenes=list(performance.scenes),
        has_song=bool(performance.song),
        input=performance.clock.input,
        outputs={name: each.route.port for name, each in performance.outputs.items()},
        voices=[
            PreviewVoice(
                name=voice.name,
                steps=in_cycle(voice.spec, 0).steps,
                mute=voice.spec.mute,
                hits=ring_places(voice, start, end) if struck else [],
                seconds=seconds(end - start),
            )
            for voice, start, end, struck in _cycles(live_state)
        ],
        bars=[seconds(plan.meter.bar_start(bar)) for bar in range(1, bars + 2)],
        notes=list(_notes(live_state, plan)),
    )


def _notes(live_state: LiveState, plan: Playlist) -> Iterator[PreviewNote]:
    for on, off in paired(islice(render(live_state, plan.tempo, plan.end), _MOST_MESSAGES)):
        yield PreviewNote(
            voice=on.voice,
            at=round(on.seconds, 4),
            length=round(off.seconds - on.seconds, 4),
            pitch=on.data[1],
            velocity=on.data[2],
            drum=on.data[0] & 0x0F == DRUM_CHANNEL,
        )
