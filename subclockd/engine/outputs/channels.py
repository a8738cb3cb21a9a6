"""What each channel of one port has been sent, by all its outputs and by the keyboard's thru.

A message that is `IfChanged` is left out if the channel holds its value already. Where a port has
several senders, they keep to the rules of a single output: notes struck together are one, a note
that still sounds is released before it is struck again, and it ends when its last holder lets go.
The record is taken back with the plan.
"""

from collections.abc import Callable, Container, Iterable
from itertools import count
from math import inf
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.sounding import Release, release_of
from subclockd.score.events import (
    BANK_SELECT,
    CONTROL_CHANGE,
    FINE,
    KEY_PRESSURE,
    NOTE_ON,
    PITCH_BEND,
    PROGRAM_CHANGE,
    Chased,
    IfChanged,
    chooses_a_sound,
    is_setting_kept,
    setting_of,
)
from subclockd.score.route import Output, Route

_MEMORY = 1.0  # No recall reaches further back than this many seconds.
Sender = Route | None  # None is the keyboard's thru.


class Synth(Protocol):
    """What an output's controllers are for."""

    @property
    def pedals(self) -> Container[int]: ...

    @property
    def named(self) -> Container[int]: ...


class _State(Struct, frozen=True, gc=False):
    """One note, controller, bend or program of one channel."""

    holders: frozenset[Sender] = frozenset()
    changed: float = -inf
    struck: float = -inf
    value: bytes | None = None  # None if it is not known; a program's includes its bank
    serial: int = 0  # the number of the message that sent the value
    sender: tuple[Sender, str | None] | None = None


class _Step(Struct, frozen=True, gc=False):
    at: float
    message: Timed
    key: bytes
    before: _State


_NOTHING = _State()


