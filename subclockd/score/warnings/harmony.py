"""Shared progressions that no voice plays."""

from collections.abc import Iterator

from subclockd.score.checking.mistakes import Mistake, Path
from subclockd.score.performance import Performance
from subclockd.score.scene import Scene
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


def _follows(voice: Voice) -> bool:
    return voice.spec.degrees is not None and not voice.spec.progression
