"""Playing against a perfect clock, with no engine in between: each tick is exactly on time."""

from collections.abc import Iterator
from heapq import merge
from itertools import groupby
from operator import attrgetter

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.channels import channels_of
from subclockd.engine.outputs.sequencer import OutputSequencer
from subclockd.engine.outputs.sounding import Message
from subclockd.score.events import NEVER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.state import LiveState
from subclockd.score.route import Output
from subclockd.timebase.tempo import TempoMap, tick_to_beat


def render(
    live_state: LiveState, tempo: TempoMap, end: int, start: int = 0, is_whole: bool = False
) -> Iterator[Timed]:
    """Yield what is written from tick `start` up to `end`, with every note-off, in sending order.

    If that `is_whole`, as in an export, no sound is chosen for what would follow it.
    """

    pieces = (each.performance for each in Arrangement.unattended(live_state).live_states)
    outputs = {o.route: o for piece in reversed(list(pieces)) for o in piece.outputs.values()}
    ports: dict[object, list[Output]] = {}
    for route in dict.fromkeys(
        [*(o.route for o in live_state.performance.outputs.values()), *outputs]
    ):
        ports.setdefault(route.socket, []).append(outputs[route])

    def timed(output: Output) -> Iterator[Timed]:
        for _, _, messages in render_output(live_state, output, tempo, end, start, is_whole):
            yield from messages

    def on_port(outputs: list[Output]) -> Iterator[Timed]:
        channels, messages = channels_of(outputs), merge(*map(timed, outputs), key=order)
        for _, together in groupby(messages, attrgetter("tick")):
            yield from channels.merge(list(together))

    order = attrgetter("tick", "seconds")
    return merge(*map(on_port, ports.values()), key=order)


def render_output(
    live_state: LiveState,
    output: Output,
    tempo: TempoMap,
    end: int,
    start: int = 0,
    is_whole: bool = False,
) -> Iterator[tuple[int, int, list[Timed]]]:
    """Yield each tick that has anything: its number of steps, silent or not, and its messages."""

    def timed(
        tick: int, messages: list[Message], fractions: list[float] | None = None
    ) -> list[Timed]:
        return [
            Timed(tempo.seconds_at(tick_to_beat(tick + fraction)), tick, output.route, voice, data)
            for (voice, data), fraction in zip(
                messages, fractions or [0] * len(messages), strict=True
            )
        ]

    sequencer = OutputSequencer(Arrangement.unattended(live_state), output.route)
    sequencer.sounding.take_up(output)
    sequencer.sends.until = end if is_whole else NEVER
    sequencer.locate(start)
    if clock := sequencer.set_clock(output.clock):
        opening = clock.resume(start) if start else clock.start()
        yield start, 0, timed(start, [(None, data) for data in opening])
    sequencer.reader.until = end
    while (tick := sequencer.next_tick) < end:
        moment = sequencer.play(tick)
        yield tick, len(moment.reading.entries), timed(tick, moment.messages, moment.fractions)
    if clock:
        yield end, 0, timed(end, [(None, data) for data in clock.stop()])
    last = end
    sequencer.finish()
    while (tick := sequencer.next_tick) != NEVER:
        last, moment = max(last, tick), sequencer.play(tick)
        yield tick, 0, timed(tick, moment.messages, moment.fractions)
    yield last, 0, timed(last, sequencer.sounding.release_all())
