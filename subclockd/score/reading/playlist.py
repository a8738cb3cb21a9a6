"""What a live state plays with nobody there: its length, its meter and its tempos."""

from typing import NamedTuple

from subclockd.score.events import NEVER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.state import LiveState
from subclockd.timebase.meter import DENOMINATORS, MOST_BEATS, MeterMap, TimeSignature
from subclockd.timebase.tempo import TempoMap, tick_to_beat
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE

USUAL_BARS = 4


class Playlist(NamedTuple):
    end: int
    meter: MeterMap
    tempo: TempoMap


def whole_bars(live_state: LiveState, endless: int = USUAL_BARS) -> int:
    """Count the bars of a piece, and of all that follow by themselves.

    A song that loops or holds counts once through, and a piece with no song as `endless`.
    """
    *earlier, last = Arrangement.unattended(live_state).live_states
    bars = sum(piece.bar_at(piece.end) - 1 + len(_rest_after(piece)) for piece in earlier)
    if last.end != NEVER:
        return bars + last.bar_at(last.end) - 1
    song = last.performance.song if last.follows_the_song else None
    return bars + (max(song.ends[-1], USUAL_BARS) if song else endless)


def _rest_after(piece: LiveState) -> list[TimeSignature]:
    """Return the bars of rest between a piece and the next, which waits for the master's line."""
    rest, bars = piece.sequel_start - piece.end if piece.sequel else 0, []
    while rest:
        unit = next(each for each in DENOMINATORS[2:] if not rest % (TICKS_PER_WHOLE // each))
        bars.append(TimeSignature((min(rest * unit // TICKS_PER_WHOLE, MOST_BEATS),), unit))
        rest -= bars[-1].bar_ticks
    return bars


def playlist(live_state: LiveState, bars: int) -> Playlist:
    """Work out the length, meter and tempos of so many bars, or of as many as there are."""
    arrangement, before, end = Arrangement.unattended(live_state), 0, 0
    changes: dict[int, TimeSignature] = {}
    for piece in arrangement.live_states:
        own = (
            bars - before if piece.end == NEVER else min(bars - before, piece.bar_at(piece.end) - 1)
        )
        if own > 0 and len(arrangement.live_states) > 1:
            changes |= {before + bar: time for bar, time in piece.performance.meter.changes(own)}
        if own > 0:
            before, end = before + own, piece.bar_start(own + 1)
        for rest in _rest_after(piece)[: bars - before]:
            before, end = before + 1, end + rest.bar_ticks
            changes[before] = rest
    meter = MeterMap(changes) if changes else live_state.performance.meter
    return Playlist(end, meter, _tempos(arrangement, end))


def _tempos(arrangement: Arrangement, end: int) -> TempoMap:
    pieces = [each.performance for each in arrangement.live_states]
    bpm = arrangement.live_states[0].tempo(0)
    if {scene.bpm or piece.clock.bpm for piece in pieces for scene in piece.scenes.values()} == {
        bpm
    }:
        return TempoMap.constant(bpm)
    points, tick = [(0, 0.0)], 0

    def reach(tick: int) -> None:
        since, seconds = points[-1]
        points.append((tick, seconds + (tick - since) / TICKS_PER_QUARTER * 60 / bpm))

    while (tick := arrangement.section_at(tick)[1].end) < end:
        if (following := arrangement.live_state_at(tick).tempo(tick)) != bpm:
            reach(tick)
            bpm = following
    reach(end)
    return TempoMap((tick_to_beat(tick), seconds) for tick, seconds in points)
