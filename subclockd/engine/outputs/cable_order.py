"""When each message should take its turn on a DIN cable, which carries one byte at a time.

1. Note-ons get slots that end at their times. Those that collide are centred on them.
2. Clock and transport go in at the nearest boundary, and pin the block that they fall in.
3. Note-offs and controllers fill the gaps before their times, keeping each channel's order.
4. A last pass, from the moment that the cable is free, leaves out what would be too late.
"""

from bisect import bisect_left
from collections import defaultdict, deque
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate, groupby
from math import inf
from operator import attrgetter

from subclockd.engine.messages import CLOCK, CONTINUE, START, Timed

BYTE = 0.32e-3  # seconds
ROOM = 0.020  # the earliest that a message is sent to make way
AFTER_START = 1e-3  # The next pulse comes this many seconds after the end of a Start or Continue.

_LATEST_CONTROLLER, _LATEST_NOTE = 0.010, 0.022
_PULSE_SLIP = BYTE / 2
# A pulse may slip this far for a note, which would lose four bytes by going behind it.
_SLIP_FOR_A_NOTE = 1.25 * BYTE
_SHORTEST_NOTE = 0.010  # A drum module may miss a trigger that is shorter.
_HAIR = 1e-9


class Role(Enum):
    SYSTEM = auto()
    STRIKE = auto()
    RELEASE = auto()  # It is a note-off.
    CONTROLLER = auto()  # It may be left out.
    ESSENTIAL = auto()  # It is any other message, and always goes.


@dataclass(slots=True, eq=False)
class Passenger:
    message: Timed
    role: Role
    serial: int
    due: float  # The message's last byte should arrive at this time.
    length: float
    start: float = 0.0
    left_out: bool = False
    strike: "Passenger | None" = None  # For a release, this is the note-on that it ends.

    @property
    def channel(self) -> int:
        return self.message.data[0] & 0x0F

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def not_before(self) -> float:
        """The earliest start of a release that leaves its note long enough."""
        if not (strike := self.strike) or strike.left_out:
            return -inf
        return strike.start + min(self.due - strike.due, _SHORTEST_NOTE)


def arrange(waiting: list[Passenger], free: float, pulse_from: float) -> list[Passenger]:
    """Put messages into the order in which the cable carries them, and give each its `start`."""
    if _fit_as_they_are(waiting, max(free, pulse_from)):
        return waiting
    line = _arrange(waiting, free, pulse_from)
    if any(each.left_out for each in line if each.role is Role.STRIKE):
        # No note is left out while a controller could be instead.
        thinned = [each for each in line if each.role is Role.CONTROLLER]
        for each in thinned:
            each.start, each.left_out = each.due, True
        rest = [each for each in waiting if each.role is not Role.CONTROLLER]
        line = sorted(_arrange(rest, free, pulse_from) + thinned, key=attrgetter("start"))
    return line


def _fit_as_they_are(waiting: list[Passenger], free: float) -> bool:
    for each in waiting:
        each.start, each.left_out = each.due - each.length, False
        if each.start < max(free, each.not_before - _HAIR) or (
            each.strike and each.strike.left_out
        ):
            return False
        free = each.due + (AFTER_START if each.message.data in (START, CONTINUE) else 0)
    return True


def _arrange(waiting: list[Passenger], free: float, pulse_from: float) -> list[Passenger]:
    line = [each for each in waiting if each.role is Role.STRIKE]
    _spread(line)
    if system := [each for each in waiting if each.role is Role.SYSTEM]:
        centres = [each.start + each.length / 2 for each in line]
        at = len(line)
        for each in reversed(system):
            at = min(at, bisect_left(centres, each.due - each.length / 2))
            line.insert(at, each)
        _spread(line)
    _seat_by_rank(line)
    if len(line) < len(waiting):
        line = _with_fillers(line, waiting, free)
        _spread(line)
    return _board(line, free, pulse_from)


@dataclass(slots=True)
class _Block:
    """Messages that go end to end.

    Each time is a start, less the length of all that precedes it.
    """

    first: int
    earliest: float
    latest: float
    strikes: int
    pin: float | None

    @property
    def place(self) -> float:
        if self.pin is None or self.strikes <= 1:  # A lone note and a pulse give way alike.
            return (self.earliest + self.latest) / 2
        return self.pin


def _spread(line: list[Passenger]) -> None:
    """Keep the order, and make the largest error of a note-on or a pulse as small as it can be."""
    blocks: list[_Block] = []
    before, ahead = [], 0.0
    for index, each in enumerate(line):
        before.append(ahead)
        ahead += each.length
        if (is_strike := each.role is Role.STRIKE) or each.role is Role.SYSTEM:
            wish = each.due - ahead
            block = _Block(index, wish, wish, is_strike, None if is_strike else wish)
            while blocks and blocks[-1].place > block.place:
                earlier = blocks.pop()
                block.first, block.strikes = earlier.first, block.strikes + earlier.strikes
                block.earliest = min(block.earliest, earlier.earliest)
                block.latest = max(block.latest, earlier.latest)
                block.pin = block.pin if earlier.pin is None else earlier.pin
            blocks.append(block)
    place = inf
    for index in reversed(range(len(line))):
        each = line[index]
        while blocks and blocks[-1].first > index:
            blocks.pop()
        own = blocks[-1].place if blocks else -inf
        if each.role is not Role.STRIKE and each.role is not Role.SYSTEM:
            own = max(own, min(place, each.due - each.length - before[index]))
        place = own
        each.start = place + before[index]
        if each.role is Role.SYSTEM and blocks[-1].strikes > 1:
            # A long block may hold several pulses, and each keeps its own time.
            each.start = each.due - each.length


