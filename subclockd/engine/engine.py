"""The engine: timestamped messages in, timed messages out.

Give it each message that arrives, then call `advance`, and call that again by the time it returns.
One thread only. `arrival` is a message's own timestamp; `now` is when it is being handled.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from subclockd.engine.control.inputs import Inputs
from subclockd.engine.control.live_changes import LiveChanges
from subclockd.engine.control.presses import Presses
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
from subclockd.follow.reading import ClockReading
from subclockd.follow.transport import Bookmark, State
from subclockd.score.controls.mappings import ANY_INPUT, Input
from subclockd.score.live.cues import Cue
from subclockd.score.live.effects import Situation
from subclockd.score.live.layers import Span
from subclockd.score.live.state import LiveState
from subclockd.score.model.file import ClockSpec
from subclockd.score.performance import Performance
from subclockd.score.route import Route


class Snapshot(NamedTuple):
    state: State
    armed: bool
    clock: ClockReading
    last_pulse: float | None
    tick: int
    span: Span
    playing: LiveState
    waiting: list[Cue]
    next_piece: Cue | None
    recording: list[str]
    is_master: bool
    dropped: int
    link_peers: int | None
    situation: Situation


class Engine:
    def __init__(self, live_state: LiveState, outbox: Outbox) -> None:
        self._playback = playback = Playback(live_state, outbox)
        self.arrangement = playback.arrangement
        self.transport = playback.transport
        self.outputs = playback.outputs
        self.changes = LiveChanges(playback)
        transport = {"start": self.start, "stop": self.stop, "panic": self.panic}
        self.presses = Presses(playback, self.changes, transport, lambda: self.is_master)
        self.inputs = Inputs(playback, self.changes, self.presses)
        self.link: LinkSession | None = None  # The daemon sets this while a file asks for Link.
        self._source: ClockSource = MidiSource(playback)
        self._leader: LinkLeader | None = None
        # The source and the leader were chosen for these settings.
        self._sourced: tuple[object, ...] = ()

    @property
    def performance(self) -> Performance:
        return self._playback.performance

    @property
    def clock(self) -> ClockSpec:
        return self._playback.clock

    @property
    def passes(self) -> int:
        return self._playback.passes

    @property
    def is_master(self) -> bool:
        return self._source.is_master

    def begin(self, now: float, bookmark: Bookmark | None = None, wait: bool = False) -> None:
        """Set up at launch. With `wait`, playing does not start by itself."""
        self.outputs.sync_routes(now)
        if bookmark:
            self.transport.follower.set_ppqn(self.performance.clock.ppqn)
            self.transport.resume(bookmark)
        self._playback.untouched = not (bookmark or wait)
        self._playback.configure(now)
        self._choose_source(now, wait)

    def _choose_source(self, now: float, wait: bool = False) -> None:
        playback, clock, before = self._playback, self.clock, self._sourced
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
        else:  # Offline, a trace stands in for the Link peers.
            self._source = MidiSource(playback)
        self._source.take_over(now, wait)

    def receive_clock(self, arrival: float, data: bytes, now: float) -> None:
        """Take a message from the clock's input, for which `is_clock_message` is true."""
        self._source.receive(arrival, data, now)
        if self.inputs.keyboard.gone_at != inf:
            self.note_alive(self.clock.input, arrival)

    def note_alive(self, came_from: Input, arrival: float) -> None:
        """Note that a named keyboard is still there. The virtual port may have many senders."""
        if came_from and came_from == self.inputs.keyboard.plan.input:
            self.inputs.keyboard.note_alive(arrival)

    def receive_control(
        self, data: bytes, now: float, came_from: Input = ANY_INPUT, arrival: float | None = None
    ) -> bool:
        """Return whether it only turned a knob, so that `advance` can wait until knobs are due."""
        if data == RESET:
            self.stop(now)
            self.let_go(now)
        return self.inputs.receive(data, came_from, now, now if arrival is None else arrival)

    def let_go(self, now: float, gone: Input = ANY_INPUT) -> None:
        """Release what is held down on an input, as it can no longer be expected to come up."""
        self.inputs.let_go(gone, now)
        if gone == ANY_INPUT:
            self.presses.release(now)

    def rejoin(self, route: Route, left_sounding: Iterable[Release], now: float) -> None:
        """Bring an output's device up to date, after it has been plugged back in."""
        self.outputs.rejoin(route, left_sounding, now)
        self.inputs.note_replugged(route)

    def note_input_lost(self, now: float) -> None:
        """Recover from an input overflow, in which a Stop or a release may have been lost."""
        self.outputs.notices.append("MIDI came in faster than it could be read, and some was lost")
        self.let_go(now)
        self._source.note_input_lost(now)

    def advance(self, now: float) -> float:
        """Send what is due soon. Returns when to call again if nothing arrives."""
        playback = self._playback
        wake = min(self._source.advance(now), self.inputs.advance(now))
        playback.catch_up(now)
        clock = playback.clock
        if self._sourced != (clock.source, clock.link, self.link):
            self._choose_source(now)
            wake = now
        wake = min(wake, playback.send_due(now))
        if self._leader:
            self._leader.advance(now)
        return min(wake, self.inputs.lights.advance(now))

    def start(self, now: float) -> None:
        self._source.start(now)

    def stop(self, now: float) -> None:
        self._source.stop(now)

    def panic(self, now: float) -> None:
        self.inputs.keyboard.let_go(now)
        self.outputs.panic(self.performance, now)

    def finish(self, now: float) -> None:
        """Leave nothing sounding and no device running."""
        self.inputs.keyboard.let_go(now)
        self.inputs.lights.darken(now)
        self._playback.stop(now)
        self.outputs.finish(now)
        if self._leader:
            self._leader.advance(now)

    def snapshot(self, now: float) -> Snapshot:
        transport, follower = self.transport, self.transport.follower
        arrangement, tick = self.arrangement, self._playback.place(now)
        situation = self.presses.situation(tick, arrangement.current, tick)
        return Snapshot(
            state=transport.state,
            armed=transport.armed,
            clock=follower.reading(),
            last_pulse=follower.arrival if follower.count >= 0 else None,
            tick=tick,
            span=situation.span,
            playing=arrangement.current,
            waiting=arrangement.waiting,
            next_piece=arrangement.next_piece,
            recording=list(self.presses.recordings),
            is_master=self.is_master,
            dropped=self.outputs.dropped,
            link_peers=self.link.read(now, 1).peers if self.link else None,
            situation=situation,
        )
