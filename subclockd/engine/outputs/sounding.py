"""What one output is holding: notes, pedals and pitch bends. All that goes down comes up.

A note or a pedal that several voices hold comes up when the last of them lets go.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cache
from heapq import heapify, heappop, heappush
from typing import Any

from subclockd.score.events import (
    ALL_NOTES_OFF,
    ALL_SOUND_OFF,
    BEND_CENTRE,
    CONTROL_CHANGE,
    NEVER,
    NOTE_OFF,
    NOTE_ON,
    PEDAL_DOWN,
    PEDALS,
    PITCH_BEND,
    Control,
    Cut,
    Event,
    IfChanged,
    NewEnd,
    NoteEvent,
    setting_of,
)
from subclockd.score.performance import Performance
from subclockd.score.route import Output

# Each thing that can be held is known by the message that releases it.
Release = bytes
Message = tuple[str | None, bytes]  # the voice and the bytes
_Hold = tuple[int, str | None]  # the tick at which it ends, and its voice
Undo = list[tuple[dict[Any, Any], Any, Any]]  # a table, a key, and what that held or None

SUSTAIN = 64


@cache
def note_off(channel: int, pitch: int) -> Release:
    return bytes((NOTE_OFF | channel, pitch, 0))


def playable(performance: Performance, output: str) -> set[Release]:
    """Return a note-off for every note that any scene can strike on an output."""
    return {note_off(*key) for key in performance.pitches(output)}


def silence(releases: Iterable[Release], pedals: Container[int] = PEDALS) -> list[bytes]:
    """Return a panic. Note-offs come first, as some synths ignore the controllers."""
    numbers = (*[SUSTAIN] * (SUSTAIN in pedals), ALL_NOTES_OFF, ALL_SOUND_OFF)
    controllers = (
        bytes((CONTROL_CHANGE | channel, n, 0)) for channel in range(16) for n in numbers
    )
    return [*sorted(releases), *controllers]


class Sounding:
    def __init__(self) -> None:
        self.pedals: tuple[int, ...] = PEDALS
        self.named: Container[int] = ()
        # All that was ever held, for a device that may have missed a release.
        self.touched: set[Release] = set()
        self.dropped = 0
        # Notes struck at the end of a loop, ahead of the wrap.
        self.struck_early: set[tuple[int, Release]] = set()
        self.ever_set: set[bytes] = set()  # each setting that has been sent
        self.from_thru: dict[bytes, bytes] = {}  # the keyboard's last message for each controller
        self._held: dict[Release, tuple[_Hold, ...]] = {}
        self._ends: list[tuple[int, Release]] = []

    def take_up(self, output: Output) -> None:
        self.pedals, self.named = output.pedals, output.named

    @property
    def held(self) -> Iterable[Release]:
        return self._held

    @property
    def next_end(self) -> int:
        ends = self._ends
        while ends:
            end, release = ends[0]
            for hold in self._held.get(release, ()):
                if hold[0] == end:
                    return end
            heappop(ends)  # The note was struck again, or cut.
        return NEVER

    def play(self, tick: int, events: Sequence[Event], late: bool, undo: Undo) -> list[Message]:
        """Return one tick's note-offs, controllers and note-ons.

        When `late`, return only releases.
        """
        messages: list[Message] = []
        ends, held = self._ends, self._held
        while ends and ends[0][0] <= tick:
            end, release = heappop(ends)
            holds = held.get(release, ())
            if len(holds) > 1:
                messages += self._leave(release, [each for each in holds if each[0] > end], undo)
            elif holds and holds[0][0] == end:
                messages.append(self._let_go(release, undo))
        if not events:
            return messages
        notes: dict[Release, NoteEvent] = {}
        doubles: list[NoteEvent] = []
        controls: list[Control] = []
        endings: list[Cut | NewEnd] = []
        for event in events:
            if type(event) is NoteEvent:
                if (release := note_off(event.channel, event.pitch)) in notes:
                    doubles.append(event)
                else:
                    notes[release] = event
            elif isinstance(event, Control):
                controls.append(event)
            elif not isinstance(event, NoteEvent):
                endings.append(event)
        if endings:
            messages += self._end(tick, endings, undo)
        if self.struck_early:
            for release in [each for each in notes if (tick, each) in self.struck_early]:
                note = notes.pop(release)
                if release in held:
                    self._hold(release, (tick + note.length, note.voice), undo)
        if late:
            self.dropped += len(notes)
            notes = {}
        for release in notes:
            if release in held:
                messages.append((held[release][0][1], release))
        if controls:
            messages += self.control(controls, late, undo)
        for release, note in notes.items():
            self._hold(release, (tick + note.length, note.voice), undo)
            velocity = (
                self._double(release, note, doubles, tick, undo) if doubles else note.velocity
            )
            messages.append((note.voice, bytes((NOTE_ON | note.channel, note.pitch, velocity))))
        return messages

    def _double(
        self, release: Release, note: NoteEvent, others: list[NoteEvent], tick: int, undo: Undo
    ) -> int:
        """Notes that are struck together are one, which each holds. Returns the higher velocity."""
        lengths, velocity = {note.voice: note.length}, note.velocity
        for other in others:
            if (other.channel, other.pitch) == (note.channel, note.pitch):
                lengths[other.voice] = max(lengths.get(other.voice, 0), other.length)
                velocity = max(velocity, other.velocity)
                self._hold(release, (tick + lengths[other.voice], other.voice), undo)
        return velocity

    def _end(self, tick: int, endings: list[Cut | NewEnd], undo: Undo) -> Iterator[Message]:
        """Let go of what the voices that are cut hold, but for each note that has a new end."""
        lengths = {
            (each.voice, note_off(each.channel, each.pitch)): each.length
            for each in endings
            if type(each) is NewEnd
        }
        cut = {each.voice for each in endings if type(each) is Cut and each.lets_go}
        for name in dict.fromkeys(each.voice for each in endings):
            for release, holds in sorted(self._held.items()) if name in cut or lengths else ():
                others, left = [e for e in holds if e[1] != name], lengths.get((name, release))
                if len(others) < len(holds) and left:
                    self._hold(release, (tick + left, name), undo)
                elif len(others) < len(holds) and (left == 0 or name in cut):
                    yield from self._leave(release, others, undo)

    def control(self, controls: list[Control], late: bool, undo: Undo) -> Iterator[Message]:
        for control in controls:
            voice, data = control.voice, control.data
            release, holds = effect(data, self.pedals)
            if release in self._held and not holds:
                if others := self._other_holds(release, voice):
                    self._leave(release, others, undo)
                    continue
                self._let_go(release, undo)
            elif late and not isinstance(data, IfChanged):
                continue
            elif holds:
                self._hold(release, (NEVER, voice), undo)
            self.ever_set.add(setting_of(data))
            yield voice, data

    def _other_holds(self, release: Release, voice: str | None) -> list[_Hold]:
        """Return the other voices' holds on a note or a pedal.

        A bend, or a send, has only its last sender.
        """
        if voice is None or release[0] >= PITCH_BEND:
            return []
        return [each for each in self._held[release] if each[1] not in (voice, None)]

    def _hold(self, release: Release, hold: _Hold, undo: Undo) -> None:
        undo.append((self._held, release, before := self._held.get(release)))
        self._held[release] = (*self._other_holds(release, hold[1]), hold) if before else (hold,)
        self.touched.add(release)
        if hold[0] != NEVER:
            heappush(self._ends, (hold[0], release))

    def _leave(self, release: Release, others: list[_Hold], undo: Undo) -> list[Message]:
        """Leave something to its other holders, or with none let it go."""
        if not others:
            return [self._let_go(release, undo)]
        undo.append((self._held, release, self._held[release]))
        self._held[release] = tuple(others)
        return []

    def _let_go(self, release: Release, undo: Undo) -> Message:
        holds = self._held.pop(release)
        undo.append((self._held, release, holds))
        return holds[0][1], release

    def revert(self, undo: Undo) -> None:
        for table, key, before in reversed(undo):
            if before is None:
                del table[key]
            else:
                table[key] = before
        self._list_ends()

    def _list_ends(self) -> None:
        holds = ((end, release) for release, each in self._held.items() for end, _ in each)
        self._ends = [each for each in holds if each[0] != NEVER]
        heapify(self._ends)

    def release_all(self, but: Container[Release] = ()) -> list[Message]:
        messages = [self._let_go(each, []) for each in sorted(self._held) if each not in but]
        self.struck_early = set()
        self._list_ends()
        return messages

    def carry_over(self, strikes: set[tuple[int, Release]]) -> None:
        """Note that these notes were struck already.

        Each rings on if it is due at its tick again.
        """
        self.struck_early = strikes
        for tick, release in sorted(strikes):
            if holds := self._held.get(release):
                self._held[release] = ((tick + 1, holds[-1][1]),)
        self._list_ends()


def effect(data: bytes, pedals: Container[int]) -> tuple[Release, bool]:
    """Return what would release a controller (empty if it never holds), and whether this value
    holds.
    """
    kind = data[0] & 0xF0
    if kind == PITCH_BEND:
        return data[:1] + BEND_CENTRE, data[1:] != BEND_CENTRE
    if kind == CONTROL_CHANGE and data[1] in pedals:
        return data[:2] + b"\0", data[2] >= PEDAL_DOWN
    return b"", False


def release_of(data: bytes, pedals: Container[int]) -> tuple[Release, bool]:
    """Return what would release any message, a note too, and whether this one holds."""
    if (kind := data[0] & 0xF0) in (NOTE_ON, NOTE_OFF):
        return note_off(data[0] & 0x0F, data[1]), kind == NOTE_ON and data[2] > 0
    return effect(data, pedals)
