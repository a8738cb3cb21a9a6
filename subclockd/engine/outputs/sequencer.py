"""All that one output sends, tick by tick, with no notion of seconds."""

from collections.abc import Sequence

from msgspec import Struct

from subclockd.engine.outputs.clock_out import ClockOut, clock_out
from subclockd.engine.outputs.loop_wrap import WrapStep, wrap_steps
from subclockd.engine.outputs.restorer import Restorer
from subclockd.engine.outputs.sounding import Message, Sounding, Undo
from subclockd.score.events import NEVER, NOTE_ON, Control, Event, NoteEvent, setting_of
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.output_clock import OutputClock
from subclockd.score.reading.correction import Since
from subclockd.score.reading.feel_reader import FeelReader
from subclockd.score.reading.reader import Reader, TickEvents
from subclockd.score.reading.sends import Sends, SendState
from subclockd.score.route import Route
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_AHEAD = 2 * TICKS_PER_QUARTER  # the largest latency, at the fastest tempo


class Moment(Struct, frozen=True, gc=False):
    """One tick's messages, and what it takes to undo them."""

    tick: int
    messages: list[Message]
    reading: TickEvents
    undo: Undo
    pulsed: bool
    sends_before: SendState | None  # It is None unless a scene's sends were looked at.
    # If any message is off its tick, this has each one's distance in ticks.
    fractions: list[float] | None
    wrap_step: WrapStep | None = None  # It is set if the moment is only a step past a loop's end.


