"""The notes that should still be sounding where a voice comes in, and are struck again there."""

from collections.abc import Iterator

from msgspec.structs import replace

from subclockd.score.events import NoteEvent
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.reading.passages import Passage
from subclockd.timebase.ticks import TICKS_PER_QUARTER, TICKS_PER_WHOLE

_SIXTEENTH = TICKS_PER_QUARTER // 4


def chased_notes(
    here: Passage, name: str, tick: int, is_written_entry: bool
) -> Iterator[NoteEvent]:
    """With `is_written_entry`, it is a scene or a fill that has just unmuted the voice."""
    voice = here.span.voices[name]
    if not (chase := voice.spec.chase) and (chase is False or voice.spec.once or is_written_entry):
        return
    versions = [voice, here.earlier.scene.voices[name]] if here.earlier else [voice]
    if (longest := max(each.longest_note for each in versions)) < TICKS_PER_WHOLE and not chase:
        return
    for written, note in _latest_notes(here, name, tick, int(tick - longest)):
        left = written + note.timing_offset + note.length - tick
        is_drone = note.length >= TICKS_PER_WHOLE and note.channel != DRUM_CHANNEL
        is_chased = left >= _SIXTEENTH if chase else is_drone and left >= TICKS_PER_QUARTER
        if written < tick and left < note.length and is_chased:
            yield replace(note, length=left, fraction=0.0, timing_offset=0)


def _latest_notes(
    here: Passage, name: str, tick: int, earliest: int
) -> Iterator[tuple[int, NoteEvent]]:
    """Yield a clip's recent notes, or the latest hit of a voice with steps."""
    for passage in here.going_back():
        voice, origin = passage.span.voices[name], passage.span.origin
        # Where a scene unmutes it, playing through would have chased too.
        comes_in = not (passage.earlier and passage.earlier.span.is_audible(name))
        start = earliest if comes_in and voice.spec.chase else max(passage.start, earliest)
        end = min(passage.end, tick + 1)
        found = voice.latest(NoteEvent, start - origin, end - origin, tick + 1 - origin)
        yield from ((origin + at, note) for at, note in found)
        if (found and not voice.spec.clip) or start == earliest or not passage.holds_on(name):
            return
