"""The live changes, as plain data. Each turns one selection into the next."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from subclockd.score.controls.targets import CLOCK_OWNER, OUTPUT_OWNER, SETTINGS, TOP, target_of
from subclockd.score.live.drafts import Tables
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.live.selection import Selection
from subclockd.score.model.values import SONG_SCENE, Wait
from subclockd.score.performance import Performance


@dataclass(frozen=True)
class Change:
    kind: ClassVar[str]

    @property
    def subject(self) -> Hashable:
        """A change replaces a waiting one with the same subject."""
        return self.kind

    @property
    def names(self) -> tuple[str, ...]:
        return ()

    @property
    def is_of_the_piece(self) -> bool:
        """Whether it names a scene, a fill or a voice."""
        return bool(self.names)

    def fits(self, performance: Performance) -> bool:
        """Whether what it names is there."""
        return True

    def waits_for(self, asked: Wait | None) -> Wait | None:
        return asked

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection


@dataclass(frozen=True)
class _Named(Change):
    name: str

    @property
    def subject(self) -> Hashable:
        return self.kind, self.name

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)


class ChooseScene(_Named):
    kind = "scene"

    @property
    def subject(self) -> Hashable:
        return self.kind

    def fits(self, performance: Performance) -> bool:
        is_song = self.name == SONG_SCENE and performance.song is not None
        return is_song or self.name in performance.scenes

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.choosing(self.name, tick)


class Fire(_Named):
    kind = "fire"

    def fits(self, performance: Performance) -> bool:
        return self.name in performance.fills

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.firing(self.name, tick)


class Hold(_Named):
    kind = "hold"

    def fits(self, performance: Performance) -> bool:
        return self.name in performance.fills or self.name in performance.scenes

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.holding(self.name, tick)


class LetGo(_Named):
    kind = "hold"  # so that it calls off a hold that has not begun

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.letting_go(self.name, tick)


@dataclass(frozen=True)
class SetKeys(Change):
    """A knob, a mute or a tempo."""

    kind = "set"
    owner: str  # a voice, "clock", "outputs.NAME" or `TOP`
    keys: Mapping[str, Any]

    @property
    def subject(self) -> Hashable:
        return "set", self.owner, *self.keys

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(target_of(self.owner, key) for key in self.keys)

    @property
    def is_of_the_piece(self) -> bool:
        return SETTINGS.isdisjoint(self.keys)

    def fits(self, performance: Performance) -> bool:
        if self.is_of_the_piece:
            return self.owner == TOP or self.owner in performance.voices
        output = self.owner.removeprefix(OUTPUT_OWNER)
        return self.owner == CLOCK_OWNER or output in performance.outputs

    def waits_for(self, asked: Wait | None) -> Wait | None:
        """A device comes back only on a bar line."""
        return "bar" if self.keys.get("clock") and not isinstance(asked, int) else asked

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.tweaked(self.owner, self.keys, tick)


@dataclass(frozen=True)
class Restore(Change):
    """A voice's tweaks as they once were."""

    kind = "restore"
    voice: str
    tweaks: Mapping[str, Any]

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.with_tweaks({**selection.tweaks, self.voice: dict(self.tweaks)})


@dataclass(frozen=True)
class Audition(Change):
    """Plays a voice as the page's draft has it."""

    kind = "audition"
    voice: str
    tables: Tables

    @property
    def subject(self) -> Hashable:
        return self.kind, self.voice

    def apply(self, selection: Selection, tick: int) -> Selection:
        return selection.drafting(self.voice, self.tables)


class Record(SetKeys):
    kind = "record"

    @property
    def subject(self) -> Hashable:
        return self.kind, self.owner


@dataclass(frozen=True)
class Solo(Change):
    kind = "solo"
    voices: tuple[str, ...]  # none ends it

    @property
    def names(self) -> tuple[str, ...]:
        return self.voices

    def fits(self, performance: Performance) -> bool:
        return not self.voices or any(name in performance.voices for name in self.voices)

    def apply(self, selection: Selection, tick: int) -> Selection:
        return replace(selection, solo=frozenset(self.voices & selection.performance.voices.keys()))


class Stop(Change):
    kind = "stop"


@dataclass(frozen=True)
class Chord(Change):
    """What has been played on the keyboard since the last one."""

    kind = "chord"
    played: KeyboardState

    def apply(self, selection: Selection, tick: int) -> Selection:
        return replace(selection, keyboard=selection.keyboard.then(self.played, tick))


@dataclass(frozen=True)
class ChoosePiece(Change):
    kind = "piece"
    performance: Performance
    is_new_file: bool = False  # and so no piece of the set that is playing
    is_stopped: bool = False  # perhaps in mid-bar, so it begins on the next bar line

    @property
    def names(self) -> tuple[str, ...]:
        piece = self.performance.piece
        return (piece.path if piece else self.performance.title,)

    @property
    def is_of_the_piece(self) -> bool:
        return False

    def fits(self, performance: Performance) -> bool:
        return self.is_new_file or performance.counterpart(self.performance.piece) is not None

    def apply(self, selection: Selection, tick: int) -> Selection:
        if self.is_new_file and not self.performance.set_list:  # it keeps the position
            return selection.beginning(self.performance, selection.origin)
        piece = self.performance
        if not self.is_new_file:
            piece = selection.performance.counterpart(piece.piece) or piece  # after a reload
        origin = selection.next_line(tick, "bar") if self.is_stopped else tick
        return selection.beginning(piece, origin)


@dataclass(frozen=True)
class Reload(Change):
    kind = "reload"
    performance: Performance

    def apply(self, selection: Selection, tick: int) -> Selection:
        if same := self.performance.counterpart(selection.performance.piece):
            return selection.reloading(same, tick)
        return selection.beginning(self.performance, tick)
