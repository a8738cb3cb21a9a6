"""Reads one output's events in tick order, and can step back over what it has read.

Each voice is a stream with its next tick in a heap, so the cost follows the steps that are due.
"""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from subclockd.score.events import NEVER, Control, Cut, Event, NoteEvent, Stream
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.layers import Span
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.reading.controllers import borrowed_in, handovers
from subclockd.score.route import Route
from subclockd.score.voices.voice import Voice, feel_reach
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE

# Tick, place in the file, a serial number that keeps ties stable, events, and the stream to
# go on with (None once the entry has been read and put back).
Entry = tuple[int, int, int, Sequence[Event], Any]


_SIXTEENTH = TICKS_PER_QUARTER // 4


class _PlayingVoice(NamedTuple):
    order: int
    voice: Voice
    origin: int
    first_step: int = 0
    # The voice's controllers as the file has them, whatever a knob has done.
    lanes: object = None

    def events(self, tick: int) -> Stream:
        stream = self.voice.events(max(tick - self.origin, 0), self.first_step)
        return ((at + self.origin, events) for at, events in stream) if self.origin else stream


class _PlayingVoices(NamedTuple):
    """The voices that play until `end`."""

    members: dict[str, _PlayingVoice]
    end: int
    by_hand: bool = False  # It ends because of a live change, not at a bar line.
    since: int | None = None  # The change counts from this earlier tick.
    entry: object = None  # differs between two entries into a scene
    muted: frozenset[str] = frozenset()  # by a scene or a fill


class _Opened(NamedTuple):
    """A voice's stream, begun before it was needed."""

    member: _PlayingVoice
    tick: int
    stream: Stream

    def serves(self, member: _PlayingVoice, tick: int) -> bool:
        own = self.member
        is_same = own.voice is member.voice and own.first_step == member.first_step
        return is_same and (own.origin, self.tick) == (member.origin, tick)


class TickEvents(Struct, frozen=True, gc=False):
    events: list[Event]
    entries: list[Entry]
    played_before: _PlayingVoices | None
    left: Sequence[Entry] = ()  # the entries of the voices that left or changed here


