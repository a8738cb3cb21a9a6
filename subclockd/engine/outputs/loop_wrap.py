"""The notes just past the end of a master's loop that would sound whether it wraps or not.

An early output, or a pushed note, has to send them before the master says which it will be.
A pushed hit also counts if its voice has a hit there either way, on whatever note. Anything else
waits for the master.
"""

from collections.abc import Iterator
from typing import NamedTuple

from subclockd.engine.outputs.sounding import Release, note_off
from subclockd.score.events import Control, Event, NoteEvent
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.reading.reader import Reader
from subclockd.score.route import Route


class WrapStep(NamedTuple):
    """One voice's notes and their controllers, as they would be after a wrap."""

    tick: int  # The notes sound at this tick, which is counted on past the loop's end.
    events: list[Event]
    # The events stand in for these notes, if playing goes straight on.
    strikes: set[tuple[int, Release]]


def _steps(
    arrangement: Arrangement, route: Route, first: int, ticks: int
) -> Iterator[tuple[int, list[Event]]]:
    """Yield an output's steps from tick `first`, each with its written distance from there."""
    reader = Reader(arrangement, route)
    reader.locate(first)
    while (tick := reader.next_tick) <= first + ticks:
        for entry in reader.take(tick).entries:
            yield tick - first, list(entry[3])


def wrap_steps(
    arrangement: Arrangement, route: Route, loop: tuple[int, int], ticks: int
) -> list[WrapStep]:
    """Return the steps just past a loop's end that sound whether it wraps or not."""
    start, end = loop
    wrapped, written = arrangement.after_a_wrap(start), ticks + arrangement.feel_reach
    # A note must not overtake the program that it is meant for.
    before, after = arrangement.live_state_at(end - 1), wrapped.live_state_at(start)
    if (sends := after.scene_at(start).sends) and sends != before.scene_at(end - 1).sends:
        return []
    onward, hits = {}, set()
    for into, events in _steps(arrangement, route, end, written):
        for note in (each for each in events if isinstance(each, NoteEvent)):
            onward[into, note.channel, note.pitch] = note.timing_offset
            hits.add((into, note.voice))
    found = []
    for into, events in _steps(wrapped, route, start, written):
        notes = [
            note
            for note in events
            if isinstance(note, NoteEvent)
            if (into, note.channel, note.pitch) in onward
            or (into + note.timing_offset < 0 and (into, note.voice) in hits)
        ]
        if notes and into + notes[0].timing_offset <= ticks:
            first, controls = notes[0], [each for each in events if isinstance(each, Control)]
            strikes = {
                (
                    end + into + onward.get((into, n.channel, n.pitch), n.timing_offset),
                    note_off(n.channel, n.pitch),
                )
                for n in notes
            }
            found.append(WrapStep(end + into + first.timing_offset, [*controls, *notes], strikes))
    return sorted(found, key=lambda step: step.tick)
