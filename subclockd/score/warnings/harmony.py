"""Shared progressions that no voice plays, or that a song enters part of the way through."""

from collections.abc import Iterator

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake, Path
from subclockd.score.model.file import ProgressionSpec
from subclockd.score.performance import Performance, Scene
from subclockd.score.voices.voice import Voice


def progression_warnings(performance: Performance) -> Iterator[Mistake]:
    scenes = list(performance.scenes.values())
    in_fills = [voice for fill in performance.fills.values() for voice in fill.voices.values()]
    owners: dict[Path, list[Scene]] = {
        ("scenes", each.name): [each] for each in scenes if "progression" in each.shared
    }
    if performance.context.progression:
        owners[()] = [each for each in scenes if "progression" not in each.shared]
    for where, own in owners.items():
        if not any(map(_follows, (*in_fills, *(v for each in own for v in each.voices.values())))):
            fix = "it moves only voices with degrees, and with no progression of their own"
            yield Mistake((*where, "progression"), "no voice uses it", fix)
        elif where:
            yield from _entered_part_way(performance, own[0])


def _follows(voice: Voice) -> bool:
    return voice.spec.degrees is not None and not voice.spec.progression


def _entered_part_way(performance: Performance, scene: Scene) -> Iterator[Mistake]:
    given, song = scene.shared["progression"], performance.song
    chords = given if isinstance(given, ProgressionSpec) else ProgressionSpec(given)
    if chords.restart or not song:
        return
    sections = zip(song.scenes, (None, *song.scenes), (0, *song.ends), strict=False)
    for name, before, bars_before in sections:
        if name == scene.name != before and bars_before % (len(chords.degrees) * chords.bars):
            bars = f", bars = {chords.bars}" if chords.bars > 1 else ""
            fix = f'write {{ degrees = {show(chords.degrees)}{bars}, restart = "scene" }}'
            problem = f"counts from bar 1, so the song enters it part-way at bar {bars_before + 1}"
            yield Mistake(("scenes", name, "progression"), problem, fix)
            return
