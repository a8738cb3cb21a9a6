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
class Setting:
    """What has been asked for, from a tick on."""

    start: int
    performance: Performance
    scene: str | None = None  # None follows the song, if there is one
    tweaks: Tweaks = field(default_factory=dict)

    @classmethod
    def opening(cls, performance: Performance, scene: str | None) -> "Setting":
        """From the top, in the scene that a user named, if any."""
        setting = cls(0, performance)
        return setting.choosing(performance.find_scene(scene), BASE_SCENE) if scene else setting

    def scene_at(self, tick: int) -> tuple[str, int]:
        """The scene that plays at a tick, and the tick at which the song moves on."""
        song, meter = self.performance.song, self.performance.meter
        if self.scene is None and song:
            scene, next_bar = song.section_at(meter.position(tick).bar)
            return scene, meter.bar_start(next_bar)
        return self.scene or BASE_SCENE, NEVER

    def choosing(self, scene: str, now_playing: str) -> "Setting":
        """With another scene. The keys that it or the one before sets are no longer tweaked."""
        scenes = self.performance.scenes
        involved = [scenes[name].overrides for name in (scene, now_playing) if name in scenes]
        tweaks = self._keeping(
            lambda voice, key: all(key not in o.get(voice, ()) for o in involved)
        )
        follows_song = scene == SONG_SCENE and scene not in scenes
        return replace(self, scene=None if follows_song else scene, tweaks=tweaks)

    def reloading(self, performance: Performance) -> "Setting":
        """With a new version of the file. Scene and tweaks stay, unless the edit touched them."""
        scene = self.scene if self.scene in performance.scenes else None
        old = self.performance.scenes[scene or BASE_SCENE].voices
        new = performance.scenes[scene or BASE_SCENE].voices

        def untouched(voice: str, key: str) -> bool:
            return voice in new and getattr(new[voice].spec, key) == getattr(old[voice].spec, key)

        return Setting(self.start, performance, scene, self._keeping(untouched))

    def _keeping(self, keep: Callable[[str, str], bool]) -> Tweaks:
        return {
            voice: {key: value for key, value in keys.items() if keep(voice, key)}
            for voice, keys in self.tweaks.items()
            if any(keep(voice, key) for key in keys)
        }


class Arrangement:
    """Settings in tick order. The last may be waiting for its bar line."""

    def __init__(self, setting: Setting) -> None:
        self.settings = [setting]
        self._tweaked: dict[Voice, tuple[dict[str, Any], Voice]] = {}

    @property
    def latest(self) -> Setting:
        return self.settings[-1]

    def setting_at(self, tick: int) -> Setting:
        return next((s for s in reversed(self.settings) if s.start <= tick), self.settings[0])

    def next_bar_line(self, tick: int) -> int:
        return self.setting_at(tick).performance.meter.next_bar_line(tick)

    def span_at(self, tick: int) -> Span:
        setting = self.setting_at(tick)
        performance = setting.performance
        scene, end = setting.scene_at(tick)
        end = min([end, *(later.start for later in self.settings[1:] if later.start > tick)])
        voices = dict(performance.scenes[scene].voices)
        for name, changes in setting.tweaks.items():
            voices[name] = self._with_tweaks(voices[name], changes, performance)
        return Span(performance, scene, voices, end)

    def _with_tweaks(self, voice: Voice, changes: dict[str, Any], owner: Performance) -> Voice:
        # The same object for the same tweaks, so that readers restart only the voice that changed.
        known = self._tweaked.get(voice)
        if known is None or known[0] != changes:
            known = self._tweaked[voice] = changes, tweak(voice, changes, owner.context)
        return known[1]

    def schedule(self, setting: Setting) -> None:
        """Begin a setting at its start, in place of any that would begin there or later."""
        if setting.performance is not self.latest.performance:
            self._tweaked.clear()
        self.settings = [*(s for s in self.settings if s.start < setting.start), setting]

    def set_key(self, voice: str, key: str, value: Any, tick: int) -> None:
        """Tweak a key in every setting. The value that the scene has anyway undoes the tweak."""
        playing = self.setting_at(tick)
        own = playing.performance.scenes[playing.scene_at(tick)[0]].voices.get(voice)
        undoes = own is not None and getattr(own.spec, key) == value
        aside = INSTEAD_OF.get(key, ())
        for index, setting in enumerate(self.settings):
            if voice in setting.performance.scenes[BASE_SCENE].voices:
                keys = {k: v for k, v in setting.tweaks.get(voice, {}).items() if k not in aside}
                keys[key] = value
                if undoes and setting.scene == playing.scene:
                    del keys[key]
                self.settings[index] = replace(setting, tweaks={**setting.tweaks, voice: keys})

    def forget_before(self, tick: int) -> None:
        while len(self.settings) > 1 and self.settings[1].start <= tick:
            # From tick 0, since a locate may go back to before it began.
            self.settings = [replace(self.settings[1], start=0), *self.settings[2:]]

    def settle(self) -> None:
        """Nothing is playing, so nothing has to wait for a bar line."""
        self.settings = [replace(self.latest, start=0)]
