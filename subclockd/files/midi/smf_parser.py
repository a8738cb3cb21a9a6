"""The bytes of a Standard MIDI File.

mido is not used here. It misreads frame timing, unknown meta events and running status after
SysEx, refuses unknown chunks and RIFF wrappers, and needs hundreds of bytes for each event.
"""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import length_hint

from subclockd.files.midi.division import Division
from subclockd.score.events import CHANNEL_PRESSURE, NOTE_ON, PROGRAM_CHANGE

META, SYSEX, SYSEX_ESCAPE = 0xFF, 0xF0, 0xF7
TRACK_NAME, END_OF_TRACK, TEMPO, SMPTE_OFFSET, TIME_SIGNATURE = 0x03, 0x2F, 0x51, 0x54, 0x58

_MOST_TRACKS = 65535
_STRAY_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # live messages that some programs leave in files


def byte_table(test: Callable[[int], object]) -> bytes:
    """Build a table for `bytes.translate`, with 1 wherever the test holds."""
    return bytes(bool(test(byte)) for byte in range(256))


_IS_NOTE_ON, _IS_NOT_0 = byte_table(lambda status: status & 0xF0 == NOTE_ON), byte_table(bool)
_IS_CHANNEL = byte_table(lambda status: status < SYSEX)
_IS_SHORT = byte_table(lambda status: status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE))


@dataclass
class Track:
    """A track's events in columns, as there may be millions.

    A meta event is FF, its type and its data.
    """

    name: bytes = b""
    end: int = 0
    ticks: "array[int]" = field(default_factory=lambda: array("q"))
    statuses: bytearray = field(default_factory=bytearray)
    firsts: bytearray = field(default_factory=bytearray)
    seconds: bytearray = field(default_factory=bytearray)
    timing: "array[int]" = field(default_factory=lambda: array("I"))  # tempos and signatures
    # Meta and SysEx events: their indexes, and their bytes end to end.
    _long: "array[int]" = field(default_factory=lambda: array("I"))
    _ends: "array[int]" = field(default_factory=lambda: array("I", [0]))
    _data: bytearray = field(default_factory=bytearray)

    @property
    def notes(self) -> int:
        return self.strikes().count(1)

    @property
    def plays(self) -> bool:
        return 1 in self.statuses.translate(_IS_CHANNEL)

    def strikes(self) -> bytes:
        """Return a byte for each event, which is 1 if it is a note-on."""
        on, loud = self.statuses.translate(_IS_NOTE_ON), self.seconds.translate(_IS_NOT_0)
        return (int.from_bytes(on) & int.from_bytes(loud)).to_bytes(len(on))

    def append(self, tick: int, data: bytes) -> None:
        status, first, second = data[:3].ljust(3, b"\0")
        if status >= SYSEX:
            self._long.append(len(self.ticks))
            self._data += data
            self._ends.append(len(self._data))
        self.ticks.append(tick)
        self.statuses.append(status)
        self.firsts.append(first)
        self.seconds.append(second)

    def event(self, index: int) -> tuple[int, bytes]:
        status = self.statuses[index]
        if status >= SYSEX:
            long = bisect_left(self._long, index)
            return self.ticks[index], bytes(self._data[self._ends[long] : self._ends[long + 1]])
        data = bytes((status, self.firsts[index], self.seconds[index]))
        return self.ticks[index], data[: 3 - _IS_SHORT[status]]

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        return map(self.event, range(len(self.ticks)))


def parse_smf(data: bytes, warnings: list[str]) -> tuple[Division, list[Track]]:
    """Raises ValueError if it is no MIDI file. Damage further in is a warning."""
    if not data:
        raise ValueError("the file is empty")
    at = data.find(b"MThd", 0, 4096 if data.startswith(b"RIFF") else 4)
    if at < 0:
        raise ValueError('this is not a MIDI file: it does not start with "MThd"')
    header_length = int.from_bytes(data[at + 4 : at + 8])
    if len(data) < at + 14 or header_length < 6:
        raise ValueError("the file is cut off in its header")
    kind, promised, word = (int.from_bytes(data[n : n + 2]) for n in range(at + 8, at + 14, 2))
    division = Division.from_header(word)
    tracks: list[Track] = []
    at += 8 + header_length
    while at + 8 <= len(data) and len(tracks) < _MOST_TRACKS:
        name, length = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8])
        if name == b"MTrk":
            # The tracks of a type 2 file follow one another.
            track = Track(end=tracks[-1].end if kind == 2 and tracks else 0)
            problem = _parse_track(data[at + 8 : at + 8 + length], track)
            if problem or at + 8 + length > len(data):
                warnings.append(
                    f"track {len(tracks) + 1} {problem or 'is cut off'}; "
                    f"keeping the {track.notes} notes before that"
                )
            tracks.append(track)
        at += 8 + length
    if not tracks:
        raise ValueError("the file has no tracks; it may be cut off")
    if len(tracks) < promised:
        warnings.append(f"the file is cut off: it has {len(tracks)} of its {promised} tracks")
    return division, tracks


def _quantity(stream: Iterator[int], value: int = 0, most_bytes: int = 4) -> int:
    for _ in range(most_bytes):
        byte = next(stream)
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
    raise ValueError


def _parse_track(data: bytes, track: Track) -> str | None:
    """Read a track's events, and return what was wrong with it, if anything.

    The loop may run ten million times, so it avoids calling Python functions.
    """
    stream = iter(data)
    more, add_tick, add_status = stream.__next__, track.ticks.append, track.statuses.append
    add_first, add_second = track.firsts.append, track.seconds.append
    tick = done = track.end
    running = short = 0
    try:
        for delta in stream:
            if delta > 0x7F:
                byte = more()
                delta = (delta & 0x7F) << 7 | byte & 0x7F
                if byte > 0x7F:
                    delta = _quantity(stream, delta, 2)
            tick += delta
            first = more()
            if first > 0x7F:
                if first >= SYSEX:
                    # Running status outlives these. The standard says not, but files rely on it.
                    ended, done = _parse_system(stream, first, tick, track), tick
                    if ended:
                        break
                    continue
                running, short, first = first, _IS_SHORT[first], more()
            second = 0 if short else more()
            if first > 0x7F or second > 0x7F or not running:
                raise ValueError
            add_tick(tick)
            add_status(running)
            add_first(first)
            add_second(second)
            done = tick
    except StopIteration:
        return "is cut off"
    except ValueError:
        return f"is damaged {len(data) - length_hint(stream)} bytes in"
    finally:
        track.end = done
    return None


def _parse_system(stream: Iterator[int], status: int, tick: int, track: Track) -> bool:
    """Whether it was the end of the track."""
    if status not in (META, SYSEX, SYSEX_ESCAPE):
        bytes(islice(stream, _STRAY_DATA_BYTES.get(status, 0)))
        return False
    kind = next(stream) if status == META else None
    length = _quantity(stream)
    if len(body := bytes(islice(stream, length))) < length:
        raise StopIteration
    if kind == END_OF_TRACK:
        return True
    if kind in (TEMPO, TIME_SIGNATURE):
        track.timing.append(len(track.ticks))
    if kind == TRACK_NAME and not track.name:
        track.name = body
    track.append(tick, bytes((status,) if kind is None else (status, kind)) + body)
    return False
