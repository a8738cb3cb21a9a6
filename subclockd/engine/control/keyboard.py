"""The player's keyboard: what it leaves for the voices, and playing it through to an output."""

from subclockd.engine.control.echoes import Echoes
from subclockd.engine.outputs.bank import OutputBank
from subclockd.engine.outputs.sounding import Release, effect, note_off
from subclockd.score.events import CONTROL_CHANGE, KEY_PRESSURE, is_note_off, is_note_on
from subclockd.score.hands import Hands
from subclockd.score.performance import KeyboardPlan
from subclockd.score.pitches import DRUM_CHANNEL

# Nobody repeats a note within the first. The second is for a device that has shown that it echoes.
_ANY_ECHO, _KNOWN_ECHO = 0.02, 0.5


class Keyboard:
    def __init__(self, outputs: OutputBank, plan: KeyboardPlan) -> None:
        self.news: Hands | None = None  # what the voices have yet to hear
        self._outputs, self._plan = outputs, plan
        self._down: set[tuple[int, int]] = set()  # by the channel that it plays through on
        self._held: set[Release] = set()  # on the thru output
        # Apart, as a wheel that repeats itself must not cast doubt on repeated notes.
        self._note_echoes, self._other_echoes = Echoes(_ANY_ECHO), Echoes(_ANY_ECHO)
        self._last_sent = b""

    def follow(self, plan: KeyboardPlan, now: float) -> None:
        if plan is not self._plan and plan != self._plan:
            self.let_go(now)
        self._plan = plan

    def receive(self, data: bytes, now: float, steers: bool = True) -> bool:
        """Returns whether a key was struck. Unless it `steers`, the voices are not told."""
        plan = self._plan
        if data[0] >= 0xF0 or (data[0] & 0x0F == DRUM_CHANNEL and not plan.hears_drums):
            return False
        echoes = self._echoes_of(data)
        if echoes.expire(now):
            echoes.patience = _ANY_ECHO
        is_echo = echoes.claims(data, now)
        if plan.channel not in (None, data[0] & 0x0F):
            return False
        if plan.thru and plan.thru_channel is not None:
            data = bytes((data[0] & 0xF0 | plan.thru_channel,)) + data[1:]
        key, (release, holds) = (data[0] & 0x0F, data[1]), effect(data)
        # A release is never taken for an echo, so nothing can stick. One too many ends here.
        if is_note_off(data):
            self._lift({key})
            self._release(note_off(*key), now, data)
        elif release and not holds:
            self._release(release, now, data)
        elif is_note_on(data) and key in self._down and plan.thru:
            # No key goes down twice.
            self._note_echoes.patience = self._other_echoes.patience = _KNOWN_ECHO
        elif is_note_on(data) and not is_echo:
            self._down.add(key)
            if steers:
                self.news = (self.news or Hands()).striking(data[1], self._pitches())
            self._play(data, note_off(*key), now)
            return True
        elif not is_echo and data != self._last_sent:
            self._play(data, release, now)
        elif not is_echo:
            echoes.patience = _KNOWN_ECHO  # nor does a wheel often say the same twice
        return False

    def _pitches(self) -> frozenset[int]:
        return frozenset(pitch for _, pitch in self._down)

    def _lift(self, keys: set[tuple[int, int]]) -> None:
        if keys & self._down:
            self._down = self._down - keys
            self.news = (self.news or Hands())._replace(down=self._pitches())

    def _echoes_of(self, data: bytes) -> Echoes:
        return self._note_echoes if data[0] < KEY_PRESSURE else self._other_echoes

    def _play(self, data: bytes, release: Release, now: float) -> None:
        is_outside = data[0] < CONTROL_CHANGE and data[1] not in self._plan.thru_range
        if (route := self._plan.thru) and not is_outside:
            self._outputs.send_at_once(route, data, now)
            self._echoes_of(data).expect(data, now)
            self._last_sent = data
            if release:
                self._held.add(release)
                self._outputs.note_held_by_hand(route, self._held)

    def _release(self, release: Release, now: float, data: bytes) -> None:
        if release in self._held:
            self._held.remove(release)
            self._play(data, b"", now)

    def let_go(self, now: float) -> None:
        """As if every key and pedal had been released."""
        self._lift(self._down)
        for release in sorted(self._held):
            self._release(release, now, release)
