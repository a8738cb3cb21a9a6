"""The stage between an output's plan and a DIN cable: arrival times in, sending times out.

The plan knows nothing of it. When the plan is recalled, some of what it takes back has been sent
early. A note-on cannot be unsent, so the plan is told that it has got that far. A note-off or a
controller is remembered instead, and is not sent again when the new plan asks for it.
"""

from bisect import insort
from collections.abc import Container, Iterable
from itertools import count
from math import inf
from operator import attrgetter

from subclockd.engine.messages import CONTINUE, START, Timed
from subclockd.engine.outputs.cable_order import AFTER_START, BYTE, ROOM, Passenger, Role, arrange
from subclockd.engine.outputs.sounding import note_off
from subclockd.score.events import (
    BANK_SELECT,
    CONTROL_CHANGE,
    DATA_CONTROLLERS,
    NOTE_OFF,
    NOTE_ON,
    PEDALS,
    PITCH_BEND,
    PROGRAM_CHANGE,
    IfChanged,
)
from subclockd.score.voices.clip import is_ending

SOON = 0.012  # seconds; what is due within this goes to the port, whatever may still be planned
_LONGEST_RUN = 0.010
# Bank and NRPN messages are never dropped, as they work only together.
_NEVER_THINNED = {*BANK_SELECT, *DATA_CONTROLLERS}
_order = attrgetter("due", "serial")


def _role(message: Timed, pedals: Container[int]) -> Role:
    data = message.data
    kind = data[0] & 0xF0
    if kind in (NOTE_ON, NOTE_OFF):
        return Role.STRIKE if kind == NOTE_ON else Role.RELEASE
    if kind == 0xF0:
        return Role.SYSTEM
    if kind == CONTROL_CHANGE:
        essential = data[1] in _NEVER_THINNED or data[1] in pedals or message.voice is None
    else:
        essential = kind == PROGRAM_CHANGE or is_ending(data)
    return Role.ESSENTIAL if essential or isinstance(data, IfChanged) else Role.CONTROLLER


def _can_be_owed(each: Passenger) -> bool:
    """Whether it does no harm if it has gone early and is then never planned again."""
    holds = each.message.data[0] & 0xF0 == PITCH_BEND
    return each.role is Role.RELEASE or (each.role is Role.CONTROLLER and not holds)


def _identity(message: Timed) -> tuple[int | None, bytes]:
    return None if message.data[0] & 0xF0 == NOTE_OFF else message.tick, message.data


class Cable:
    def __init__(self) -> None:
        self.pedals: Container[int] = PEDALS
        self.next_send = inf  # when the first message that is still held back must be sent
        self._waiting: list[Passenger] = []
        self._handed: list[Passenger] = []  # Messages that have lately gone to the port.
        self._gone_early: dict[tuple[int | None, bytes], Passenger] = {}
        # Each sounding note-on, under its note-off's bytes.
        self._sounding: dict[bytes, Passenger] = {}
        self._load = 0.0  # This is about how far back the waiting messages could reach, in seconds.
        self._serial = count()
        self._dropped_long_ago = 0

    @property
    def dropped(self) -> int:
        return self._dropped_long_ago + sum(map(_is_dropped_note, self._handed))

    def add(self, messages: Iterable[Timed]) -> None:
        for message in messages:
            if self._gone_early and (gone := self._gone_early.pop(_identity(message), None)):
                gone.due = message.seconds
                self._handed.append(gone)
                continue
            data, role = message.data, _role(message, self.pedals)
            each = Passenger(message, role, next(self._serial), message.seconds, len(data) * BYTE)
            if role is Role.STRIKE:
                self._sounding[release := note_off(each.channel, data[1])] = each
                self._gone_early.pop((None, release), None)
            elif role is Role.RELEASE:
                each.strike = self._sounding.pop(data, None)
            # It has come from another output.
            if self._waiting and each.due < self._waiting[-1].due:
                insort(self._waiting, each, key=_order)
            else:
                self._waiting.append(each)
            self._load = min(self._load + each.length, ROOM)
            self.next_send = min(self.next_send, self._waiting[0].due - self._load)

    def hand_over(self, now: float, planned_until: float = inf, slack: float = 0.0) -> list[Timed]:
        """Return the messages that no later plan could need to move, with their sending times."""
        until = max(planned_until - ROOM, now + SOON + slack)
        if self.next_send > until:
            return []
        line = arrange(self._waiting, *self._tidy(now))
        going, end = 0, -inf
        for each in line:
            joined = each.start < min(end + BYTE, until + _LONGEST_RUN)
            if each.start > until and not joined:
                break
            going, end = going + 1, each.end
        self._handed += line[:going]
        self._waiting = sorted(line[going:], key=_order)
        self._load = sum(each.length for each in self._waiting)
        self.next_send = line[going].start if self._waiting else inf
        return [_sent_at(each.start, each.message) for each in line[:going] if not each.left_out]

    def empty(self, now: float) -> list[Timed]:
        """Return all that is left, to be sent at once, for a port that is about to close."""
        left, self._waiting, self.next_send = self._waiting, [], inf
        return [_sent_at(max(now, each.due), each.message) for each in left]

    def recall(self, cut: float) -> float:
        """Take back all after `cut`, as the port has. Return the time that the plan has reached."""
        gone = [each for each in self._handed if each.start <= cut]
        kept = (each.due for each in gone if not (each.left_out or _can_be_owed(each)))
        reached = max([cut, *kept])
        returned = [*self._waiting, *(each for each in self._handed if each.start > cut)]
        returned += [each for each in gone if each.left_out and each.due > reached]
        returned.sort(key=_order)
        self._handed = [each for each in gone if each.due <= reached]
        self._gone_early = {key: e for key, e in self._gone_early.items() if key[0] is None}
        for each in gone:
            if each.due > reached and not each.left_out:
                self._gone_early[_identity(each.message)] = each
        for each in reversed(returned):
            each.left_out = False
            if each.due > reached and each.strike:
                self._sounding[each.message.data] = each.strike
            elif each.due > reached and each.role is Role.STRIKE:
                self._sounding.pop(note_off(each.channel, each.message.data[1]), None)
        self._waiting = [each for each in returned if each.due <= reached]
        self.next_send = -inf if self._waiting else inf
        return reached

    def _tidy(self, now: float) -> tuple[float, float]:
        """Forgets what is long gone. Returns when the cable is free, and when a pulse may go."""
        free, pulse_from, horizon, kept = now, -inf, now - 3 * AFTER_START, []
        for each in self._handed:
            if each.due < horizon and each.start < horizon:
                self._dropped_long_ago += _is_dropped_note(each)
                continue
            kept.append(each)
            if not each.left_out and (end := each.start + each.length) > free:
                free = end
            if each.message.data in (START, CONTINUE):
                pulse_from = each.end + AFTER_START
        self._handed = kept
        for each in self._gone_early.values():
            free = max(free, each.end)
        return free, pulse_from


def _is_dropped_note(each: Passenger) -> bool:
    return each.left_out and each.role is Role.STRIKE


def _sent_at(seconds: float, message: Timed) -> Timed:
    return Timed(seconds, message.tick, message.route, message.voice, message.data)
