"""The engine: timestamped messages in, timed messages out.

Give it each message that arrives, then call `advance`, and call that again by the time it returns.
One thread only. `arrival` is a message's own timestamp; `now` is when it is being handled.
"""

from typing import NamedTuple

from subclockd.engine.control.changes import LiveChanges
from subclockd.engine.control.controller import Controller
from subclockd.engine.messages import RESET, Outbox, is_clock_message
from subclockd.engine.playback import Playback
from subclockd.engine.sources.internal import InternalSource
from subclockd.engine.sources.link import LinkSource
from subclockd.engine.sources.link_leader import LinkLeader
from subclockd.engine.sources.link_session import LinkSession
from subclockd.engine.sources.midi import MidiSource
from subclockd.engine.sources.source import ClockSource
from subclockd.errors import InputError
from subclockd.follow.character import Kind
from subclockd.follow.transport import Bookmark, State
from subclockd.score.arrangement import Selection, Span
from subclockd.score.mappings import Button, Knob
from subclockd.score.performance import Performance
from subclockd.timebase.ticks import pulse_bpm


class Snapshot(NamedTuple):
    state: State
    armed: bool
    bpm: float
    jitter: float
    kind: Kind
    swing: float | None
    last_pulse: float | None
    tick: int
    span: Span
    asked_for: Selection
    dropped: int
    link_peers: int | None


class Engine:
    def __init__(self, selection: Selection, outbox: Outbox) -> None:
        self._playback = playback = Playback(selection, outbox)
        self.arrangement = playback.arrangement
        self.transport = playback.transport
        self.outputs = playback.outputs
        self.changes = LiveChanges(self.arrangement, self.transport, self.outputs)
        self.link: LinkSession | None = None  # given from outside, while a file asks for it
        self._source: ClockSource = MidiSource(playback)
        self._leader: LinkLeader | None = None
        self._sourced: tuple[object, ...] = ()  # what those two were chosen for
        self._controller = Controller()

    @property
    def performance(self) -> Performance:
        return self._playback.performance

    @property
    def passes(self) -> int:
        return self._playback.passes

    def begin(self, now: float, bookmark: Bookmark | None = None, wait: bool = False) -> None:
        """With `wait`, neither autostart nor the internal clock starts it."""
        self.outputs.sync_routes(now)
        if bookmark:
            self.transport.resume(bookmark)
        self._playback.untouched = not (bookmark or wait)
        self._playback.configure(now)
        self._choose_source(now, wait)

    def _choose_source(self, now: float, wait: bool = False) -> None:
        playback, clock, before = self._playback, self.performance.clock, self._sourced
        self._sourced = clock.source, clock.link, self.link
        self._leader = LinkLeader(playback, self.link) if clock.link and self.link else None
        if before[:1] == (clock.source,) and (clock.source != "link" or before[2] is self.link):
            return
        if clock.source == "internal":
            self._source = InternalSource(playback)
        elif clock.source == "link" and self.link:
            self._source = LinkSource(playback, self.link)
        else:  # offline, a trace stands in for the Link peers
            self._source = MidiSource(playback)
        self._source.take_over(now, wait)

    def receive_clock(self, arrival: float, data: bytes, now: float) -> None:
        if is_clock_message(data):
            self._source.receive(arrival, data, now)

    def receive_control(self, data: bytes, now: float) -> None:
        if data == RESET:
            self.stop(now)
        for request in self._controller.requests(data, self.performance.control):
            if isinstance(request, Knob):
                self.changes.turn(request.voice, request.key, request.value(data[-1]))
            else:
                self._press(request, now)

    def doubt_input(self, now: float) -> None:
        """The input has overflowed, and a Stop may have been lost with the rest."""
        self.outputs.notices.append("MIDI came in faster than it could be read, and some was lost")
        self._source.doubt_input(now)

    def advance(self, now: float) -> float:
        """Send what is due soon. Returns when to call again if nothing arrives."""
        playback, changes = self._playback, self.changes
        wake = self._source.advance(now)
        if now >= changes.knobs_due:
            changes.apply_knobs(now)
        playback.catch_up(now)
        clock = playback.performance.clock
        if self._sourced != (clock.source, clock.link, self.link):
            self._choose_source(now)
            wake = now
        wake = min(wake, changes.knobs_due, playback.send_due(now))
        if self._leader:
            self._leader.advance(now)
        return wake

    def start(self, now: float) -> None:
        self._source.start(now)

    def stop(self, now: float) -> None:
        self._source.stop(now)

    def panic(self, now: float) -> None:
        self.outputs.panic(self.performance, now)

    def finish(self, now: float) -> None:
        """Leave nothing sounding and no device running."""
        self._playback.stop(now)
        self.outputs.finish(now)
        if self._leader:
            self._leader.advance(now)

    def snapshot(self, now: float) -> Snapshot:
        transport, counter = self.transport, self.transport.counter
        return Snapshot(
            state=transport.state,
            armed=transport.armed,
            bpm=pulse_bpm(counter.tracker.period),
            jitter=counter.tracker.jitter.rms,
            kind=counter.kind,
            swing=counter.character.groove.percent if counter.character.groove else None,
            last_pulse=counter.arrival if counter.count >= 0 else None,
            tick=transport.playhead(now),
            span=self.changes.playing(now),
            asked_for=self.arrangement.latest,
            dropped=self.outputs.dropped,
            link_peers=self.link.read(now, 1).peers if self.link else None,
        )

    def _press(self, button: Button, now: float) -> None:
        if button.does == "toggle":
            self.changes.toggle_mute(button.target, now)
        elif button.does == "scene":
            try:
                self.changes.choose_scene(button.target, now)
            except InputError as error:  # a reload that is waiting for its bar has removed it
                self.outputs.notices.append(str(error))
        else:
            {"start": self.start, "stop": self.stop, "panic": self.panic}[button.does](now)
