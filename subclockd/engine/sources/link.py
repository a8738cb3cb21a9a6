"""Following Link peers. Their timeline is exact, so its pulses are made here and need no filter."""

from math import ceil, inf

from subclockd.engine.playback import Playback
from subclockd.engine.sources.link_session import LinkSession, LinkState, quantum_of
from subclockd.engine.sources.source import ClockSource
from subclockd.score.live.state import TEMPO
from subclockd.timebase.ticks import (
    PULSES_PER_QUARTER,
    PULSES_PER_SIXTEENTH,
    TICKS_PER_PULSE,
    pulse_bpm,
    pulse_period,
)

_POLL = 0.005  # seconds between looks at the session
_OLDEST_NEWS = 0.15  # seconds; Link holds a change back for up to 0.1, and a network adds more
_DISCOVERY = 1.0  # seconds that finding the peers and joining their session may take
_LEAD = 0.005  # seconds between Start and the first pulse
_JUMP = 3  # pulses; further than this, the session has a new phase
_MOST_OWED = 4 * PULSES_PER_QUARTER
_ON_THE_LINE = 0.005  # beats; a start this little after a bar line was meant for it


class LinkSource(ClockSource):
    def __init__(self, playback: Playback, session: LinkSession) -> None:
        super().__init__(playback)
        self._session = session
        self._quantum = quantum_of(playback.performance)
        self._origin = 0.0  # the session's beat at our bar 1
        self._next = 0  # the next pulse's number, counted from the origin
        self._start_at: float | None = None  # Playing starts at this beat of the session.
        self._playing = False  # what the session last said
        self._joined_at = inf
        self._period: float | None = None  # the period at the last look
        self._asked: float | None = None
        self._their_bpm = 0.0  # the peers' tempo before we asked for ours

    def take_over(self, now: float, wait: bool) -> None:
        transport, self._joined_at = self._transport, now + _DISCOVERY
        state = self._session.read(now, self._quantum)
        if transport.rolling and not transport.resuming:
            self._next, self._playing = transport.next_pulse, state.playing
            if not state.peers:  # There is nobody to disturb, and nothing to adjust to.
                bpm = pulse_bpm(transport.follower.period)
                beat = self._position(now) / PULSES_PER_QUARTER
                self._session.dictate(now, bpm, beat, self._quantum)

    def start(self, now: float) -> None:
        """Start the peers too. All of them wait for the bar line."""
        self._session.set_playing(True, now)
        self._playing = True
        self._start_from(self._session.read(now, self._quantum).beat)

    def stop(self, now: float) -> None:
        self._session.set_playing(False, now)
        self._halt(now)

    def _halt(self, now: float) -> None:
        self._playing, self._start_at = False, None
        self._playback.stop(now)

    def advance(self, now: float) -> float:
        playback, transport = self._playback, self._transport
        if not transport.rolling and self._start_at is None:
            self._quantum = quantum_of(playback.performance)
        self._ask_for_tempo(now)
        state = self._session.read(now, self._quantum)
        self._follow_transport(state, now)
        if transport.resuming and now < self._joined_at:
            return now + _POLL
        period = pulse_period(state.bpm)
        # We kept to the old tempo until we heard of the new one. That is no new phase.
        strayed = _OLDEST_NEWS * abs(1 / period - 1 / (self._period or period))
        self._period = period
        if strayed:
            transport.follower.hurried_at = now
        self._follow_phase(state, now, _JUMP + strayed)
        if self._start_at is not None:
            self._start_if_due(state, self._start_at, period, now)
        reached = self._pulses(state)
        while self._next <= reached or transport.armed:  # The first is known in advance.
            playback.pulse(now + (self._next - reached) * period, now, period)
            self._next += 1
        transport.follower.retime(now + (self._next - 1 - reached) * period, period)
        return now + min(_POLL, max((self._next - reached) * period, period / 8))

    def _ask_for_tempo(self, now: float) -> None:
        """Give the peers a scene's or a knob's tempo.

        The file's own `bpm` is never forced on them.
        """
        transport = self._transport
        live_state = self._playback.arrangement.live_state_at(
            tick := transport.playhead(now + 1e-6)
        )
        wanted = (
            live_state.asked_tempo(tick)
            if transport.rolling
            else live_state.settings.get(TEMPO, self._asked)
        )
        if wanted != self._asked:
            if self._asked is None:
                self._their_bpm = self._session.read(now, self._quantum).bpm
            self._session.set_tempo(now, wanted or self._their_bpm)
            self._asked = wanted

    def _pulses(self, state: LinkState) -> float:
        return (state.beat - self._origin) * PULSES_PER_QUARTER

    def _position(self, now: float) -> float:
        return self._transport.tick_at(now) / TICKS_PER_PULSE

    def _follow_transport(self, state: LinkState, now: float) -> None:
        playback = self._playback
        if state.playing and not self._playing:
            self._playing = True
            if not self._transport.rolling:  # With autostart it may be ahead of them.
                self._start_from(state.changed_at)
        elif self._playing and not state.playing and state.changed_at <= state.beat:
            self._halt(now)
        elif playback.untouched and playback.performance.clock.autostart and now >= self._joined_at:
            self._start_from(state.beat)

    def _start_from(self, beat: float) -> None:
        self._playback.untouched = False
        self._start_at = ceil((beat - _ON_THE_LINE) / self._quantum) * self._quantum

    def _start_if_due(self, state: LinkState, line: float, period: float, now: float) -> None:
        past = (state.beat - line) * PULSES_PER_QUARTER
        if past < -(self._quantum * PULSES_PER_QUARTER + _JUMP) and not state.playing:
            self._start_from(state.beat)  # The timeline has moved since autostart chose its line.
        elif past * period >= -(self._playback.outputs.lead + self._transport.slack + 2 * _LEAD):
            self._origin, self._start_at = line, None
            if past < PULSES_PER_SIXTEENTH:
                self._next = 0
                self._playback.start(now)
            else:  # It was started before we heard of it, so join the others where they are.
                self._relocate(past, now)
                self._playback.resume(now)

    def _follow_phase(self, state: LinkState, now: float, leeway: float) -> None:
        """Go to the nearest bar that fits, if joining a session or a peer has moved the beat."""
        transport, reached = self._transport, self._pulses(state)
        if not transport.rolling:
            if abs(reached - self._next) > _JUMP:
                self._next = ceil(reached)
            return
        bar = self._quantum * PULSES_PER_QUARTER
        bars, drift = divmod(reached - self._position(now) + bar / 2, bar)
        self._origin += bars * self._quantum
        reached = self._pulses(state)
        if transport.resuming or abs(drift - bar / 2) > leeway or reached > self._next + _MOST_OWED:
            if reached < -1:
                self._origin -= self._quantum
            self._relocate(self._pulses(state), now)

    def _relocate(self, reached: float, now: float) -> None:
        self._next = max(ceil(reached), 0)
        self._playback.locate(self._next, now)
