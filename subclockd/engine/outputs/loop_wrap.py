"""The notes just past the end of a master's loop that would sound whether it wraps or not.

An early output, or a pushed note, has to send them before the master says which it will be.
A pushed hit also counts if its voice has a hit there either way, on whatever note. Anything else
waits for the master.
"""

from collections.abc import Iterator
from typing import NamedTuple

from subclockd.engine.outputs.sounding import Release, note_off
from subclockd.score.events import Control, Event, Note
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.performance import Route
from subclockd.score.reading.reader import Reader


class SureStep(NamedTuple):
    """One voice's notes and their controllers, as they would be after a wrap."""

    tick: int  # at which they sound, counted on past the loop's end
    events: list[Event]
    strikes: set[tuple[int, Release]]  # what they stand in for, if playing goes straight on


def _steps(
    arrangement: Arrangement, route: Route, first: int, ticks: int
) -> Iterator[tuple[int, list[Event]]]:
    """Each with its written distance from `first`."""
    reader = Reader(arrangement, route)
    reader.locate(first)
    while (tick := reader.next_tick) <= first + ticks:
        for entry in reader.take(tick).entries:
            yield tick - first, list(entry[3])


def sure_steps(
    arrangement: Arrangement, route: Route, loop: tuple[int, int], ticks: int
) -> list[SureStep]:
    """In order, for all that sound up to so many ticks past the end."""
    start, end = loop
    wrapped, written = arrangement.after_a_wrap(start), ticks + arrangement.feel_reach
    # A note must not overtake the program that it is meant for.
    before, after = arrangement.selection_at(end - 1), wrapped.selection_at(start)
    if (sends := after.scene_at(start).sends) and sends != before.scene_at(end - 1).sends:
        return []
    onward, hits = {}, set()
    for into, events in _steps(arrangement, route, end, written):
        for note in (each for each in events if isinstance(each, Note)):
            onward[into, note.channel, note.pitch] = note.lean
            hits.add((into, note.voice))
    found = []
    for into, events in _steps(wrapped, route, start, written):
        notes = [
            note
            for note in events
            if isinstance(note, Note)
            if (into, note.channel, note.pitch) in onward
            or (into + note.lean < 0 and (into, note.voice) in hits)
        ]
        if notes and into + notes[0].lean <= ticks:
            first, controls = notes[0], [each for each in events if isinstance(each, Control)]
            strikes = {
                (
                    end + into + onward.get((into, n.channel, n.pitch), n.lean),
                    note_off(n.channel, n.pitch),
                )
                for n in notes
            }
            found.append(SureStep(end + into + first.lean, [*controls, *notes], strikes))
    return sorted(found, key=lambda step: step.tick)
