"""Puts right a step that has just been played, for a change that came late and counts for it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from subclockd.score.events import Control, Cut, Event, NewEnd, NoteEvent, setting_of
from subclockd.score.voices.voice import Voice


class Since(NamedTuple):
    """The tick from which a change counts, though playing may have passed it."""

    tick: int
    is_of_keys: bool = False  # Only voices that follow the keyboard hear of it.


class Step(NamedTuple):
    """One voice's events of one tick."""

    tick: int  # where they sound
    written: int
    order: int
    events: Sequence[Event]


class Corrected(list[Event]):
    """The events that have put a step right."""


_Notes = dict[tuple[int, int], tuple[Step, NoteEvent | NewEnd]]  # by channel and pitch


def corrections(
    played: Iterable[Step],
    wanted: Iterable[Step],
    since: Since,
    now: int,
    voice_of: Callable[[str | None], Voice | None],
) -> Iterator[Step]:
    """Yield what turns the steps that were played into those that should have been."""
    by_voice: defaultdict[str, tuple[list[Step], list[Step]]] = defaultdict(lambda: ([], []))
    for side, steps in enumerate((played, wanted)):
        for step in steps:
            by_voice[step.events[0].voice or ""][side].append(step)
    for name, (had, should) in by_voice.items():
        last = max([*had, *should], key=lambda step: step.written)
        written = min(last.written, now - 1)
        voice = voice_of(name)
        if since.is_of_keys and not _hears_the_chord(voice, had, written):
            should = had
        if (sent := _controls(had)) != (right := _controls(should)):
            stale = frozenset(map(setting_of, (*sent, *right)))
            yield Step(now, written, -1, [Cut(name, False, stale=stale)])
        is_clip = bool(voice and voice.spec.clip)
        events = [*_changes(name, had, should, since.tick, now, is_clip)]
        if any(type(each) is NoteEvent or not each.length for each in events):
            yield Step(now, written, last.order, Corrected(events))
        elif events:
            yield Step(now, written, last.order, events)


def _hears_the_chord(voice: Voice | None, had: list[Step], written: int) -> bool:
    """An arpeggio would stutter if each key of a spread chord put its step right again."""
    if not voice or not voice.spec.follows_keys:
        return False
    is_corrected = any(type(s.events) is Corrected and s.written == written for s in had)
    return voice.spec.keys != "arpeggio" or not is_corrected


def _changes(
    name: str, had: list[Step], should: list[Step], since: int, now: int, is_clip: bool
) -> Iterator[NoteEvent | NewEnd]:
    """Yield a new end for each note that was struck, and the latest step's missing notes."""

    def counts(step: Step) -> bool:
        return max(step.tick, step.written) >= since

    struck, right = _notes(had), _notes(should)
    latest = should if is_clip else should[-1:]
    for note, (step, event) in (struck | right).items():
        left = max(step.tick + event.length - now, 0)
        is_missing = note not in struck or struck[note][0].written < min(step.written, now - 1)
        if is_missing and left and counts(step) and step in latest and type(event) is NoteEvent:
            yield replace(event, length=left, fraction=0.0, timing_offset=now - step.written)
        elif note in struck:
            yield NewEnd(name, *note, 0 if note not in right and counts(step) else left)


def _notes(steps: Iterable[Step]) -> _Notes:
    """Return the notes that some steps have struck, and have not released again."""
    found: _Notes = {}
    for step in steps:
        for event in step.events:
            if isinstance(event, NoteEvent | NewEnd):
                found[event.channel, event.pitch] = step, event
    return {note: each for note, each in found.items() if each[1].length}


def _controls(steps: Iterable[Step]) -> list[bytes]:
    return [each.data for step in steps for each in step.events if isinstance(each, Control)]
