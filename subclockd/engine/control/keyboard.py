"""The player's keyboard: what it leaves for the voices, and playing it through to an output."""

from math import inf

from subclockd.engine.control.echoes import Echoes
from subclockd.engine.outputs.outputs import Outputs
from subclockd.engine.outputs.sounding import SUSTAIN, Release, effect, note_off
from subclockd.score.events import (
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    PEDAL_DOWN,
    RESET_CONTROLLERS,
    at_rest,
    ends_all_notes,
    is_note_off,
    is_note_on,
    setting_of,
)
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.performance import KeyboardPlan
from subclockd.score.pitches import DRUM_CHANNEL

_SENSING_TIMEOUT = 0.4  # seconds; Active Sensing comes at least every 0.3

_Key = tuple[int, int]  # A key is known by its channel and pitch, as they came in.


class Keyboard:
    def __init__(self, outputs: Outputs, echoes: Echoes, plan: KeyboardPlan) -> None:
        self.plan = plan
        self.news: KeyboardState | None = None  # what the voices have yet to hear
        # A keyboard that sends Active Sensing counts as gone if it is silent until then.
        self.gone_at = inf
        self._outputs, self._echoes = outputs, echoes
        # The keys are in the order struck. One that only the pedal holds is False.
        self._keys: dict[_Key, bool] = {}
        self._pedals: set[int] = set()  # the channels whose pedal is down
        self._held: set[Release] = set()  # held down on the thru output
        self._resets: set[bytes] = set()  # These put back its wheel, Expression and pressure there.

    @property
    def _pedal_numbers(self) -> tuple[int, ...]:
        return self._outputs.pedals_of(self.plan.thru)

    def follow(self, plan: KeyboardPlan, now: float) -> None:
        if plan is not self.plan and plan != self.plan:
            self.let_go(now)
        self.plan = plan

    def note_alive(self, arrival: float, is_sensing: bool = False) -> None:
        if is_sensing or self.gone_at != inf:
            self.gone_at = arrival + _SENSING_TIMEOUT

    def is_release(self, data: bytes) -> bool:
        """Whether a message releases a key or a pedal that the keyboard is holding down."""
        if is_note_off(data):
            return self._keys.get((data[0] & 0x0F, data[1]), False)
        release, holds = effect(self._on_thru_channel(data), self._pedal_numbers)
        is_sustaining = release[1:2] == bytes((SUSTAIN,)) and data[0] & 0x0F in self._pedals
        return not holds and (is_sustaining or release in self._held)

    def receive(self, data: bytes, now: float, steers: bool = True) -> bool:
        """Take a message, and return whether it struck a key.

        Voices follow it only if it `steers`.
        """
        plan, channel = self.plan, data[0] & 0x0F
        if plan.channel not in (None, channel) or (
            channel == DRUM_CHANNEL and not plan.takes_drum_channel
        ):
            return False
        controller = data[1] if data[0] & 0xF0 == CONTROL_CHANGE else None
        # At the synth, these would cut the voices' notes too, or reset their controllers.
        if controller == RESET_CONTROLLERS:
            own = self._on_thru_channel(data)[0] & 0x0F
            self._pedals.discard(channel)
            self._damp()
            for release in sorted(self._held | self._resets):
                if release[0] >= KEY_PRESSURE and release[0] & 0x0F == own:
                    self._play_through(release, now)
            return False
        if ends_all_notes(data):
            for key in [
                key for key, is_down in self._keys.items() if is_down and key[0] == channel
            ]:
                self.receive(note_off(*key), now)
            return False
        self._play_through(self._on_thru_channel(data), now)
        if is_note_on(data):
            self._strike((channel, data[1]), steers)
            return True
        if is_note_off(data) and (channel, data[1]) in self._keys:
            self._keys[channel, data[1]] = False
            self._damp()
        elif controller == SUSTAIN:
            (self._pedals.add if data[2] >= PEDAL_DOWN else self._pedals.discard)(channel)
            self._damp()
        return False

    def _strike(self, key: _Key, steers: bool) -> None:
        self._keys.pop(key, None)
        self._keys[key] = True
        if steers:
            fingers = dict.fromkeys(pitch for (_, pitch), is_down in self._keys.items() if is_down)
            self.news = (self.news or KeyboardState()).striking(key[1], tuple(fingers))
            self._tell_voices()

    def _damp(self) -> None:
        held = {key: down for key, down in self._keys.items() if down or key[0] in self._pedals}
        if len(held) < len(self._keys):
            self._keys = held
            self._tell_voices()

    def _tell_voices(self) -> None:
        down = tuple(dict.fromkeys(pitch for _, pitch in self._keys))
        self.news = (self.news or KeyboardState())._replace(down=down)

    def _on_thru_channel(self, data: bytes) -> bytes:
        channel = self.plan.thru_channel
        return data if channel is None else bytes((data[0] & 0xF0 | channel,)) + data[1:]

    def _play_through(self, data: bytes, now: float) -> None:
        plan, is_of_a_key = self.plan, data[0] < CONTROL_CHANGE
        if not (route := plan.thru) or (is_of_a_key and data[1] not in plan.thru_range):
            return
        for sent in self._outputs.play_through(route, data, now):
            self._echoes.device(route, plan.input).note_sent(sent, now)
        if (reset := self._reset_of(data)) == data:
            self._resets.discard(data)
        elif reset:
            self._resets.add(reset)
        if is_note_on(data) or is_note_off(data):
            release, holds = note_off(data[0] & 0x0F, data[1]), is_note_on(data)
        else:
            release = effect(data, self._pedal_numbers)[0]
            holds = bool(release) and data != release  # Half a pedal is held too.
        if holds:
            self._held.add(release)
        else:
            self._held.discard(release)

    def _reset_of(self, data: bytes) -> bytes:
        if (kind := data[0] & 0xF0) in (KEY_PRESSURE, CHANNEL_PRESSURE):
            return at_rest(setting_of(data))
        rests = self._outputs.at_rest_of(self.plan.thru) if kind == CONTROL_CHANGE else {}
        return bytes((*data[:2], rests[data[1]])) if data[1] in rests else b""

    def let_go(self, now: float) -> None:
        """Release every key and pedal that is down."""
        self.gone_at, self._pedals = inf, set()
        self._keys = dict.fromkeys(self._keys, False)
        self._damp()
        for release in sorted(self._held):
            self._play_through(release, now)
