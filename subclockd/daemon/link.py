"""Ableton's Link library, behind the engine's `LinkSession`. Making one opens the network.

Its callbacks are not used: they would wait for the interpreter lock on Link's own thread.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, isfinite
from typing import Any

from subclockd.engine.sources.link_session import LinkState
from subclockd.errors import UserError
from subclockd.installing import needs_extra

_SLOWEST, _FASTEST = 20.0, 999.0  # Link's own limits
_LAST_MICROSECOND = 2**63 - 1
_MEASURE_INTERVAL = 0.04  # seconds; clocks 500 ppm apart part by 0.02 ms in this time


def require_link() -> Any:
    try:
        import link

        return link.Link
    except (ImportError, AttributeError) as error:
        raise UserError(needs_extra("Ableton Link", "link", error)) from None


class AbletonLink:
    def __init__(
        self,
        link: Any,
        monotonic_lead: Callable[[], float],
        log: Callable[[str], None],
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        """Link has a clock of its own, which drifts.

        `monotonic_lead` relates it to the back end's.
        """
        self._link, self._clock = link, link.clock()
        self._monotonic_lead, self._monotonic = monotonic_lead, monotonic
        self._leads: deque[float] = deque(maxlen=3)
        self._measured_at, self._lead = -inf, 0.0
        self._log, self._failed = log, False
        self._last = 0.0, LinkState(120.0, 0.0, False, 0.0, 0)
        link.startStopSyncEnabled = True
        link.enabled = True

    def _micros(self, seconds: float) -> int:
        """Convert our seconds to Link's microseconds, which the library takes only unsigned."""
        return min(max(round((seconds + self._lead) * 1e6), 0), _LAST_MICROSECOND)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Log any failure of the Link library, so that the music goes on."""
        try:
            yield
        except Exception as error:
            if not self._failed:
                self._log(f"Link failed ({error!r}); playing on at its last tempo")
            self._failed = True

    def _measure(self, now: float) -> None:
        if now >= self._measured_at + _MEASURE_INTERVAL:
            self._measured_at = now
            # Any delay between two readings only adds, so the least is the truth.
            own = min(-self._monotonic() + self._clock.micros() / 1e6 for _ in range(2))
            self._leads.append(own + self._monotonic_lead())
            self._lead = min(self._leads)

    def read(self, now: float, quantum: float) -> LinkState:
        with self._guarded():
            self._measure(now)
            state, micros = self._link.captureSessionState(), self._micros(now)
            bpm, beat = _within_range(state.tempo()), state.beatAtTime(micros, quantum)
            if not isfinite(beat):
                raise ValueError(f"its beat is {beat}")
            # That time can be negative soon after boot, so it must not go back to the library.
            changed_at = beat + (state.timeForIsPlaying() - micros) * bpm / 60e6
            found = LinkState(bpm, beat, state.isPlaying(), changed_at, self._link.numPeers())
            self._last = now, found
        at, last = self._last
        return last._replace(beat=last.beat + (now - at) * last.bpm / 60) if at != now else last

    def dictate(self, now: float, bpm: float, beat: float, quantum: float) -> None:
        with self._guarded():
            self._measure(now)
            state = self._link.captureSessionState()
            state.setTempo(_within_range(bpm), self._micros(now))
            if isfinite(beat):
                state.forceBeatAtTime(beat, self._micros(now), quantum)
            self._link.commitSessionState(state)

    def set_tempo(self, now: float, bpm: float) -> None:
        with self._guarded():
            self._measure(now)
            state = self._link.captureSessionState()
            state.setTempo(_within_range(bpm), self._micros(now))
            self._link.commitSessionState(state)

    def set_playing(self, playing: bool, time: float) -> None:
        with self._guarded():
            self._measure(time)
            state = self._link.captureSessionState()
            state.setIsPlaying(playing, self._micros(time))
            self._link.commitSessionState(state)

    def close(self) -> None:
        with self._guarded():
            self._link.enabled = False


def _within_range(bpm: float) -> float:
    if not isfinite(bpm):
        raise ValueError(f"its tempo is {bpm}")
    return min(max(bpm, _SLOWEST), _FASTEST)
