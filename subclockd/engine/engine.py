"""The engine: timestamped messages in, timed messages out.

Give it each message that arrives, then call `advance`, and call that again by the time it returns.
One thread only. `arrival` is a message's own timestamp; `now` is when it is being handled.
"""

from collections.abc import Hashable, Iterable
from math import inf
from typing import NamedTuple

from subclockd.engine.control.changes import LiveChanges
from subclockd.engine.control.controller import Controller
from subclockd.engine.control.feedback import Feedback
from subclockd.engine.control.keyboard import Keyboard
from subclockd.engine.control.panel import Panel
from subclockd.engine.messages import RESET, Outbox
from subclockd.engine.outputs.sounding import Release
from subclockd.engine.playback import Playback
from subclockd.engine.sources.auto import AutoSource
from subclockd.engine.sources.internal import InternalSource
from subclockd.engine.sources.link import LinkSource
from subclockd.engine.sources.link_leader import LinkLeader
from subclockd.engine.sources.link_session import LinkSession
from subclockd.engine.sources.midi import MidiSource
from subclockd.engine.sources.source import ClockSource
from subclockd.errors import InputError
from subclockd.follow.reading import Reading
from subclockd.follow.transport import Bookmark, State
from subclockd.score.layers import Span
from subclockd.score.mappings import ControlMap, Knob
from subclockd.score.performance import Performance, Route
from subclockd.score.selection import Selection

_STRUM = 0.002  # seconds for the rest of a chord to come in and play through, before replanning


class Snapshot(NamedTuple):
    state: State
    armed: bool
    clock: Reading
    last_pulse: float | None
    tick: int
    span: Span
    asked_for: Selection
    playing: Selection
    waiting: dict[Hashable, int]
    recording: list[str]
    is_master: bool
    dropped: int
    link_peers: int | None


class Engine:
    def __init__(self, selection: Selection, outbox: Outbox) -> None:
        self._playback = playback = Playback(selection, outbox)
        self.arrangement = playback.arrangement
        self.transport = playback.transport
        self.outputs = playback.outputs
        self.changes = LiveChanges(self.arrangement, self.transport, self.outputs)
        self.panel = Panel(
            self.changes, {"start": self.start, "stop": self.stop, "panic": self.panic}
        )
        self.link: LinkSession | None = None  # given from outside, while a file asks for it
        self._source: ClockSource = MidiSource(playback)
        self._leader: LinkLeader | None = None
        self._sourced: tuple[object, ...] = ()  # what those two were chosen for
        self._controller = Controller()
        self._keyboard = Keyboard(self.outputs, self.performance.keyboard)
        self._keys_due = inf
        self._feedback = Feedback(playback, self.changes, self.panel)

    @property
    def performance(self) -> Performance:
        return self._playback.performance

    @property
    def passes(self) -> int:
        return self._playback.passes

    @property
    def is_master(self) -> bool:
        return self._source.is_master

    def begin(self, now: float, bookmark: Bookmark | None = None, wait: bool = False) -> None:
        """With `wait`, neither autostart nor the internal clock starts it."""
        self.outputs.sync_routes(now)
        if bookmark:
            self.transport.follower.set_ppqn(self.performance.clock.ppqn)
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
        elif clock.source == "auto":
            self._source = AutoSource(playback)
        elif clock.source == "link" and self.link:
            self._source = LinkSource(playback, self.link)
        else:  # offline, a trace stands in for the Link peers
            self._source = MidiSource(playback)
        self._source.take_over(now, wait)

    def receive_clock(self, arrival: float, data: bytes, now: float) -> None:
        """For what `is_clock_message`."""
        self._source.receive(arrival, data, now)

    def receive_control(
        self,
        data: bytes,
        now: float,
        controls: list[ControlMap] | None = None,
        is_keyboard: bool = True,
        arrival: float | None = None,
    ) -> None:
        """`controls` are those that listen on its port. A trace stands for all ports."""
        if data == RESET:
            self.stop(now)
            self.let_go(now)
        if self._feedback.is_echo(data, now):
            return
        controls = self.performance.controls if controls is None else controls
        port = self.performance.keyboard.input
        arrival = now if arrival is None else arrival
        if is_keyboard and not any(c.input == port and c.lookup(data) for c in controls):
            recordings = self.panel.recordings.values()
            if self._keyboard.receive(data, now, steers=not recordings):
                for recording in recordings:
                    recording.hear(data[1], data[2], arrival)
        for request, pressed in self._controller.requests(data, controls):
            try:
                if isinstance(request, Knob):
                    self.changes.knobs.turn(request, data[2] if data[2:] else 127, now)
                elif pressed:
                    self.panel.press(request, now, arrival)
                else:
                    self.panel.release(now, request)
            except InputError as error:  # such as a scene that a waiting reload has removed
                self.outputs.notices.append(str(error))

    def let_go(self, now: float, keyboard: bool = True, pads: bool = True) -> None:
        """What is held down can no longer be expected to come up by itself."""
        if keyboard:
            self._keyboard.let_go(now)
        if pads:
            self.panel.release(now)

    def rejoin(self, route: Route, left_sounding: Iterable[Release], now: float) -> None:
        """A device has come back."""
        self.outputs.rejoin(route, left_sounding, now)
        self._feedback.forget(route)

    def doubt_input(self, now: float) -> None:
        """The input has overflowed, and a Stop or a release may have been lost with the rest."""
        self.outputs.notices.append("MIDI came in faster than it could be read, and some was lost")
        self.let_go(now)
        self._source.doubt_input(now)

    def advance(self, now: float) -> float:
        """Send what is due soon. Returns when to call again if nothing arrives."""
        playback, changes = self._playback, self.changes
        wake = self._source.advance(now)
        if now >= changes.knobs.due:
            changes.knobs.apply(now)
        if news := self._keyboard.news:
            self._keys_due = min(self._keys_due, now + _STRUM)
            if now >= self._keys_due:
                self._keys_due, self._keyboard.news = inf, None
                changes.play_keys(news, now)
        playback.catch_up(now)
        self._keyboard.follow(playback.performance.keyboard, now)
        clock = playback.performance.clock
        if self._sourced != (clock.source, clock.link, self.link):
            self._choose_source(now)
            wake = now
        wake = min(wake, changes.knobs.due, self._keys_due, playback.send_due(now))
        if self._leader:
            self._leader.advance(now)
        return min(wake, self._feedback.advance(now))

    def start(self, now: float) -> None:
        self._source.start(now)

    def stop(self, now: float) -> None:
        self._source.stop(now)

    def panic(self, now: float) -> None:
        self._keyboard.let_go(now)
        self.outputs.panic(self.performance, now)

    def finish(self, now: float) -> None:
        """Leave nothing sounding and no device running."""
        self._keyboard.let_go(now)
        self._feedback.darken(now)
        self._playback.stop(now)
        self.outputs.finish(now)
        if self._leader:
            self._leader.advance(now)

    def snapshot(self, now: float) -> Snapshot:
        transport, follower = self.transport, self.transport.follower
        return Snapshot(
            state=transport.state,
            armed=transport.armed,
            clock=follower.reading(),
            last_pulse=follower.arrival if follower.count >= 0 else None,
            tick=transport.playhead(now),
            span=self.changes.playing(now),
            asked_for=self.arrangement.latest,
            playing=self.changes.cues.playing(now),
            waiting=self.arrangement.waiting(transport.playhead(now)),
            recording=list(self.panel.recordings),
            is_master=self.is_master,
            dropped=self.outputs.dropped,
            link_peers=self.link.read(now, 1).peers if self.link else None,
        )
