"""subclockd is the master until another one starts."""

from subclockd.engine.messages import CLOCK, CONTINUE, HELD_STILL, SONG_POSITION, START, STOP
from subclockd.engine.playback import Playback
from subclockd.engine.sources.internal import InternalSource
from subclockd.engine.sources.midi import MidiSource

_SILENCE = 2.0  # seconds, after which the master has gone


class AutoSource(MidiSource):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        self._own: InternalSource | None = None
        self._heard_at = -_SILENCE
        # What another master has sent, which counts only once its first pulse has come.
        self._position: bytes | None = None  # its Song Position, or its Start
        self._has_begun = False

    @property
    def is_master(self) -> bool:
        return self._own is not None

    def take_over(self, now: float, wait: bool) -> None:
        """Become the source. A master that is being followed, or was before a crash, stays the
        master.
        """
        super().take_over(now, wait)
        transport = self._transport
        is_followed = transport.resuming or (transport.rolling and not transport.lost)
        if is_followed and not transport.follower.exact:
            self._heard_at = now
        else:
            self._own = InternalSource(self._playback)
            self._own.take_over(now, wait)

    def advance(self, now: float) -> float:
        wake = super().advance(now)
        return min(wake, self._own.advance(now)) if self._own else wake

    def receive(self, arrival: float, data: bytes, now: float) -> None:
        if data != CLOCK or not self._own or self._has_begun:
            super().receive(arrival, data, now)

    def note_input_lost(self, now: float) -> None:
        if not self._own:
            super().note_input_lost(now)

    def start(self, now: float) -> None:
        if not self._own and now >= self._heard_at + _SILENCE:
            self._own = InternalSource(self._playback)
        if self._own:
            self._own.start(now)
        else:
            super().start(now)

    def _follow(self, arrival: float, data: bytes, now: float) -> None:
        if data != HELD_STILL:
            self._heard_at = arrival
        if not self._own:
            super()._follow(arrival, data, now)
        elif data[0] == SONG_POSITION:
            self._position = data
        elif data in (START, CONTINUE):
            self._has_begun, self._position = True, START if data == START else self._position
        elif data == STOP:
            self._has_begun = False
        elif data == CLOCK and self._has_begun:
            position, self._position, self._has_begun, self._own = self._position, None, False, None
            self._playback.stop(now)
            for each in filter(None, (position, CONTINUE * (position != START), CLOCK)):
                super()._follow(arrival, each, now)
