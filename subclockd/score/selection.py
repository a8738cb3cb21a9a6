"""What has been asked for: a piece, a scene and knob values, from a tick on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from subclockd.score.events import NEVER
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE
from subclockd.score.performance import Performance

Tweaks = dict[str, dict[str, Any]]  # by voice, then key; replaced, never changed in place


class Section(NamedTuple):
    """One entry into a scene."""

    scene: str
    first_bar: int
    end: int  # the tick at which the song moves on


@dataclass(frozen=True)
class Selection:
    start: int
    performance: Performance
    scene: str | None = None  # None follows the song, if there is one
    tweaks: Tweaks = field(default_factory=dict)
    origin: int = 0  # the tick of the piece's bar 1, which in a set need not be the master's
    first_bar: int = 1  # of the scene

    @classmethod
    def opening(cls, performance: Performance, scene: str | None) -> "Selection":
        """From the top, in the scene that a user named, if any."""
        selection = cls(0, performance)
        return selection.choosing(performance.find_scene(scene), BASE_SCENE) if scene else selection

    def bar_at(self, tick: int) -> int:
        return self.performance.meter.position(max(tick - self.origin, 0)).bar

    def bar_start(self, bar: int) -> int:
        return self.origin + self.performance.meter.bar_start(bar)

    def section_at(self, tick: int) -> Section:
        if self.scene is None and (song := self.performance.song):
            scene, first_bar, next_bar = song.section_at(self.bar_at(tick))
            return Section(scene, first_bar, self.bar_start(next_bar))
        # After a Stop, a scene that was waiting may begin before its bar.
        return Section(self.scene or BASE_SCENE, min(self.first_bar, self.bar_at(tick)), NEVER)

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

        return replace(self, performance=performance, scene=scene, tweaks=self._keeping(untouched))

    def _keeping(self, keep: Callable[[str, str], bool]) -> Tweaks:
        return {
            voice: {key: value for key, value in keys.items() if keep(voice, key)}
            for voice, keys in self.tweaks.items()
            if any(keep(voice, key) for key in keys)
        }