class Reader:
    def __init__(self, arrangement: Arrangement, route: Route) -> None:
        self._arrangement = arrangement
        self._route = route
        self._heap: list[Entry] = []
        self._serial = 0
        self._playing = _PlayingVoices({}, NEVER)
        self._opened: dict[str, _Opened] = {}
        self._prepared_for: int | None = None
        self._resumes_at = 0
        self.reach = 0  # the most ticks by which a note may sound away from where it is written
        self.borrowers: set[str] = set()  # each voice that has ever borrowed a controller

    @property
    def next_tick(self) -> int:
        heap, end = self._heap, self._playing.end
        return heap[0][0] if heap and heap[0][0] < end else end

    def plays(self, voice: str) -> bool:
        return voice in self._playing.members

    def locate(self, tick: int, is_early: bool = False) -> None:
        """Go on from a tick. If it `is_early`, begin with what feel may delay past that tick."""
        self._heap, self._prepared_for, self._resumes_at = [], None, tick
        self.reach = max(self.reach, self._arrangement.feel_reach)
        self._playing = _PlayingVoices({}, max(tick - self.reach * is_early, 0))

    def chase_at(self, tick: int) -> None:
        """Have the next change of voices, if it is at this tick, chase as a locate does."""
        self._resumes_at = tick

    def prepare(self, tick: int) -> None:
        """While stopped, do the work that would hold up the first notes, if they are at `tick`."""
        if tick == self._prepared_for:
            return
        self._prepared_for = tick
        span, before, self._opened = self._arrangement.span_at(tick), self._opened, {}
        for order, name, voice in self._audible(span):
            member, opened = _PlayingVoice(order, voice, span.origin), before.get(name)
            if not (opened and opened.serves(member, tick)):
                stream = member.events(tick)
                opened = _Opened(member, tick, chain(list(islice(stream, 2)), stream))
            self._opened[name] = opened

    def _open(self, name: str, member: _PlayingVoice, tick: int) -> Stream:
        opened = self._opened.pop(name, None)
        return opened.stream if opened and opened.serves(member, tick) else member.events(tick)

    def _audible(self, span: Span) -> Iterator[tuple[int, str, Voice]]:
        for order, (name, voice) in enumerate(span.voices.items()):
            is_silent = voice.spec.mute or name in span.resting
            if not is_silent and span.performance.outputs[voice.output].route == self._route:
                yield order, name, voice

    def refresh(self, tick: int, since: int | None = None) -> None:
        """Look at the arrangement again at `tick`, because it has changed, perhaps `since` a past
        tick.
        """
        self._prepared_for, self.reach = None, max(self.reach, self._arrangement.feel_reach)
        missed = since if since is not None and since < tick else None
        if tick < self._playing.end or (tick == self._playing.end and missed is not None):
            self._playing = self._playing._replace(end=tick, by_hand=True, since=missed)

    def take(self, tick: int) -> TickEvents:
        """Return the events at a tick, in the file's order. The tick is at most `next_tick`."""
        earlier = self._playing if tick == self._playing.end else None
        events, left = self._change_voices(tick) if earlier else ([], ())
        entries, heap = [], self._heap
        while heap and heap[0][0] == tick:
            entry = heappop(heap)
            entries.append(entry)
            events += entry[3]
            if entry[4] is not None:
                self._queue(entry[1], entry[4])
        return TickEvents(events, entries, earlier, left)

    def put_back(self, readings: Sequence[TickEvents]) -> None:
        """Undo the latest readings."""
        for reading in reversed(readings):
            for entry in reading.entries:
                heappush(self._heap, (*entry[:4], None))
            if reading.played_before:
                self._undo_change(reading.played_before, reading.left)

    def _undo_change(self, earlier: _PlayingVoices, left: Sequence[Entry]) -> None:
        """Go back to the earlier voices. The later ones' streams are kept for the next plan."""
        by_order: dict[int, list[Entry]] = {}
        for entry in sorted(self._heap):
            by_order.setdefault(entry[1], []).append(entry)
        for name, member in self._playing.members.items():
            if member is not earlier.members.get(name):
                entries = by_order.pop(member.order)
                stream = chain([(each[0], each[3]) for each in entries], entries[-1][4])
                self._opened[name] = _Opened(member, earlier.end, stream)
        self._playing, self._heap = earlier, [*left, *chain(*by_order.values())]
        heapify(self._heap)

    def _queue(self, order: int, stream: Stream) -> None:
        tick, events = next(stream)
        self._serial += 1
        heappush(self._heap, (tick, order, self._serial, events, stream))

    def _change_voices(self, tick: int) -> tuple[list[Event], Sequence[Entry]]:
        """Return the events that the change causes, and the entries of the voices that leave."""
        span, old = self._arrangement.span_at(tick), self._playing
        members, kept, late = {}, set(), list[Event]()
        for order, name, voice in self._audible(span):
            before, lanes = old.members.get(name), span.without_knobs[name].spec.cc
            if before and before.voice is voice and before.origin == span.origin:
                members[name] = before
                kept.add(order)
            elif before and old.by_hand and before.origin == span.origin <= tick:
                fresh = voice.first_fresh_step(before.voice, tick - span.origin, before.first_step)
                members[name] = _PlayingVoice(order, voice, span.origin, fresh, lanes)
                if old.since is None:
                    late += _overtaken(members[name], before.voice, tick)
            else:
                members[name] = _PlayingVoice(order, voice, span.origin, 0, lanes)
        end = min(span.end, self._resumes_at) if tick < self._resumes_at else span.end
        entry = span.performance.piece, span.origin, span.section[:2]
        muted = frozenset(name for name, voice in span.without_knobs.items() if voice.spec.mute)
        self._playing = _PlayingVoices(members, end, entry=entry, muted=muted)
        self.reach = max(self.reach, feel_reach(each.voice.groove for each in members.values()))
        left = [entry for entry in self._heap if entry[1] not in kept]
        self._heap = [entry for entry in self._heap if entry[1] in kept]
        heapify(self._heap)
        for name, member in members.items():
            if member.order not in kept:
                self._queue(member.order, self._open(name, member, tick))
        events = self._cuts(span, old, tick)
        for name, member in members.items() if tick >= self._resumes_at else ():
            before = None if tick == self._resumes_at else old.members.get(name)
            events += _chased(member, before, tick, name in old.muted and name not in muted)
        events += late
        for name, member in members.items() if old.since is not None else ():
            before, since = old.members.get(name), old.since or 0
            # What has gone stays gone, but a voice that was silent there still gets its entry.
            if not (before and any(_missed(before, since, tick))):
                events += _missed(member, since, tick)
        return events, left

    def _cuts(self, span: Span, old: _PlayingVoices, tick: int) -> list[Event]:
        """End what the voices that have left or changed were holding, and return controllers."""
        members, self.borrowers = (
            self._playing.members,
            self.borrowers | {*borrowed_in(span, self._route)},
        )
        is_on_a_line = old.entry != self._playing.entry
        before_the_line = [each.voice for each in old.members.values()] if is_on_a_line else None
        handed = handovers(span, self._route, self.borrowers, before_the_line)
        cuts: list[Event] = [
            Cut(name, True, handed.pop(name, None))
            for name, before in old.members.items()
            if name not in members or _lets_go(before, members[name], tick)
        ]
        return cuts + [Cut(name, False, each) for name, each in handed.items()]


