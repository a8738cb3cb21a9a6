"""Leading Link peers with the de-jittered tempo, phase and transport.

The tempo that peers display is changed only when the clock has clearly left it. The small
difference that remains is taken up by nudging their phase, which nobody sees or hears.
"""

from math import inf, sqrt

from subclockd.engine.playback import Playback
from subclockd.engine.sources.link_session import LinkSession, quantum_of
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.timebase.ticks import PULSES_PER_QUARTER, TICKS_PER_PULSE, pulse_bpm

_INTERVAL = 0.015  # seconds between looks at the session
_NUDGE = 0.1e-3  # seconds of phase that are worth putting right
_CRYSTALS = 200e-6  # Two crystals may disagree by this share of the tempo.
_SURE = 4.0  # standard deviations
_FOREIGN = 0.003  # BPM; the session holds a tempo as whole microseconds a beat
_JUST_BEFORE = 0.002  # Peers begin on the first bar line from the time of a start.
# Each correction of a peer doubles the wait before the next, until it has left us in peace.
_FIRST_WAIT, _LONGEST_WAIT, _PEACE = 0.05, 4.0, 3.0
_FIGHT = 1.0
_OTHERS_PHASE = 0.02  # seconds


class LinkLeader:
    def __init__(self, playback: Playback, session: LinkSession) -> None:
        self._playback, self._session = playback, session
        self._bpm = 0.0  # the tempo that the peers were given
        self._pass: int | None = None  # the pass in which the peers were started
        self._next_look = self._corrected_at = -inf
        self._wait = 0.0

    def advance(self, now: float) -> None:
        playback, transport = self._playback, self._playback.transport
        moved = self._lead_transport(now)
        pulsing = now < transport.follower.arrival + LOSS_SECONDS or transport.rolling
        if not pulsing or transport.follower.count < 0 or (now < self._next_look and not moved):
            return
        self._next_look = now + _INTERVAL
        quantum = quantum_of(playback.performance)
        state, before = self._session.read(now, quantum), self._bpm
        self._bpm = self._tempo_to_show()
        beat = self._beat(now) if self._pass is not None else state.beat
        off = abs((beat - state.beat + quantum / 2) % quantum - quantum / 2) * 60 / state.bpm
        overruled = before and abs(state.bpm - before) > _FOREIGN * max(before / 60, 1) ** 2
        if (overruled or off > _OTHERS_PHASE) and not moved and not self._may_correct(now):
            self._bpm = before
        elif moved or overruled or self._bpm != before or off > _NUDGE:
            self._session.dictate(now, self._bpm, beat, quantum)
        if moved and self._pass is not None:
            started = transport.time_of(transport.pass_start)
            self._session.set_playing(True, min(started, now) - _JUST_BEFORE)

    def _lead_transport(self, now: float) -> bool:
        """Whether playing has just begun, or moved."""
        transport, before = self._playback.transport, self._pass
        if (
            transport.rolling
            and not transport.resuming
            and (transport.freewheel or not transport.lost)
        ):
            self._pass = self._playback.passes
        elif not transport.armed and self._pass is not None:
            self._pass = None
            self._session.set_playing(False, now)
        return self._pass is not None and self._pass != before

    def _beat(self, now: float) -> float:
        """Return the beat in even time, from the master's own bar 1 or else from the piece's."""
        timeline = self._playback.transport.timeline
        origin = self._playback.arrangement.live_state_at(self._playback.transport.tick).origin
        origin = 0 if self._playback.performance.master_bar else origin
        pulse = timeline.beat_at(now) + timeline.shift - origin / TICKS_PER_PULSE
        return pulse / PULSES_PER_QUARTER

    def _tempo_to_show(self) -> float:
        _, (fit, delivery, *_) = (follower := self._playback.transport.follower).remember()
        bpm = pulse_bpm(fit.period)
        error = sqrt(max(fit.pp, 0)) * delivery.deviation / delivery.allowance
        room = bpm * (error / fit.period * _SURE + _CRYSTALS)
        if self._bpm and abs(bpm - self._bpm) <= room:
            return self._bpm
        if not follower.predicts and self._bpm and room > bpm / 10:
            return self._bpm
        # The roundest tempo that fits is the likeliest to be the one on the master's display.
        return next(round(bpm, n) for n in (0, 1, 2, 3) if abs(round(bpm, n) - bpm) <= 0.6 * room)

    def _may_correct(self, now: float) -> bool:
        since = now - self._corrected_at
        if since < self._wait:
            return False
        fighting = self._wait >= _FIGHT
        in_peace = since > self._wait + _PEACE
        self._wait = _FIRST_WAIT if in_peace else min(2 * self._wait, _LONGEST_WAIT)
        self._corrected_at = now
        if self._wait >= _FIGHT and not fighting:
            self._playback.outputs.notices.append(
                "a Link peer keeps setting its own tempo or phase; let only one of them lead"
            )
        return True
