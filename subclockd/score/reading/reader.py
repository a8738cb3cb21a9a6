"""Reads one output's events in tick order, and can step back over what it has read.

Each voice is a stream with its next tick in a heap, so the cost follows the steps that are due.
"""

from collections.abc import Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import chain, islice
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from subclockd.score.events import NEVER, Control, Cut, Event, Moved, NoteEvent, Stream
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.layers import Span
from subclockd.score.reading.chase import chased_notes
from subclockd.score.reading.passages import Passage
from subclockd.score.reading.settings import moved_in, sent_by
from subclockd.score.route import Route
from subclockd.score.voices.voice import Voice, feel_reach

# Tick, place in the file, a serial number that keeps ties stable, events, and the stream to
# go on with (None once the entry has been read and put back).
Entry = tuple[int, int, int, Sequence[Event], Any]


_NONE = frozenset[bytes]()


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
    entry: object = None  # differs between two entries into a scene
    muted: frozenset[str] = frozenset()  # by a scene or a fill
    moved: Mapping[str, Moved] = {}
    push: int = 0  # the most ticks by which any of them sounds early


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

    @property
    def next_tick(self) -> int:
        heap, end = self._heap, self._playing.end
        return heap[0][0] if heap and heap[0][0] < end else end

    @property
    def next_sound(self) -> int:
        """Nothing that has yet to be read can sound before this tick."""
        playing = self._playing
        tick = playing.end - self.reach  # The next voices may have any feel.
        if self._heap and (own := self._heap[0][0] - playing.push) < tick:
            return own
        return tick

    def has_feel_for_keys(self, tick: int) -> bool:
        """Whether a voice that follows the keyboard may sound away from where it is written."""
        voices = self._arrangement.span_at(tick).voices.values()
        return any(each.spec.follows_keys and (each.groove or each.spec.nudge) for each in voices)

    def playing(self, name: str | None) -> Voice | None:
        member = self._playing.members.get(name or "")
        return member.voice if member else None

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
                stream, _ = member.events(tick), voice.longest_note  # `chase` will ask for that.
                opened = _Opened(member, tick, chain(list(islice(stream, 2)), stream))
            self._opened[name] = opened

    def _open(self, name: str, member: _PlayingVoice, tick: int) -> Stream:
        opened = self._opened.pop(name, None)
        return opened.stream if opened and opened.serves(member, tick) else member.events(tick)

    def _audible(self, span: Span) -> Iterator[tuple[int, str, Voice]]:
        for order, (name, voice) in enumerate(span.voices.items()):
            if span.is_audible(name) and span.route_of(voice) == self._route:
                yield order, name, voice

    def refresh(self, tick: int, by_hand: bool = True) -> None:
        """Look at the arrangement again at a tick, because it has changed."""
        self._prepared_for, self.reach = None, max(self.reach, self._arrangement.feel_reach)
        if tick < self._playing.end:
            self._playing = self._playing._replace(end=tick, by_hand=by_hand)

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
                late += _overtaken(members[name], before.voice, tick)
            else:
                members[name] = _PlayingVoice(order, voice, span.origin, 0, lanes)
        end = min(span.end, self._resumes_at) if tick < self._resumes_at else span.end
        entry = span.performance.piece, span.origin, span.section[:2]
        muted = frozenset(name for name, voice in span.without_knobs.items() if voice.spec.mute)
        moved = moved_in(span, self._route)
        push = max((each.voice.push for each in members.values()), default=0)
        self._playing = _PlayingVoices(members, end, False, entry, muted, moved, push)
        self.reach = max(self.reach, feel_reach({each.voice.groove for each in members.values()}))
        left = [entry for entry in self._heap if entry[1] not in kept]
        self._heap = [entry for entry in self._heap if entry[1] in kept]
        heapify(self._heap)
        for name, member in members.items():
            if member.order not in kept:
                self._queue(member.order, self._open(name, member, tick))
        events: list[Event] = [*self._cuts(span, old, tick)]
        coming_in = [n for n in members if tick == self._resumes_at or n not in old.members]
        if coming_in and tick >= self._resumes_at and tick > span.origin:
            here = Passage.around(self._arrangement, tick, has_jumped=tick == self._resumes_at)
            for name in coming_in:
                events += chased_notes(here, name, tick, name in old.muted and name not in muted)
        return events + late, left

    def _cuts(self, span: Span, old: _PlayingVoices, tick: int) -> Iterator[Cut]:
        """Yield what becomes of the notes and the settings of each voice that has changed."""
        new = self._playing
        # The old scene's voices may have overwritten what the new one sent ahead of its line.
        is_on_a_line = old.entry not in (None, new.entry)
        sent = sent_by(span.performance.scenes[span.scene], self._route) if is_on_a_line else _NONE
        for name in {**old.members, **new.members, **old.moved, **new.moved}:
            before, member = old.members.get(name), new.members.get(name)
            lets_go = before is not None and (not member or _lets_go(before, member, tick))
            stale = sent & before.voice.settings if before and sent else _NONE
            if member and old.entry and (not before or (lets_go and member.voice.spec.clip)):
                stale |= member.voice.settings
            moved = new.moved.get(name, frozenset())
            has_moved = moved != old.moved.get(name, frozenset())
            if lets_go or stale or has_moved:
                yield Cut(name, lets_go, moved if has_moved else None, stale)


def _overtaken(member: _PlayingVoice, earlier: Voice, tick: int) -> Iterator[Event]:
    """Yield, late, the last hit that a knob has moved to behind the playhead."""
    own = tick - member.origin
    steps = [
        each for each in member.voice.overtaken_step(earlier, own, member.first_step) if each[1]
    ]
    for at, events in steps[-1:]:
        for event in (each for each in events if not isinstance(each, Cut)):
            late = replace(event, timing_offset=event.timing_offset - (own - at))
            yield delayed(late, -late.timing_offset) if late.timing_offset < 0 else late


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
    starts_afresh = was.clip and len({e.origin + e.voice.cycle_at(0)[0] for e in (old, new)}) > 1
    if starts_afresh and new.voice.cycle_at(tick - new.origin)[0] == tick - new.origin:
        return True
    return bool(moved) or (was.clip, was.track, old.lanes) != (now.clip, now.track, new.lanes)