class Channels:
    def __init__(self, synth_of: Callable[[Route], Synth]) -> None:
        self.shares_notes = False  # Until it does, each output answers for its own notes.
        self.may_thin = False  # A cable may leave out a lane's controllers.
        self._synth_of = synth_of
        self._states: dict[bytes, _State] = {}
        self._undo: list[_Step] = []
        self._serial = count(1)
        self._known_from = 0

    def share_notes(self, held: Iterable[tuple[Route, Release]] = ()) -> None:
        """Keep track of notes too, beginning with those that each output is holding."""
        for route, release in () if self.shares_notes else held:
            key = release if release[0] < KEY_PRESSURE else setting_of(release)
            before = self._states.get(key, _NOTHING)
            self._states[key] = replace(before, holders=before.holders | {route})
        self.shares_notes = True

    def forget(self) -> None:
        """Forget the values that were sent, as the device may no longer hold them."""
        self._known_from = next(self._serial)

    def merge(self, messages: list[Timed]) -> list[Timed]:
        """Return what should really be sent. Messages are in time order, both in and out."""
        loudest: dict[tuple[float, bytes], bytes] = {}
        for each in messages if self.shares_notes else ():
            if each.data[0] & 0xF0 == NOTE_ON:
                together = each.seconds, each.data[:2]
                loudest[together] = max(loudest.get(together, b""), each.data)
        merged, lowest = [], 0 if self.shares_notes else CONTROL_CHANGE
        for each in messages:
            if not lowest <= each.data[0] < 0xF0:
                merged.append(each)
            elif (data := loudest.get((each.seconds, each.data[:2]), each.data)) != each.data:
                merged += self._pass(replace(each, data=data), each.route)
            else:
                merged += self._pass(each, each.route)
        if self._undo and messages and self._undo[0].at < (old := messages[0].seconds - _MEMORY):
            self._undo = [each for each in self._undo if each.at > old + _MEMORY / 2]
        return sorted(merged, key=lambda each: each.seconds) if self.shares_notes else merged

    def _key(self, message: Timed) -> tuple[bytes, Release, bool]:
        """Return what a message is about, what would release it, and whether it holds."""
        if (data := message.data)[0] < KEY_PRESSURE:
            release, holds = release_of(data, ())
            return release, release, holds
        synth = self._synth_of(message.route)
        release, holds = release_of(data, synth.pedals)
        return setting_of(data) if is_setting_kept(data, synth.named) else b"", release, holds

    def is_planned(self, message: Timed) -> bool:
        """Whether the plan has yet to send the same note, pedal or program as this message."""
        key, release, _ = self._key(message)
        if self._states.get(key, _NOTHING).changed <= message.seconds:
            return False
        is_a_sound = chooses_a_sound(message.data, self._synth_of(message.route).named)
        return is_a_sound or bool(release and release[0] < PITCH_BEND)

    def through(self, message: Timed) -> list[Timed]:
        """Pass a message from the keyboard, which is beyond recall."""
        key = self._key(message)[0]
        is_ahead_of_the_plan = self._states.get(key, _NOTHING).changed > message.seconds
        if is_ahead_of_the_plan and not self.is_planned(message):
            # A wheel's stream must not wait for the plan, whose value will follow it anyway.
            unknown = (
                replace(s, before=replace(s.before, value=None)) if s.key == key else s
                for s in self._undo
            )
            self._undo = list(unknown)
            return [message]
        steps = len(self._undo)
        sent = self._pass(message, None)
        del self._undo[steps:]
        return sent

    def _pass(self, message: Timed, sender: Sender) -> list[Timed]:
        key, release, holds = self._key(message)
        if not key:
            return [message]
        before, data = self._states.get(key, _NOTHING), message.data
        # Outputs are planned one after another, so times may be a little out of order.
        at, others = max(message.seconds, before.changed), before.holders - {sender}
        self._undo.append(_Step(at, message, key, before))
        message = replace(message, seconds=at) if at != message.seconds else message
        if data[0] >= PITCH_BEND and (holds or sender is None):
            others = frozenset()  # A bend is its last sender's.
        holders = others | {sender} if holds else others
        if data[0] < KEY_PRESSURE:
            self._states[key] = _State(holders, at, at if holds else before.struck)
            if not others:
                return [message]
            return (
                [replace(message, data=release), message] if holds and at != before.struck else []
            )
        named, source = self._synth_of(message.route).named, (sender, message.voice)
        value, is_a_sound = self._value(data, named), chooses_a_sound(data, named)
        is_held_by_another = bool(release and others and not holds)
        is_the_keyboards = before.sender == (None, None) and not (release and data[0] < PITCH_BEND)
        if type(data) is Chased and is_the_keyboards and before.serial > self._known_from:
            return []
        is_optional = isinstance(data, IfChanged)
        if is_held_by_another or (is_optional and self._has(key, value, is_a_sound)):
            self._states[key] = replace(before, holders=holders, changed=at)
            return []
        bank = self._bank_left_out(message, sender, named) if is_a_sound and is_optional else []
        is_sure = not self.may_thin or is_optional or message.voice is None or release
        known = value if is_sure or is_a_sound else None
        self._states[key] = _State(holders, at, at, known, next(self._serial), source)
        return [*bank, message]

    def _bank_left_out(self, message: Timed, sender: Sender, named: Container[int]) -> list[Timed]:
        """Pass the halves of a bank that were left out, as what follows them is going."""
        channel, sent = message.data[0] & 0x0F, list[Timed]()
        program = self._states.get(bytes((PROGRAM_CHANGE | channel,)), _NOTHING)
        coarse = program
        for number in BANK_SELECT:
            key = bytes((CONTROL_CHANGE | channel, number))
            if key == message.data[:2]:
                break
            half = self._states.get(key, _NOTHING)
            is_owed = half.changed > half.struck or half.serial < coarse.serial
            if half.value and half.changed > program.changed and is_owed and number not in named:
                sent += self._pass(replace(message, data=bytes(half.value)), sender)
            coarse = self._states.get(key, _NOTHING)
        return sent

    def _value(self, data: bytes, named: Container[int]) -> bytes:
        if data[0] & 0xF0 != PROGRAM_CHANGE:
            return data
        banks = (bytes((CONTROL_CHANGE | data[0] & 0x0F, n)) for n in BANK_SELECT if n not in named)
        return b"".join([*(self._states.get(each, _NOTHING).value or b"" for each in banks), data])

    def _has(self, key: bytes, value: bytes, is_a_sound: bool) -> bool:
        """Whether the channel is known to hold a value.

        A later program resets a controller, and a later coarse half zeroes a fine one.
        """
        state = self._states.get(key, _NOTHING)
        program = self._states.get(bytes((PROGRAM_CHANGE | key[0] & 0x0F,)), _NOTHING)
        if state.value != value or state.serial < self._known_from:
            return False
        if key[1:] and FINE <= key[1] < 2 * FINE:
            coarse = self._states.get(bytes((key[0], key[1] - FINE)), _NOTHING)
            if coarse.serial > state.serial:
                return False
        return is_a_sound or state.serial >= program.serial or state.struck == program.struck

    def recall(self, cut: float, may_have_gone: float = -inf) -> list[Timed]:
        """Forget all after `cut`. Returns what was due by then, but had been held back.

        A cable may have sent a controller early, up to the time `may_have_gone`.
        """
        undone = [each for each in self._undo if each.at > cut]
        self._undo = [each for each in self._undo if each.at <= cut]
        for step in reversed(undone):
            key, before = step.key, step.before
            is_lane = key[0] & 0xF0 == CONTROL_CHANGE and key[1] not in BANK_SELECT
            is_unsure = is_lane and step.at <= may_have_gone
            self._states[key] = replace(before, value=None) if is_unsure else before
        return [each.message for each in undone if each.message.seconds <= cut]


def channels_of(port: list[Output]) -> Channels:
    """Return a fresh record for the outputs of one port, with no keyboard."""
    channels = Channels({output.route: output for output in port}.__getitem__)
    if len(port) > 1:
        channels.share_notes()
    return channels