class OutputSequencer:
    def __init__(self, arrangement: Arrangement, route: Route) -> None:
        self._written = Reader(arrangement, route)
        self.reader = FeelReader(self._written)
        self.sends = Sends(arrangement, route)
        self.sounding = Sounding()
        self.restorer = Restorer(arrangement, route, self.sends, self.sounding)
        self.clock: ClockOut | None = None
        self._arrangement, self._route = arrangement, route
        self._wrap_steps: list[WrapStep] = []
        self._wrap_settings: list[Control] = []
        self._wrap_steps_for: tuple[object, ...] = ()

    def set_clock(self, pulses: OutputClock | None) -> ClockOut | None:
        """Return a new clock output, whose device has been told nothing yet."""
        self.clock = clock_out(pulses, self._arrangement.next_bar_line) if pulses else None
        return self.clock

    @property
    def next_tick(self) -> int:
        tick, end = self.reader.next_tick, self.sounding.next_end
        if end < tick:
            tick = end
        if self.sends.state.next_tick < tick:
            tick = self.sends.state.next_tick
        return min(tick, self.clock.next_tick) if self.clock else tick

    def locate(self, tick: int, paused_at: int | None = None) -> None:
        """Go to a tick. If it goes on from a pause, `paused_at` is the first tick not played."""
        self.reader.locate(tick, resumes=paused_at is not None)
        self.sends.locate(tick, resumes=paused_at is not None)
        self.restorer.locate(tick, paused_at)

    def turn(self, voice: str, control: bytes) -> list[Message]:
        """Send a knob's controller, which goes back when the knob ends."""
        self.restorer.note_turned(voice, control)
        return list(self.sounding.control([Control(voice, control)], False, []))

    def while_stopped(self, tick: int) -> list[Message]:
        """Return a scene's sounds, and the controllers that go back."""
        messages = self._take_sends(tick, []) if self.sends.state.next_tick <= tick else []
        return messages + list(self.sounding.control(self.restorer.while_stopped(tick), False, []))

    def refresh(self, tick: int, since: Since | None) -> None:
        self.reader.refresh(tick, since)
        self.sends.refresh(tick)
        self.restorer.refresh(tick)

    def chase(self, tick: int) -> None:
        """From a tick, put back what a gap in the playing has left the synths without."""
        self._written.chase_at(tick)
        self.refresh(tick, None)
        self.restorer.look_again(tick)

    def finish(self) -> None:
        """Start nothing more. Only note-offs, and notes that feel has delayed, still come."""
        self.clock = None
        self._written.locate(NEVER)
        self.sends.locate(NEVER)

    def _take_sends(self, tick: int, undo: Undo) -> list[Message]:
        """Return the scene's sends that are due.

        They are never too late, and go through `sounding` in case one is a pedal.
        """
        if not (sends := self.sends.take(tick)):
            return []
        return self.sounding.play(tick, self.restorer.in_place_of(sends, tick), False, undo)

    def play(self, tick: int, late: bool = False) -> Moment:
        """Play `next_tick`. A late one starts no notes, but never loses a pulse or a release."""
        reading = self.reader.take(tick)
        undo: Undo = []
        sends_before = self.sends.state if self.sends.state.next_tick <= tick else None
        messages, events = self._take_sends(tick, undo) if sends_before else [], reading.events
        if self.restorer.looks or (reading.entries and reading.entries[0][1] < 0):
            events = [*self.restorer.at(tick, reading, undo), *events]
        messages += self.sounding.play(tick, events, late, undo)
        pulsed = False
        if self.clock and self.clock.next_tick == tick:
            messages[:0] = [(None, data) for data in self.clock.pulse()]
            pulsed = True
        fractions = None
        for event in reading.events:
            if type(event) is NoteEvent and event.fraction and messages:
                # Fast path for a lone note.
                if len(messages) == 1 == len(reading.events) and messages[0][0]:
                    fractions = [event.fraction]
                else:
                    messages, fractions = _in_exact_order(messages, reading.events)
                break
        return Moment(tick, messages, reading, undo, pulsed, sends_before, fractions)

    @property
    def reach(self) -> int:
        """The most ticks by which a note may be pushed."""
        return self._written.reach

    def wrap_steps(self, loop: tuple[int, int], ticks: int) -> list[WrapStep]:
        """Return the steps past a loop's end that sound either way, and have yet to be played."""
        if self._wrap_steps_for != (wanted := (loop, self._arrangement.version)):
            self._wrap_steps_for = wanted
            self._wrap_steps = wrap_steps(self._arrangement, self._route, loop, _MOST_AHEAD)
            self._wrap_settings = self.restorer.after_a_wrap(loop[0])
        struck, last = self.sounding.struck_early, loop[1] + ticks
        return [
            each for each in self._wrap_steps if each.tick <= last and not each.strikes <= struck
        ]

    def play_wrap_step(self, step: WrapStep, loop: tuple[int, int]) -> Moment:
        undo: Undo = []
        so_far = self._wrap_steps[: self._wrap_steps.index(step) + 1]
        own = {setting_of(e.data) for each in so_far for e in each.events if type(e) is Control}
        events = [*(e for e in self._wrap_settings if setting_of(e.data) not in own), *step.events]
        if any(type(each) is Control for each in events):  # The master may not wrap after all.
            self.restorer.look_again(loop[1])
        messages = self.sounding.play(step.tick, events, False, undo)
        self.sounding.struck_early |= step.strikes
        return Moment(
            step.tick, messages, TickEvents(step.events, [], None), undo, False, None, None, step
        )

    def undo(self, moments: Sequence[Moment]) -> None:
        """Take back the latest moments."""
        self.reader.put_back([moment.reading for moment in moments])
        self.sounding.revert([change for moment in moments for change in moment.undo])
        for moment in moments:
            if moment.wrap_step:
                self.sounding.struck_early -= moment.wrap_step.strikes
        self.sends.state = next(
            (m.sends_before for m in moments if m.sends_before), self.sends.state
        )
        if self.clock:
            self.clock.sent -= sum(moment.pulsed for moment in moments)


def _in_exact_order(
    messages: list[Message], events: list[Event]
) -> tuple[list[Message], list[float]]:
    """Note-offs and controllers stay ahead of the first note-on. A pulse stays on the tick."""
    notes = [event for event in reversed(events) if type(event) is NoteEvent]
    own = {(NOTE_ON | note.channel, note.pitch): note.fraction for note in notes}
    first = min(0.0, *own.values())

    def fraction(message: Message) -> float:
        data = message[1]
        return 0.0 if data[0] >= 0xF0 else own.get((data[0], data[1]), first)

    messages = sorted(messages, key=fraction)
    return messages, list(map(fraction, messages))
