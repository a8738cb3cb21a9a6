"""What is played, as the tracks of a MIDI file: one for each voice."""

from collections.abc import Iterable

from subclockd.engine.messages import Timed
from subclockd.files.midi.smf_parser import Track
from subclockd.files.midi.smf_writer import name_event
from subclockd.score.performance import Performance


def as_tracks(
    messages: Iterable[Timed], performance: Performance, end: int, as_one: bool = False
) -> tuple[list[Track], int]:
    """And the last tick, which a note may put past `end`."""
    tracks: dict[str | None, Track] = {}

    def track_of(voice: str | None) -> Track:
        voice = None if as_one else voice
        if voice not in tracks:
            tracks[voice] = Track()
            tracks[voice].append(*name_event("scenes and keyboard" if voice is None else voice))
        return tracks[voice]

    for name in performance.voices:
        track_of(name)
    outputs = {output.route for piece in performance.pieces for output in piece.outputs.values()}
    for message in messages:
        if message.data[0] < 0xF0 and message.route in outputs:
            track_of(message.voice).append(message.tick, message.data)
            end = max(end, message.tick)
    return list(tracks.values()), end