def _seat_by_rank(line: list[Passenger]) -> None:
    """Order notes that collide, so that the first in the file is nearest its time if its channel
    allows.
    """
    strikes = [index for index, each in enumerate(line) if each.role is Role.STRIKE]
    for due, group in [(d, list(g)) for d, g in groupby(strikes, key=lambda n: line[n].due)]:
        if len(group) > 1:
            notes, starts = [line[n] for n in group], {n: line[n].start for n in group}
            nearest = sorted(group, key=lambda n: round(abs(line[n].end - due), 7))
            seats = defaultdict(list)
            for note, seat in zip(notes, nearest, strict=True):
                seats[note.channel].append(seat)
            for each in seats.values():
                each.sort(reverse=True)
            for note in notes:
                line[seat := seats[note.channel].pop()] = note
                note.start = starts[seat]


def _with_fillers(line: list[Passenger], waiting: list[Passenger], free: float) -> list[Passenger]:
    """Fit the less urgent messages into the gaps between the notes. Gap n lies before `line[n]`."""
    seat = {each: index for index, each in enumerate(line)}
    opens, closes = [free], []
    for each in line:
        closes.append(max(each.start, opens[-1]))
        opens.append(closes[-1] + each.length)
    closes.append(inf)
    dues = list(accumulate((each.due for each in line), max))
    gaps: list[list[Passenger]] = [[] for _ in opens]
    first_gap, lowest = {}, [0] * 16
    for each in waiting:
        if each.role is Role.STRIKE:
            lowest[each.channel] = seat[each] + 1
        elif each.role is not Role.SYSTEM:
            first_gap[each] = lowest[each.channel]
    highest = [len(line)] * 16
    for each in reversed(waiting):
        if each.role is Role.STRIKE:
            highest[each.channel] = seat[each]
        elif each.role is not Role.SYSTEM:
            allowed = range(first_gap[each], highest[each.channel] + 1)
            in_turn = min(max(bisect_left(dues, each.due), allowed[0]), allowed[-1])
            gap = highest[each.channel] = _find_gap(each, allowed, in_turn, opens, closes)
            closes[gap] = max(min(closes[gap], each.due), opens[gap] + each.length) - each.length
            gaps[gap].append(each)
    ordered = gaps[0][::-1]
    for each, gap_after in zip(line, gaps[1:], strict=True):
        ordered += [each, *reversed(gap_after)]
    return ordered


def _find_gap(
    each: Passenger, allowed: range, in_turn: int, opens: list[float], closes: list[float]
) -> int:
    """Return the gap for a message: the last with room before its time, or the first after it, or
    else the one in its turn.
    """
    for gap in range(in_turn, allowed[0] - 1, -1):
        if closes[gap] - opens[gap] >= each.length - _HAIR:
            return gap
        if opens[gap] < each.due - ROOM:
            break
    for gap in range(in_turn + 1, allowed[-1] + 1):
        if opens[gap] > each.due + _LATEST_CONTROLLER / 2:
            break
        if closes[gap] - opens[gap] >= each.length - _HAIR:
            return gap
    return in_turn


def _board(line: list[Passenger], free: float, pulse_from: float) -> list[Passenger]:
    system = deque(each for each in line if each.role is Role.SYSTEM)
    boarded = []

    def board_system(until: float, slip: float = _PULSE_SLIP) -> bool:
        """Put the next clock or transport message on the cable, if it cannot wait until then."""
        nonlocal free, pulse_from
        each, exact = system[0], system[0].due - system[0].length
        start = min(max(each.start, exact - BYTE), exact + BYTE)
        start = max(start, pulse_from) if each.message.data == CLOCK else start
        if until <= max(start, exact + slip) + _HAIR:
            return False
        each.start = max(start, free)
        free = each.end
        if each.message.data in (START, CONTINUE):
            pulse_from = free + AFTER_START
        boarded.append(system.popleft())
        return True

    queue = [each for each in line if each.role is not Role.SYSTEM]
    while queue:
        queue.remove(each := _next_to_go(queue, free))
        wish = max(_wish(each), each.not_before)
        slip = _SLIP_FOR_A_NOTE if each.role is Role.STRIKE else _PULSE_SLIP
        while system and board_system(max(wish, free) + each.length, slip):
            pass
        each.start = max(wish, free)
        each.left_out = _is_left_out(each)
        if not each.left_out:
            free = each.end
        boarded.append(each)
    while system:
        board_system(inf)
    return sorted(boarded, key=attrgetter("start"))


def _next_to_go(queue: list[Passenger], free: float) -> Passenger:
    """Return the first in the queue, passing over any channel whose note is too young to end."""
    too_soon: dict[int, Passenger] = {}
    for each in queue:
        if each.channel not in too_soon:
            start = max(_wish(each), free) + _HAIR
            too_soon[each.channel] = each
            for waiting in too_soon.values():
                if waiting.not_before <= start:
                    return waiting
    return min(too_soon.values(), key=attrgetter("not_before"))


def _wish(each: Passenger) -> float:
    """Return where a message would start on a free cable. Only others can make it late."""
    on_time = each.due - each.length
    return min(max(each.start, on_time - ROOM), on_time)


def _is_left_out(each: Passenger) -> bool:
    if each.role is Role.STRIKE:
        return each.end - each.due > _LATEST_NOTE
    if each.role is Role.CONTROLLER:
        return each.end - each.due > _LATEST_CONTROLLER
    return each.strike is not None and each.strike.left_out
