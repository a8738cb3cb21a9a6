"""A piece, for use from Python. It gives what `render` gives."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from subclockd.engine.messages import Timed
from subclockd.errors import InputError
from subclockd.files.performance.loaded import Loaded
from subclockd.files.performance.loading import load_performance
from subclockd.files.text import as_typed
from subclockd.offline.render import render
from subclockd.score.events import is_note_off, is_note_on
from subclockd.score.live.state import LiveState
from subclockd.score.performance import Performance
from subclockd.score.reading.playlist import Playlist, playlist, whole_bars

if TYPE_CHECKING:
    import mido


class Note(NamedTuple):
    voice: str
    ticks: int  # where the note sounds, at 960 ticks to a quarter note
    seconds: float
    pitch: int
    velocity: int
    length: int  # in ticks


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ValueError("\n".join(error.lines)) from None


def paired(messages: Iterable[Timed]) -> Iterator[tuple[Timed, Timed]]:
    """Yield each note-on with its note-off, in the order struck."""
    struck: deque[list[Timed]] = deque()
    sounding: dict[object, list[Timed]] = {}
    for message in messages:
        if not ((is_on := is_note_on(message.data)) or is_note_off(message.data)):
            continue
        key = message.route.socket, message.data[0] & 0x0F, message.data[1]
        if ended := sounding.pop(key, None):
            ended.append(message)
        if is_on:
            sounding[key] = [message]
            struck.append(sounding[key])
        while struck and len(struck[0]) == 2:
            on, off = struck.popleft()
            yield on, off


class Piece:
    """A piece from `load` or `loads`.

    Of a set list, it is the first piece and all that follow by themselves.
    """

    def __init__(self, performance: Performance) -> None:
        self._performance = performance

    def _plan(self, bars: int | None, scene: str | None) -> tuple[LiveState, Playlist]:
        if bars is not None and (type(bars) is not int or bars < 1):
            raise ValueError(f"bars must be a whole number from 1, not {bars!r}")
        with _as_value_error():
            live_state = LiveState.opening(self._performance, scene)
        return live_state, playlist(live_state, bars or whole_bars(live_state))

    def notes(self, bars: int | None = None, scene: str | None = None) -> Iterator[Note]:
        """Yield the notes of four bars by default, or of a song once through."""
        live_state, plan = self._plan(bars, scene)
        return (
            Note(on.voice or "", on.tick, on.seconds, on.data[1], on.data[2], off.tick - on.tick)
            for on, off in paired(render(live_state, plan.tempo, plan.end))
        )

    def midi_file(self, bars: int | None = None, scene: str | None = None) -> "mido.MidiFile":
        """Return a type 1 MIDI file, with a track for each voice."""
        from subclockd.export.tracks import as_tracks, ending_at, markers  # mido is slow to import.
        from subclockd.files.midi.smf_writer import smf_in_memory

        live_state, (end, meter, tempo) = self._plan(bars, scene)
        messages = ending_at(render(live_state, tempo, end, is_whole=True), end)
        tracks, _ = as_tracks(messages, self._performance, end)
        with _as_value_error():
            return smf_in_memory(
                self._performance.title, [*tracks], tempo, meter, end, markers(live_state, end)
            )


def _piece(loaded: Loaded) -> Piece:
    for notice in loaded.notices:
        warnings.warn(notice, stacklevel=3)
    return Piece(loaded.performance)


def load(path: str | PathLike[str]) -> Piece:
    """Read a performance file or a set list. The ValueError has every mistake, one a line."""
    with _as_value_error():
        loaded = load_performance(Path(path))
    return _piece(loaded)


def loads(text: str) -> Piece:
    """Read the text of a performance file.

    Any clip that it names is found from the current folder.
    """
    path = Path("<text>")
    with _as_value_error():
        loaded = load_performance(path, drafts={path: as_typed(text.encode(), path)})
    return _piece(loaded)
