"""Which voices play at which tick: the file, the chosen scene or the song, and live tweaks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from subclockd.score.events import Voice
from subclockd.score.model import BASE_SCENE, SONG_SCENE
from subclockd.score.performance import Performance
from subclockd.score.tweaks import tweak
from subclockd.score.voice_builder import INSTEAD_OF

NEVER = 2**62  # a tick

Tweaks = dict[str, dict[str, Any]]  # by voice, then key; replaced, never changed in place


class Span(NamedTuple):
    """What plays from some tick until `end`."""

    performance: Performance
    scene: str
    voices: dict[str, Voice]
    end: int


@dataclass(frozen=True)
class Selection:
    """What has been asked for, from a tick on."""

    start: int
    performance: Performance
    scene: str | None = None  # None follows the song, if there is one
    tweaks: Tweaks = field(default_factory=dict)

    @classmethod
    def opening(cls, performance: Performance, scene: str | None) -> "Selection":
        """From the top, in the scene that a user named, if any."""
        selection = cls(0, performance)
        return selection.choosing(performance.find_scene(scene), BASE_SCENE) if scene else selection

    def scene_at(self, tick: int) -> tuple[str, int]:
        """The scene that plays at a tick, and the tick at which the song moves on."""
        song, meter = self.performance.song, self.performance.meter
        if self.scene is None and song:
            scene, next_bar = song.section_at(meter.position(tick).bar)
            return scene, meter.bar_start(next_bar)
        return self.scene or BASE_SCENE, NEVER

    def choosing(self, scene: str, now_playing: str) -> "Selection":
        """With another scene. The keys that it or the one before sets are no longer tweaked."""
        scenes = self.performance.scenes
        involved = [scenes[name].overrides for name in (scene, now_playing) if name in scenes]
        tweaks = self._keeping(
            lambda voice, key: all(key not in o.get(voice, ()) for o in involved)
        )
        follows_song = scene == SONG_SCENE and scene not in scenes
        return replace(self, scene=None if follows_song else scene, tweaks=tweaks)

    def reloading(self, performance: Performance) -> "Selection":
        """With a new version of the file. Scene and tweaks stay, unless the edit touched them."""
        scene = self.scene if self.scene in performance.scenes else None
        old = self.performance.scenes[scene or BASE_SCENE].voices
        new = performance.scenes[scene or BASE_SCENE].voices

        def untouched(voice: str, key: str) -> bool:
            return voice in new and getattr(new[voice].spec, key) == getattr(old[voice].spec, key)

        return Selection(self.start, performance, scene, self._keeping(untouched))

    def _keeping(self, keep: Callable[[str, str], bool]) -> Tweaks:
        return {
            voice: {key: value for key, value in keys.items() if keep(voice, key)}
            for voice, keys in self.tweaks.items()
            if any(keep(voice, key) for key in keys)
        }


class Arrangement:
    """Selections in tick order. The last may be waiting for its bar line."""

    def __init__(self, selection: Selection) -> None:
        self.selections = [selection]
        self._tweaked: dict[Voice, tuple[dict[str, Any], Voice]] = {}

    @property
    def latest(self) -> Selection:
        return self.selections[-1]

    def selection_at(self, tick: int) -> Selection:
        return next((s for s in reversed(self.selections) if s.start <= tick), self.selections[0])

    def origin_at(self, tick: int) -> int:
        return 0

    def next_bar_line(self, tick: int) -> int:
        return self.selection_at(tick).performance.meter.next_bar_line(tick)

    def span_at(self, tick: int) -> Span:
        selection = self.selection_at(tick)
        performance = selection.performance
        scene, end = selection.scene_at(tick)
        end = min([end, *(later.start for later in self.selections[1:] if later.start > tick)])
        voices = dict(performance.scenes[scene].voices)
        for name, changes in selection.tweaks.items():
            voices[name] = self._with_tweaks(voices[name], changes, performance)
        return Span(performance, scene, voices, end)

    def _with_tweaks(self, voice: Voice, changes: dict[str, Any], owner: Performance) -> Voice:
        # The same object for the same tweaks, so that readers restart only the voice that changed.
        known = self._tweaked.get(voice)
        if known is None or known[0] != changes:
            known = self._tweaked[voice] = changes, tweak(voice, changes, owner.context)
        return known[1]

    def schedule(self, selection: Selection) -> None:
        """Begin a selection at its start, in place of any that would begin there or later."""
        if selection.performance is not self.latest.performance:
            self._tweaked.clear()
        self.selections = [*(s for s in self.selections if s.start < selection.start), selection]

    def set_key(self, voice: str, key: str, value: Any, tick: int) -> None:
        """Tweak a key in every selection. The value that the scene has anyway undoes the tweak."""
        playing = self.selection_at(tick)
        own = playing.performance.scenes[playing.scene_at(tick)[0]].voices.get(voice)
        undoes = own is not None and getattr(own.spec, key) == value
        aside = INSTEAD_OF.get(key, ())
        for index, selection in enumerate(self.selections):
            if voice in selection.performance.scenes[BASE_SCENE].voices:
                keys = {k: v for k, v in selection.tweaks.get(voice, {}).items() if k not in aside}
                keys[key] = value
                if undoes and selection.scene == playing.scene:
                    del keys[key]
                self.selections[index] = replace(
                    selection, tweaks={**selection.tweaks, voice: keys}
                )

    def forget_before(self, tick: int) -> None:
        while len(self.selections) > 1 and self.selections[1].start <= tick:
            # From tick 0, since a locate may go back to before it began.
            self.selections = [replace(self.selections[1], start=0), *self.selections[2:]]

    def settle(self) -> None:
        """Nothing is playing, so nothing has to wait for a bar line."""
        self.selections = [replace(self.latest, start=0)]