def _chased(
    member: _PlayingVoice, before: _PlayingVoice | None, tick: int, is_written_entry: bool
) -> list[Event]:
    """Return what a voice that comes in at a tick would have left set and sounding there."""
    voice, own = member.voice, tick - member.origin
    if own <= 0:
        return []
    if before:  # It plays on, but a knob may have left one of a clip's controllers.
        return voice.at(own).settings_at(own) if before.voice.spec.cc != voice.spec.cc else []
    spec, voice = voice.spec, voice.at(own)
    may_drone = not (spec.once or is_written_entry) and voice.longest_note >= TICKS_PER_WHOLE
    events = voice.settings_at(own)
    chases = may_drone if spec.chase is None else spec.chase
    for written, note in voice.notes_held_at(own) if chases else ():
        left = written + note.timing_offset + note.length - own
        is_drone = note.length >= TICKS_PER_WHOLE and note.channel != DRUM_CHANNEL
        is_chased = left >= _SIXTEENTH if spec.chase else is_drone and left >= TICKS_PER_QUARTER
        if left < note.length and is_chased:
            events.append(replace(note, length=left, fraction=0.0, timing_offset=0))
    return events


def _overtaken(member: _PlayingVoice, earlier: Voice, tick: int) -> Iterator[Event]:
    """Yield, late, the last hit that a knob has moved to behind the playhead."""
    own = tick - member.origin
    steps = [
        each for each in member.voice.overtaken_step(earlier, own, member.first_step) if each[1]
    ]
    return _played_late(steps[-1:], own)


def _missed(voice: _PlayingVoice, since: int, tick: int) -> Iterator[Event]:
    """Yield a voice's events from `since`, to be played late at `tick`, and shortened to match."""
    return _played_late(takewhile(lambda step: step[0] < tick, voice.events(since)), tick)


def _played_late(steps: Iterable[tuple[int, Sequence[Event]]], tick: int) -> Iterator[Event]:
    for at, events in steps:
        for event in events:
            if not isinstance(event, Cut):
                event = replace(event, timing_offset=event.timing_offset - (tick - at))
                event = delayed(event, -event.timing_offset) if event.timing_offset < 0 else event
            yield event


def delayed(event: Event, ticks: int) -> Event:
    """Delay an event. A note still ends when it would have, unless that leaves less than half."""
    if isinstance(event, NoteEvent):
        length = max(event.length - ticks, event.length // 2, 1)
        return replace(
            event, length=length, fraction=0.0, timing_offset=event.timing_offset + ticks
        )
    return (
        replace(event, timing_offset=event.timing_offset + ticks)
        if isinstance(event, Control)
        else event
    )


def _lets_go(old: _PlayingVoice, new: _PlayingVoice, tick: int) -> bool:
    """Whether the new voice might never lift a pedal or end a note that the old one holds."""
    if old is new:
        return False
    was, now = old.voice.spec, new.voice.spec
    moved = (was.clip or was.cc) and was.channel != now.channel
    first, next_first = (each.origin + each.voice.cycle_at(0)[0] for each in (old, new))
    starts_afresh = was.clip and first != next_first
    if starts_afresh and new.voice.cycle_at(tick - new.origin)[0] == tick - new.origin:
        return True
    return bool(moved) or (was.clip, was.track, old.lanes) != (now.clip, now.track, new.lanes)
