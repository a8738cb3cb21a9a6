"""Which voices play at which tick: selections, a held scene, live tweaks and the keyboard."""

from dataclasses import replace
from typing import Any, NamedTuple

from subclockd.score.events import Voice
from subclockd.score.harmony import Keys
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.selection import Section, Selection
from subclockd.score.voices.context import INSTEAD_OF
from subclockd.score.voices.tweaks import tweak

_MOST_VERSIONS = 2048


class Span(NamedTuple):
    """What plays from some tick until `end`. The voices count their own ticks from `origin`."""

    performance: Performance
    scene: str
    voices: dict[str, Voice]
    end: int
    origin: int


class Arrangement:
    """Selections in tick order. The last may be waiting for its bar line."""

    def __init__(self, selection: Selection) -> None:
        self.selections = [selection]
        self.held: dict[str, int] = {}  # scenes, the latest last, with the tick of each press
        self.keys = Keys()
        # The same object for the same changes, so that readers restart only the voice that changed.
        self._tweaked: dict[Voice, tuple[dict[str, Any], Voice]] = {}
        self._versions: dict[tuple[Voice, int, Keys | None], Voice] = {}

    @property
    def latest(self) -> Selection:
        return self.selections[-1]

    def selection_at(self, tick: int) -> Selection:
        return next((s for s in reversed(self.selections) if s.start <= tick), self.selections[0])

    def next_bar_line(self, tick: int) -> int:
        selection = self.selection_at(tick)
        return selection.bar_start(selection.bar_at(tick - 1) + (tick > selection.origin))

    def section_at(self, tick: int) -> tuple[Selection, Section]:
        """Leaving aside any scene that is held."""
        selection = self.selection_at(tick)
        section = selection.section_at(tick)
        ends = (later.start for later in self.selections[1:] if later.start > tick)
        return selection, section._replace(end=min([section.end, *ends]))

    def held_scene(self, selection: Selection) -> str | None:
        return next((s for s in reversed(self.held) if s in selection.performance.scenes), None)

    def span_at(self, tick: int) -> Span:
        selection, section = self.section_at(tick)
        performance, held = selection.performance, self.held_scene(selection)
        scene = performance.scenes[held or section.scene]
        voices = dict(scene.voices)
        for name, changes in selection.tweaks.items():
            voices[name] = self._with_tweaks(voices[name], changes, performance)
        for name, voice in voices.items():
            if voice.spec.restart == "scene" or voice.spec.keys != "off":
                bar = section.first_bar
                if held and name in scene.overrides:
                    bar = selection.bar_at(min(self.held[held], tick))
                voices[name] = self._version(voice, bar)
        return Span(performance, scene.name, voices, section.end, selection.origin)

    def _with_tweaks(self, voice: Voice, changes: dict[str, Any], owner: Performance) -> Voice:
        known = self._tweaked.get(voice)
        if known is None or known[0] != changes:
            known = self._tweaked[voice] = changes, tweak(voice, changes, owner.context)
        return known[1]

    def _version(self, voice: Voice, first_bar: int) -> Voice:
        bar = first_bar if voice.spec.restart == "scene" else 1
        keys = None if voice.spec.keys == "off" else self.keys
        if len(self._versions) > _MOST_VERSIONS:
            self._versions.clear()
        if (voice, bar, keys) not in self._versions:
            moved = voice.from_bar(bar)
            self._versions[voice, bar, keys] = moved if keys is None else moved.with_keys(keys)
        return self._versions[voice, bar, keys]

    def schedule(self, selection: Selection) -> None:
        """Begin a selection at its start, in place of any that would begin there or later."""
        if selection.performance is not self.latest.performance:
            self._tweaked.clear()
        self.selections = [*(s for s in self.selections if s.start < selection.start), selection]

    def set_key(self, voice: str, key: str, value: Any, tick: int) -> None:
        """Tweak a key wherever this piece is selected. The scene's own value undoes the tweak."""
        playing = self.selection_at(tick)
        own = playing.performance.scenes[playing.section_at(tick).scene].voices.get(voice)
        undoes = own is not None and getattr(own.spec, key) == value and not self.held
        aside = INSTEAD_OF.get(key, ())
        for index, selection in enumerate(self.selections):
            same_piece = selection.performance.piece == playing.performance.piece
            if same_piece and voice in selection.performance.scenes[BASE_SCENE].voices:
                keys = {k: v for k, v in selection.tweaks.get(voice, {}).items() if k not in aside}
                keys[key] = value
                if undoes and selection.scene == playing.scene:
                    del keys[key]
                tweaks = {**selection.tweaks, voice: keys}
                self.selections[index] = replace(selection, tweaks=tweaks)

    def forget_before(self, tick: int) -> None:
        while len(self.selections) > 1 and self.selections[1].start <= tick:
            # From tick 0, since a locate may go back to before it began.
            self.selections = [replace(self.selections[1], start=0), *self.selections[2:]]

    def settle(self) -> None:
        """Nothing is playing, so nothing has to wait for a bar line."""
        self.selections = [replace(self.latest, start=0)]

    def locate(self, tick: int) -> None:
        """A piece or a scene that began later than this now counts from the top."""
        self.settle()
        if tick < self.latest.origin:
            self.selections = [replace(self.latest, origin=0, first_bar=1)]
        elif self.latest.bar_at(tick) < self.latest.first_bar:
            self.selections = [replace(self.latest, first_bar=1)]
        self.held = {scene: min(since, tick) for scene, since in self.held.items()}
