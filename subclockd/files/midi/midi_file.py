"""A MIDI file as music: its tempo, its meter, and its ticks in seconds and in ours."""

from collections.abc import Iterator
from functools import cached_property
from heapq import merge
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from subclockd.errors import InputError, find_name
from subclockd.files.disk import read_bytes
from subclockd.files.midi.smf_parser import TEMPO, TIME_SIGNATURE, Track, parse_smf
from subclockd.timebase.meter import COMMON_TIME, DENOMINATORS, MOST_BEATS, TimeSignature
from subclockd.timebase.tempo import TempoMap, nearest_tick, tick_to_beat
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE, divide

LIMIT_MIB = 32
DEFAULT_TEMPO = 500_000  # microseconds per quarter
_MOST_WARNINGS = 8
_SHORTEST_BEAT = TICKS_PER_WHOLE // 32


class MidiFile:
    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path
        self._warnings, self._warned = warnings, 0
        damage: list[str] = []
        try:
            data = read_bytes(path, LIMIT_MIB, "a MIDI file")
            self.division, self.tracks = parse_smf(data, damage)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        for problem in damage:
            self.warn(problem)
        self.tempo = TempoMap(self._tempo_points())

    def warn(self, problem: str) -> None:
        self._warned += 1
        if self._warned <= _MOST_WARNINGS:
            self._warnings.append(f"{self.path}: {problem}")

    @property
    def end(self) -> int:
        return max(track.end for track in self.tracks)

    def seconds(self, file_tick: int) -> float:
        if self.division.frames:
            return file_tick / self.division.ticks_per_second
        return self.tempo.seconds_at(tick_to_beat(file_tick, self.division.ticks))

    def tick(self, file_tick: int) -> int:
        """Convert a tick of the file to 960 to the quarter."""
        if self.division.frames:
            return nearest_tick(self.tempo.beat_at(self.seconds(file_tick)))
        return divide(file_tick * TICKS_PER_QUARTER, self.division.ticks)

    def find_tracks(self, wanted: int | str) -> list[Track]:
        names = [track_name(track) for track in self.tracks]
        if isinstance(wanted, str) and (wanted in names or not wanted.isdecimal()):
            name = find_name(wanted, filter(None, names), "track")
            return [track for track, own in zip(self.tracks, names, strict=True) if own == name]
        if not 1 <= int(wanted) <= len(self.tracks):
            raise InputError(f"track = {wanted}: {self.path} has tracks 1 to {len(self.tracks)}")
        return [self.tracks[int(wanted) - 1]]

    def _timing_events(self, kind: int) -> Iterator[tuple[int, bytes]]:
        """Yield the tempo or meter events of all tracks.

        Of several at one tick, only the last counts.
        """
        tracks = (map(track.event, track.timing) for track in self.tracks if track.timing)
        events = (event for event in merge(*tracks, key=itemgetter(0)) if event[1][1] == kind)
        for tick, at_tick in groupby(events, key=itemgetter(0)):
            *_, (_, data) = at_tick
            yield tick, data[2:]

    def _tempo_points(self) -> Iterator[tuple[float, float]]:
        beat, seconds, tick, quarter = 1.0, 0.0, 0, DEFAULT_TEMPO / 1e6
        yield beat, seconds
        for at, data in self._timing_events(TEMPO):
            microseconds = int.from_bytes(data[:3])
            if not microseconds or len(data) < 3:
                self.warn(f"the tempo at tick {at} is 0 or incomplete, so it is ignored")
                continue
            if self.division.frames:
                elapsed = (at - tick) / self.division.ticks_per_second
            else:
                elapsed = (at - tick) / self.division.ticks * quarter
            if seconds + elapsed > seconds and beat + elapsed / quarter > beat:
                beat, seconds, tick = beat + elapsed / quarter, seconds + elapsed, at
                yield beat, seconds
            quarter = microseconds / 1e6
        # A long last segment, so that its slope survives rounding.
        beats = max(beat, seconds / quarter, 1024)
        yield beat + beats, seconds + beats * quarter

    @cached_property
    def meter(self) -> dict[int, TimeSignature]:
        """Return the time signatures by bar. One that comes in mid-bar cuts that bar short."""
        changes = {1: COMMON_TIME}
        bar, start, current = 1, 0, COMMON_TIME
        for at, data in self._timing_events(TIME_SIGNATURE):
            signature = None
            if len(data) >= 2 and data[1] <= 8:
                signature = _signature(data[0] * (TICKS_PER_WHOLE >> data[1]), 2 ** data[1])
            if signature is None:
                self.warn(f"the time signature at tick {at} is not one from 1/1 to 255/32: ignored")
                continue
            beats = divide(self.tick(at) - start, _SHORTEST_BEAT)
            bars, rest = divmod(beats * _SHORTEST_BEAT, current.bar_ticks)
            if rest and signature == current:
                continue
            bar, start = bar + bars, start + bars * current.bar_ticks
            if short := _signature(rest, current.denominator):
                changes[bar] = short
                bar, start = bar + 1, start + rest
            if short or signature != current:
                changes[bar] = current = signature
        return changes


def _signature(bar_ticks: int, denominator: int) -> TimeSignature | None:
    """Return a bar of that length, in the given beats if they fit, else in smaller ones."""
    for each in DENOMINATORS:
        beats, rest = divmod(bar_ticks, TICKS_PER_WHOLE // each)
        if each >= min(denominator, 32) and not rest and 1 <= beats <= MOST_BEATS:
            return TimeSignature((beats,), each)
    return None


def track_name(track: Track) -> str:
    try:
        return track.name.decode().strip("\0 ")
    except UnicodeDecodeError:
        return track.name.decode("cp1252", errors="replace").strip("\0 ")
