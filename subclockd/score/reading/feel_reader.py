"""Reads events where they sound, which by a nudge or a groove is not where they are written.

Scenes, fills and mutes go by where a note is written. So the plain reader runs ahead, by as much as
any note can be early, and what it reads waits here for its time.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import takewhile
from typing import NamedTuple

from msgspec.structs import replace

from subclockd.score.events import NEVER, Cut, Event
from subclockd.score.reading.correction import Since, Step, corrections
from subclockd.score.reading.reader import Entry, Reader, TickEvents, delayed
from subclockd.timebase.ticks import TICKS_PER_QUARTER

# This many ticks are read at a time, so that reading is seldom a moment of its own.
_BATCH = TICKS_PER_QUARTER // 2
_FAR = NEVER // 2
_MEMORY = 3 * TICKS_PER_QUARTER  # No recall goes further back.
_MOST_PLAYED = 1024  # steps, which is more than all the voices play within `late_ms`
_FIRST = -1  # This stands in place of a voice's order in the file.


class LateStep(NamedTuple):
    """One voice's events that are written before an end, and sound so many ticks `past` it."""

    past: int
    order: int
    events: Sequence[Event]
    written: int


class _Correction(NamedTuple):
    since: Since
    first: int  # All that is written from here on is read again.
    tick: int  # What it puts right sounds here.
    played: list[Step]


