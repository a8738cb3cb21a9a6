"""What one output is holding: notes, pedals and pitch bends. All that goes down comes up."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cache
from heapq import heapify, heappop, heappush

from subclockd.score.events import (
    BEND_CENTRE,
    CONTROL_CHANGE,
    NEVER,
    NOTE_OFF,
    NOTE_ON,
    PEDAL_DOWN,
    PEDALS,
    PITCH_BEND,
    Control,
    Event,
    Note,
)
from subclockd.score.performance import Performance

# Each thing that can be held is known by the message that releases it.
Release = bytes
Message = tuple[str | None, bytes]  # the voice and the bytes
_Hold = tuple[int, str | None]  # the tick at which it ends, and its voice
Undo = list[tuple[Release, _Hold | None]]

SUSTAIN, ALL_SOUND_OFF, ALL_NOTES_OFF = 64, 120, 123


@cache
def note_off(channel: int, pitch: int) -> Release:
    return bytes((NOTE_OFF | channel, pitch, 0))


def playable(performance: Performance, output: str) -> set[Release]:
    """A note-off for every note that any scene can strike on an output."""
    return {note_off(*key) for key in performance.pitches(output)}


def silence(releases: Iterable[Release]) -> list[bytes]:
    """Explicit releases first, as some synths ignore the controllers; then every channel's."""
    numbers = (SUSTAIN, ALL_NOTES_OFF, ALL_SOUND_OFF)
    controllers = (
        bytes((CONTROL_CHANGE | channel, n, 0)) for channel in range(16) for n in numbers
    )
    return [*sorted(releases), *controllers]


class Sounding:
    def __init__(self) -> None:
        self.touched: set[Release] = set()  # all ever held, for a device that may have missed some
        self.dropped = 0
        self._held: dict[Release, _Hold] = {}
        self._ends: list[tuple[int, Release]] = []
        self.struck_early: set[tuple[int, Release]] = set()  # at the end of a loop

    @property
    def held(self) -> Iterable[Release]:
        return self._held

    @property
    def next_end(self) -> int:
        ends = self._ends
        while ends:
            end, release = ends[0]
            if (hold := self._held.get(release)) and hold[0] == end:
                return end
            heappop(ends)  # the note was struck again, or cut
        return NEVER

    def play(self, tick: int, events: Sequence[Event], late: bool, undo: Undo) -> list[Message]:
        """One tick's note-offs, controllers and note-ons. When `late`, only what releases."""
        messages: list[Message] = []
        ends = self._ends
        while ends and ends[0][0] <= tick:
            end, release = heappop(ends)
            if (hold := self._held.get(release)) and hold[0] == end:
                messages.append(self._let_go(release, undo))
        if not events:
            return messages
        notes: dict[Release, Note] = {}
        controls: list[Control] = []
        for event in events:
            if type(event) is Note:
                release = note_off(event.channel, event.pitch)
                notes[release] = _merged(notes[release], event) if release in notes else event
            elif isinstance(event, Control):
                controls.append(event)
            else:
                held = sorted(key for key, hold in self._held.items() if hold[1] == event.voice)
                messages += [self._let_go(release, undo) for release in held]
        if self.struck_early:
            for release in [each for each in notes if (tick, each) in self.struck_early]:
                note = notes.pop(release)
                if release in self._held:
                    self._hold(release, (tick + note.length, note.voice), undo)
        if late:
            self.dropped += len(notes)
            notes = {}
        for release in notes:
            if release in self._held:
                messages.append(self._let_go(release, undo))
        if controls:
            messages += self.control(controls, late, undo)
        for release, note in notes.items():
            self._hold(release, (tick + note.length, note.voice), undo)
            messages.append(
                (note.voice, bytes((NOTE_ON | note.channel, note.pitch, note.velocity)))
            )
        return messages

    def control(self, controls: list[Control], late: bool, undo: Undo) -> Iterator[Message]:
        for control in controls:
            release, holds = effect(control.data)
            if release in self._held and not holds:
                self._let_go(release, undo)
            elif late:
                continue
            elif holds:
                self._hold(release, (NEVER, control.voice), undo)
            yield control.voice, control.data

    def _hold(self, release: Release, hold: _Hold, undo: Undo) -> None:
        undo.append((release, self._held.get(release)))
        self._held[release] = hold
        self.touched.add(release)
        if hold[0] != NEVER:
            heappush(self._ends, (hold[0], release))

    def _let_go(self, release: Release, undo: Undo) -> Message:
        hold = self._held.pop(release)
        undo.append((release, hold))
        return hold[1], release

    def revert(self, undo: Undo) -> None:
        for release, hold in reversed(undo):
            if hold is None:
                del self._held[release]
            else:
                self._held[release] = hold
        self._list_ends()

    def _list_ends(self) -> None:
        self._ends = [(end, release) for release, (end, _) in self._held.items() if end != NEVER]
        heapify(self._ends)

    def release_all(self, but: Container[Release] = ()) -> list[Message]:
        messages = [self._let_go(each, []) for each in sorted(self._held) if each not in but]
        self.struck_early = set()
        self._list_ends()
        return messages

    def carry_over(self, strikes: set[tuple[int, Release]]) -> None:
        """These notes have been struck already. Each rings on if it is due at its tick again."""
        self.struck_early = strikes
        for tick, release in sorted(strikes):
            if hold := self._held.get(release):
                self._held[release] = tick + 1, hold[1]
        self._list_ends()


def _merged(first: Note, second: Note) -> Note:
    velocity, length = max(first.velocity, second.velocity), max(first.length, second.length)
    return Note(first.voice, first.channel, first.pitch, velocity, length, first.fraction)


def effect(data: bytes) -> tuple[Release, bool]:
    """What would release a controller (empty if it never holds), and whether this value holds."""
    kind = data[0] & 0xF0
    if kind == PITCH_BEND:
        return data[:1] + BEND_CENTRE, data[1:] != BEND_CENTRE
    if kind == CONTROL_CHANGE and data[1] in PEDALS:
        return data[:2] + b"\0", data[2] >= PEDAL_DOWN
    return b"", False


def release_of(data: bytes) -> tuple[Release, bool]:
    """The same for any message of ours, notes included."""
    if (kind := data[0] & 0xF0) in (NOTE_ON, NOTE_OFF):
        return note_off(data[0] & 0x0F, data[1]), kind == NOTE_ON
    return effect(data)
