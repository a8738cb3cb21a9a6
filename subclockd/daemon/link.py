"""Ableton's Link library, behind the engine's `LinkSession`. Making one opens the network.

Its callbacks are not used: they would wait for the interpreter lock on Link's own thread.
"""

import time
from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any

from subclockd.engine.sources.link_session import LinkState
from subclockd.errors import UserError

_MEASURE_INTERVAL = 0.04  # seconds; clocks 500 ppm apart part by 0.02 ms in this time


def require_link() -> Any:
    try:
        import link

        return link.Link
    except (ImportError, AttributeError) as error:
        raise UserError(
            f"Ableton Link needs the link extra ({error}); run `pip install LinkPython-extern`, "
            "or `pip install '.[link]'` in subclockd's folder"
        ) from None


class AbletonLink:
    def __init__(
        self,
        link: Any,
        monotonic_lead: Callable[[], float],
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        """`monotonic_lead` is the back end's. Link has a third clock, which drifts from both."""
        self._link, self._clock = link, link.clock()
        self._monotonic_lead, self._monotonic = monotonic_lead, monotonic
        self._leads: deque[float] = deque(maxlen=3)
        self._measured_at, self._lead = -inf, 0.0
        link.startStopSyncEnabled = True
        link.enabled = True

    def _micros(self, seconds: float) -> int:
        return round((seconds + self._lead) * 1e6)

    def _measure(self, now: float) -> None:
        if now >= self._measured_at + _MEASURE_INTERVAL:
            self._measured_at = now
            # Any delay between two readings only adds, so the least is the truth.
            own = min(-self._monotonic() + self._clock.micros() / 1e6 for _ in range(2))
            self._leads.append(own + self._monotonic_lead())
            self._lead = min(self._leads)

    def read(self, now: float, quantum: float) -> LinkState:
        self._measure(now)
        state = self._link.captureSessionState()
        return LinkState(
            state.tempo(),
            state.beatAtTime(self._micros(now), quantum),
            state.isPlaying(),
            state.beatAtTime(state.timeForIsPlaying(), quantum),
            self._link.numPeers(),
        )

    def dictate(self, now: float, bpm: float, beat: float, quantum: float) -> None:
        self._measure(now)
        state = self._link.captureSessionState()
        state.setTempo(bpm, self._micros(now))
        state.forceBeatAtTime(beat, self._micros(now), quantum)
        self._link.commitSessionState(state)

    def set_playing(self, playing: bool, time: float) -> None:
        self._measure(time)
        state = self._link.captureSessionState()
        state.setIsPlaying(playing, self._micros(time))
        self._link.commitSessionState(state)

    def close(self) -> None:
        self._link.enabled = False