class FeelReader:
    """Reads events where they sound.

    Its entries are the plain reader's, with the written tick last.
    """

    def __init__(self, written: Reader) -> None:
        self.until = NEVER  # Nothing that is written from here on is read.
        self._written = written
        self._heap: list[Entry] = []
        self._serial = 0
        self._earliest = 0  # Nothing can sound before this tick any more.
        self._readings: deque[tuple[int, TickEvents]] = deque()
        # Notes that have sounded away from their written ticks.
        self._pushed: set[tuple[str | None, int]] = set()
        # The timing offset of each voice's last note.
        self._timing_offsets: dict[str | None, int] = {}
        self._cuts: dict[str | None, Entry] = {}
        self._played: deque[Entry] = deque(maxlen=_MOST_PLAYED)
        self._correction: _Correction | None = None
        # While a correction is being read, these are the steps that should have been played.
        self._wanted: list[Step] | None = None

    @property
    def next_tick(self) -> int:
        heap, tick = self._heap, self._written.next_sound
        if self.until != NEVER and self._written.next_tick >= self.until:
            tick = NEVER
        elif tick < self._earliest:
            tick = self._earliest
        elif tick > _FAR:
            tick = NEVER
        return heap[0][0] if heap and heap[0][0] < tick else tick

    def locate(self, tick: int, resumes: bool = False) -> None:
        """Go to a tick. If that `resumes` a pause, a note that sounded early is not repeated."""
        self._heap, self._earliest = [], tick
        self._pushed = self._pushed if resumes else set()
        self._correction = self._wanted = None
        for memory in (self._readings, self._timing_offsets, self._cuts, self._played):
            memory.clear()
        self._written.locate(tick, is_early=True)

    def take_late_notes(self, end: int) -> list[LateStep]:
        """Take out what is written before a tick, and has been moved onto it or past it."""
        late = [e for e in sorted(self._heap) if e[4] < end <= e[0] and type(e[3][0]) is not Cut]
        self._heap = [each for each in self._heap if each not in late]
        heapify(self._heap)
        return [
            LateStep(tick - end, order, events, written) for tick, order, _, events, written in late
        ]

    def note_sounded(self, steps: Iterable[LateStep]) -> None:
        self._pushed.update((each.events[0].voice, each.written) for each in steps)

    def wrap(self, tick: int, late: Iterable[LateStep]) -> None:
        """Go on from a loop's start, with the delayed notes from its own end and no others."""
        self._written.locate(tick)
        for step in late:
            self._serial += 1
            heappush(
                self._heap, (tick + step.past, step.order, self._serial, step.events, tick - 1)
            )

    def prepare(self, tick: int) -> None:
        self._written.prepare(max(tick - self._written.reach, 0))

    def refresh(self, tick: int, since: Since | None = None) -> None:
        """Read again all that is written from a tick on, and put right what was played `since`."""
        self._correction = correction = self._correction_for(tick, since)
        self._wanted = [] if correction else None
        first = correction.first if correction else tick
        undone: deque[TickEvents] = deque()
        while self._readings and self._readings[-1][0] >= first:
            undone.appendleft(self._readings.pop()[1])
        if undone:
            self._written.put_back(undone)
            entries = (entry for _, reading in self._readings for entry in reading.entries)
            kept = {entry[3][0].voice: entry[3][0] for entry in entries if entry[3]}
            self._timing_offsets = {
                voice: last.timing_offset
                for voice, last in kept.items()
                if not isinstance(last, Cut)
            }
        self._heap = [entry for entry in self._heap if entry[4] < first]
        heapify(self._heap)
        self._earliest, self._cuts = tick, {}
        is_on_a_line = correction and first < tick and not correction.since.is_of_keys
        self._written.refresh(first, by_hand=not is_on_a_line)

    def _correction_for(self, tick: int, since: Since | None) -> _Correction | None:
        reach, last = self._written.reach, self._correction
        asked = [since] if since and since.tick < tick + reach else []
        asked += [last.since] if last and last.tick >= tick else []  # It has yet to sound.
        if not asked:
            return None
        since = Since(min(each.tick for each in asked), all(each.is_of_keys for each in asked))
        # A chord goes by where a step sounds, which may be later than it is written.
        is_felt = since.is_of_keys and self._written.has_feel_for_keys(min(tick, since.tick))
        first = max(min(tick, since.tick - reach * is_felt), 0)
        recent = takewhile(lambda entry: entry[0] >= first - reach, reversed(self._played))
        played = [Step(e[0], e[4], e[1], e[3]) for e in recent if e[4] >= first][::-1]
        played = [step for step in played if type(step.events[0]) is not Cut]
        self._pushed -= {(step.events[0].voice, step.written) for step in played}
        return _Correction(since, first, tick, played)

    def _correct(self, correction: _Correction, wanted: list[Step]) -> None:
        self._wanted = None
        since, _, tick, played = correction
        self._pushed |= {(s.events[0].voice, s.written) for s in wanted if s.written >= tick}
        for step in corrections(played, wanted, since, tick, self._written.playing):
            self._serial += 1
            heappush(self._heap, (tick, step.order, self._serial, step.events, step.written))

    def take(self, tick: int) -> TickEvents:
        """Return the events that sound at a tick, in the file's order."""
        if self._written.next_sound <= tick:
            # Just after a locate or a change, notes are waiting, so as little is read as can be.
            self._read_up_to(tick + min(_BATCH, tick - self._earliest), tick)
        if self._wanted is not None and self._correction:
            self._correct(self._correction, self._wanted)
        events: list[Event] = []
        entries, heap = [], self._heap
        while heap and heap[0][0] == tick:
            entries.append(entry := heappop(heap))
            events += entry[3]
            if (written := entry[4]) > tick:
                self._pushed.add((entry[3][0].voice, written))
        self._played += entries
        return TickEvents(events, entries, None)

    def put_back(self, readings: Sequence[TickEvents]) -> None:
        for entry in (entry for reading in readings for entry in reading.entries):
            heappush(self._heap, entry)
            self._pushed.discard((entry[3][0].voice, entry[4]))
            if self._played:
                self._played.pop()

    def _read_up_to(self, last: int, now: int) -> None:
        reader, readings = self._written, self._readings
        while reader.next_sound <= last and (written := reader.next_tick) < self.until:
            readings.append((written, reading := reader.take(written)))
            if reading.played_before:  # The voices change here.
                from_voices = sum(len(entry[3]) for entry in reading.entries)
                for event in reading.events[: len(reading.events) - from_voices]:
                    self._place(_FIRST, [event], written)
            for entry in reading.entries:
                if entry[3]:
                    self._place(entry[1], entry[3], written)
        if readings and readings[0][0] < now - 2 * _MEMORY:
            while readings and readings[0][0] < now - _MEMORY:
                readings.popleft()
            self._pushed = {each for each in self._pushed if each[1] >= now - _MEMORY}

    def _place(self, order: int, events: Sequence[Event], written: int) -> None:
        """Queue one voice's events of one tick, which all have the same timing offset."""
        first = events[0]
        if isinstance(first, Cut):
            self._place_cut(first, written)
            return
        voice, tick = first.voice, written + first.timing_offset
        self._timing_offsets[voice] = first.timing_offset
        if self._pushed and (voice, written) in self._pushed:
            return
        if tick < self._earliest:
            if self._wanted is not None and self._is_past(voice, written):
                self._wanted.append(Step(tick, written, order, events))
                return
            if written < self._earliest:
                return
            events = [delayed(each, self._earliest - tick) for each in events]
            tick = self._earliest
        if self._cuts and (cut := self._cuts.pop(voice, None)) and tick < cut[0]:
            self._move(cut, tick)  # It is for the notes before this one.
        self._serial += 1
        heappush(self._heap, (tick, order, self._serial, events, written))

    def _is_past(self, voice: str | None, written: int) -> bool:
        played = self._correction.played if self._correction else ()
        return written < self._earliest or any(
            (step.events[0].voice, step.written) == (voice, written) for step in played
        )

    def _place_cut(self, cut: Cut, written: int) -> None:
        """Queue a voice's end. A mute by hand is at once, and one on a bar line is as late as its
        last note.
        """
        tick = max(written + max(self._timing_offsets.get(cut.voice, 0), 0), self._earliest)
        if cut.lets_go and written == self._earliest and not self._written.playing(cut.voice):
            tick, self._heap = written, [e for e in self._heap if e[3][0].voice != cut.voice]
            heapify(self._heap)
        if cut.lets_go and written < self._earliest and (voice := self._written.playing(cut.voice)):
            cut = replace(cut, stale=cut.stale | voice.settings)  # It may have a pedal down since.
        self._serial += 1
        self._cuts[cut.voice] = entry = tick, _FIRST, self._serial, [cut], written
        heappush(self._heap, entry)

    def _move(self, entry: Entry, tick: int) -> None:
        self._heap = [(tick, *each[1:]) if each is entry else each for each in self._heap]
        heapify(self._heap)
