"""Playing against a perfect clock, with no engine in between: each tick is exactly on time."""

from collections.abc import Iterator
from heapq import merge
from operator import attrgetter

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.sequencer import OutputSequencer
from subclockd.engine.outputs.sounding import Message
from subclockd.score.arrangement import NEVER, Arrangement, Selection
from subclockd.score.performance import Output
from subclockd.timebase.tempo import TempoMap, tick_to_beat


def render(selection: Selection, tempo: TempoMap, end: int, start: int = 0) -> Iterator[Timed]:
    """What begins from tick `start` up to `end`, with every note-off, in sending order."""
    arrangement = Arrangement(selection)

    def timed(output: Output) -> Iterator[Timed]:
        for tick, messages in _moments(arrangement, output, start, end):
            seconds = tempo.seconds_at(tick_to_beat(tick))
            for voice, data in messages:
                yield Timed(seconds, tick, output.route, voice, data)

    return merge(*map(timed, selection.performance.outputs.values()), key=attrgetter("tick"))


def _moments(
    arrangement: Arrangement, output: Output, start: int, end: int
) -> Iterator[tuple[int, list[Message]]]:
    sequencer = OutputSequencer(arrangement, output.route)
    sequencer.reader.locate(start)
    if clock := sequencer.set_clock(output.clock):
        opening = clock.resume(start) if start else clock.start()
        yield start, [(None, data) for data in opening]
    while (tick := sequencer.next_tick) < end:
        yield tick, sequencer.play(tick).messages
    if sequencer.clock:
        yield end, [(None, data) for data in sequencer.clock.stop()]
    last = end
    while (tick := sequencer.sounding.next_end) != NEVER:
        last = max(last, tick)
        yield tick, sequencer.sounding.play(tick, (), False, [])
    yield last, sequencer.sounding.release_all()
