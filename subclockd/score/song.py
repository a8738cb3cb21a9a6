"""The song: its sections in order, and the ones at which each voice starts afresh."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Final

from subclockd.score.scene import Scene
from subclockd.score.voices.music import music_of

SHARED_CHORDS: Final = None  # This stands in place of a voice's name, for the shared progression.


@dataclass(frozen=True)
class Song:
    scenes: tuple[str, ...]
    ends: tuple[int, ...]  # the bars played by the end of each section
    ending: str
    starts: Mapping[str | None, Sequence[int]]  # by voice, the sections that start it, from 0

    def _place(self, bar: int) -> tuple[int, int]:
        """Return the lap and the section of a bar, both from 0."""
        if self.ending != "loop" and bar > self.ends[-1]:
            return 0, len(self.ends) - 1
        lap, into = divmod(bar - 1, self.ends[-1])
        return lap, bisect_right(self.ends, into)

    def _first_bar(self, lap: int, section: int) -> int:
        return lap * self.ends[-1] + (self.ends[section - 1] if section else 0) + 1

    def section_at(self, bar: int) -> tuple[str, int, int | None]:
        """Return the scene of a bar, the first bar of its section, and that of the next, if any."""
        lap, section = self._place(bar)
        following = self._first_bar(lap, section + 1)
        return (
            self.scenes[section],
            self._first_bar(lap, section),
            following if following > bar else None,
        )

    def last_starts(self, bar: int) -> dict[str | None, int]:
        """Return the bar from which each voice counts, if the song has started it afresh."""
        (lap, section), found = self._place(bar), {}
        for name, sections in self.starts.items():
            if passed := bisect_right(sections, section):
                found[name] = self._first_bar(lap, sections[passed - 1])
            elif lap:
                found[name] = self._first_bar(lap - 1, sections[-1])
        return found


def fresh_starts(sections: Sequence[Scene]) -> dict[str | None, list[int]]:
    """Return the sections at which each voice starts afresh. The last comes before the first."""
    music = cache(music_of)

    @cache
    def new_between(before: Scene, scene: Scene) -> set[str | None]:
        changed = {*before.overrides, *scene.overrides}
        new: set[str | None] = {
            name for name in changed if music(before.voices[name]) != music(scene.voices[name])
        }
        return new if _chords(before) == _chords(scene) else {*new, SHARED_CHORDS}

    starts: defaultdict[str | None, list[int]] = defaultdict(list)
    unheard = {name for name, voice in sections[0].voices.items() if voice.spec.mute}
    for number, scene in enumerate(sections):
        entering = {name for name in unheard if not scene.voices[name].spec.mute}
        unheard -= entering
        for name in {*entering, *new_between(sections[number - 1], scene)}:
            if name is SHARED_CHORDS or not scene.voices[name].copied:  # A copy follows its source.
                starts[name].append(number)
    return dict(starts)


def _chords(scene: Scene) -> object:
    chords = scene.context.chords
    return chords and (chords.degrees, chords.bars)
