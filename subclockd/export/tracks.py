"""What is played, as the tracks of a MIDI file: one for each output's scenes, and one a voice.

A player takes the tracks in turn. So on one tick, order holds only within a track, or from an
earlier track to a later one.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

from msgspec.structs import replace

from subclockd.engine.messages import Timed
from subclockd.files.midi.smf_parser import Track
from subclockd.files.midi.smf_writer import DEVICE_NAME, MARKER, Event, name_event, text_event
from subclockd.score.events import is_note_off, is_note_on
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.state import LiveState
from subclockd.score.performance import Performance

_Owner = tuple[str | None, str]  # a voice or None for the scenes, and an output's name


def markers(live_state: LiveState, end: int) -> Iterator[Event]:
    """Yield a marker for each section of a song, and for each piece of a set."""
    arrangement, tick = Arrangement.unattended(live_state), 0
    while tick < end:
        own, section = arrangement.section_at(tick)
        piece, names = own.performance, [section.scene] * own.follows_the_song
        if piece.piece and tick == own.origin:
            names.insert(0, piece.title or piece.piece.path)
        if names:
            yield text_event(tick, MARKER, ": ".join(names))
        tick = section.end


def ending_at(messages: Iterable[Timed], end: int) -> Iterator[Timed]:
    """Notes end on the last bar line, and one that feel has moved past it begins a tick before."""
    held: set[tuple[object, ...]] = set()
    late: dict[tuple[object, ...], Timed] = {}
    after = []
    for message in messages:
        data = message.data
        note = (message.route.socket, data[0] & 0x0F, *data[1:2])
        if message.tick < end:
            if is_note_on(data):
                held.add(note)
            elif is_note_off(data):
                held.discard(note)
            yield message
        elif is_note_on(data):
            late.setdefault(note, message)
        else:
            after.append((note, message))
    last_strike = max((each.tick for each in late.values()), default=-1)
    for note, message in after:
        if is_note_off(message.data) and note in late and note in held:
            held.discard(note)
            yield replace(message, tick=end - 1)
        elif not is_note_off(message.data) and message.tick <= last_strike:
            yield replace(message, tick=end - 1)
    yield from (replace(each, tick=end - 1) for each in late.values())
    held.update(late)
    for note, message in after:
        if is_note_off(message.data) and note in held:
            held.discard(note)
            yield replace(message, tick=end)
        elif not is_note_off(message.data) and message.tick > last_strike:
            yield replace(message, tick=end)


class _Tracks:
    def __init__(self, performance: Performance, as_one: bool) -> None:
        self._as_one = as_one
        outputs = (each for piece in performance.pieces for each in piece.outputs.values())
        self._sockets = {each.route.name: each.route.socket for each in outputs}
        self.tracks: dict[_Owner, Track] = {}
        self._places: dict[_Owner, int] = {}
        # Whose track has each note's beginning.
        self._sounding: dict[object, _Owner] = {}
        for name, voice in performance.voices.items():
            self._add((name, voice.output))

    def _add(self, owner: _Owner) -> _Owner:
        owner = (None, "") if self._as_one else owner
        if owner not in self.tracks:
            self.tracks[owner] = track = Track()
            self._places[owner] = len(self._places)
            track.append(*name_event("scenes and keyboard" if owner[0] is None else owner[0]))
            if owner[1]:
                track.append(*text_event(0, DEVICE_NAME, owner[1]))
        return owner

    def rank(self, owner: _Owner) -> tuple[bool, int]:
        """Return a track's place in the file. The scenes' come first, as they choose the sounds."""
        return owner[0] is not None, self._places[owner]

    def add_tick(self, tick: int, messages: list[Timed]) -> None:
        placed: list[tuple[int, _Owner, bytes]] = []
        for message in messages:
            data, owner = message.data, self._add((message.voice, message.route.name))
            note = message.route.socket, data[0] & 0x0F, data[1]
            if is_note_on(data):
                self._sounding[note] = owner
            elif is_note_off(data):
                owner = self._sounding.pop(note, owner)
            placed.append((tick, owner, data))
        for at, owner, data in sorted(self._in_order(placed), key=lambda each: each[0]):
            self.tracks[owner].append(at, data)

    def _in_order(self, placed: list[tuple[int, _Owner, bytes]]) -> list[tuple[int, _Owner, bytes]]:
        """Keep each message ahead of the later ones that it bears on, whichever tracks they are in.

        A note ends a tick sooner, so that it stays whole in its own track. A controller moves to
        the earlier track, or to its own output's track of scenes if that one is another output's.
        """
        # The first owner of each channel, and of each note.
        first: dict[tuple[object, ...], _Owner] = {}
        for index, (tick, owner, data) in reversed(list(enumerate(placed))):
            channel = self._sockets.get(owner[1]), data[0] & 0x0F
            note = *channel, data[1]
            if is_note_off(data):
                if note in first and self.rank(first[note]) < self.rank(owner):
                    placed[index] = max(tick - 1, 0), owner, data
                continue
            earliest = min(owner, first.get(channel, owner), key=self.rank)
            if is_note_on(data):
                first[note] = owner
            else:
                is_same_output = earliest[1] == owner[1]
                earliest = earliest if is_same_output else self._add((None, owner[1]))
                placed[index] = tick, earliest, data
            first[channel] = earliest
        return placed


def as_tracks(
    messages: Iterable[Timed], performance: Performance, end: int, as_one: bool = False
) -> tuple[list[Track], int]:
    """Return the tracks, and the last tick, which a note may put past `end`."""
    found = _Tracks(performance, as_one)
    outputs = {output.route for piece in performance.pieces for output in piece.outputs.values()}
    wanted = (each for each in messages if each.data[0] < 0xF0 and each.route in outputs)
    for tick, together in groupby(wanted, attrgetter("tick")):
        found.add_tick(tick, list(together))
        end = max(end, tick)
    return [found.tracks[owner] for owner in sorted(found.tracks, key=found.rank)], end
