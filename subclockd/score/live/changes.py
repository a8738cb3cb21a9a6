"""The live changes, as plain data. Each turns one live state into the next."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from subclockd.score.controls.targets import CLOCK_OWNER, OUTPUT_OWNER, SETTINGS, TOP, target_of
from subclockd.score.live.carrying_over import after_reload, in_piece, in_scene, with_draft
from subclockd.score.live.drafts import Tables
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.live.muting import muting
from subclockd.score.live.reverting import (
    as_in_the_file,
    in_both_layers,
    reverted,
    with_temporary,
    without_temporary,
)
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import SONG_SCENE, Wait
from subclockd.score.performance import Performance
from subclockd.score.voices.acceleration import EarlierRatios


@dataclass(frozen=True)
class Change:
    kind: ClassVar[str]

    @property
    def is_by_hand(self) -> bool:
        """Whether `temporary` takes it back."""
        return False

    @property
    def subject(self) -> Hashable:
        """What the change is about. It replaces a waiting change with the same subject."""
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

    def launch_tick_from(self, live_state: LiveState, tick: int, wait: Wait) -> int:
        """Return the first tick from this one on at which it could come."""
        return live_state.next_line(tick, wait)

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state

    def make(self, live_state: LiveState, tick: int, is_temporary: bool) -> LiveState:
        """Apply it. Only a change by hand that `is_temporary` leaves what is under it alone."""
        if is_temporary and self.is_by_hand:
            return self.apply(live_state, tick)
        return in_both_layers(live_state, lambda each: self.apply(each, tick))

    def reverting(self, performance: Performance) -> "Revert | None":
        """Return what it takes back, if anything."""
        return None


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

    def reverting(self, performance: Performance) -> "Revert | None":
        scene = performance.scenes.get(self.name)
        return Revert(is_everything=True) if scene and scene.as_written else None

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if revert := self.reverting(live_state.performance):
            live_state = revert.apply(live_state, tick)
        return in_scene(live_state, self.name, tick)


class Fire(_Named):
    kind = "fire"

    def fits(self, performance: Performance) -> bool:
        return self.name in performance.fills

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state.firing(self.name, tick)


@dataclass(frozen=True)
class Land(Fire):
    """Fires a fill so that it ends on the next line of so many bars."""

    bars: int

    def launch_tick_from(self, live_state: LiveState, tick: int, wait: Wait) -> int:
        return max(live_state.landing_start(self.name, self.bars, tick), tick)

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        on_time = live_state.landing_start(self.name, self.bars, tick)
        return live_state.firing(self.name, min(on_time, tick))


@dataclass(frozen=True)
class Latch(_Named):
    kind = "latch"
    is_on: bool

    @property
    def is_by_hand(self) -> bool:
        return True

    def fits(self, performance: Performance) -> bool:
        return self.name in performance.fills

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if self.is_on:
            return live_state.latching(self.name, tick)
        return live_state.unlatching([self.name], tick)


class Hold(_Named):
    kind = "hold"

    def fits(self, performance: Performance) -> bool:
        return self.name in performance.fills or self.name in performance.scenes

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state.holding(self.name, tick)


class LetGo(_Named):
    kind = "hold"  # It then calls off a hold that has not begun.

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state.letting_go(self.name, tick)


@dataclass(frozen=True)
class SetKeys(Change):
    """A knob, a mute or a tempo."""

    kind = "set"
    owner: str  # a voice, "clock", "outputs.NAME" or `TOP`
    keys: Mapping[str, Any]

    @property
    def subject(self) -> Hashable:
        return self.kind, self.owner, *self.keys

    @property
    def is_by_hand(self) -> bool:
        return self.is_of_the_piece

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
        """Return what to wait for. A device's clock comes back only on a bar line."""
        return "bar" if self.keys.get("clock") and not isinstance(asked, int) else asked

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if "mute" in self.keys:
            return muting(live_state, self.owner, self.keys["mute"], tick)
        return live_state.tweaked(self.owner, self.keys, tick)


@dataclass(frozen=True)
class Accelerate(SetKeys):
    """A knob on `accelerate`, with what keeps the cycle that has begun as it is."""

    earlier: EarlierRatios

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        ratios = {**live_state.by_hand.earlier_ratios, self.owner: self.earlier}
        return super().apply(live_state, tick).with_by_hand(earlier_ratios=ratios)


class AddAmounts(SetKeys):
    """An `add` knob. The value of each key is the amount to add."""

    kind = "add"

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state.adding(self.owner, self.keys)


@dataclass(frozen=True)
class Revert(Change):
    kind = "revert"
    voices: tuple[str, ...] = ()  # With none, it is for the whole piece.
    is_everything: bool = False  # Mutes, the solo and latched fills go too.

    @property
    def subject(self) -> Hashable:
        return self.kind, *self.voices

    @property
    def names(self) -> tuple[str, ...]:
        return self.voices

    def reverting(self, performance: Performance) -> "Revert":
        return self

    def drops(self, change: Change) -> bool:
        """Whether it takes back a change, which therefore need not come at all."""
        if self.is_everything:
            return change.is_by_hand
        if isinstance(change, Audition):
            return not self.voices or change.voice in self.voices
        if not isinstance(change, SetKeys) or not change.is_by_hand or "mute" in change.keys:
            return False
        return not self.voices or change.owner in self.voices

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if self.is_everything:
            return as_in_the_file(live_state, tick)
        return reverted(live_state, self.voices)


@dataclass(frozen=True)
class Temporary(Change):
    """Begins or drops the temporary layer."""

    kind = "temporary"
    is_down: bool

    def waits_for(self, asked: Wait | None) -> Wait | None:
        return None if self.is_down else asked

    def make(self, live_state: LiveState, tick: int, is_temporary: bool) -> LiveState:
        return with_temporary(live_state) if self.is_down else without_temporary(live_state)


@dataclass(frozen=True)
class _ByHand(Change):
    @property
    def is_by_hand(self) -> bool:
        return True


@dataclass(frozen=True)
class Audition(_ByHand):
    """Plays a voice as the page's draft has it."""

    kind = "audition"
    voice: str
    tables: Tables
    taken_over: tuple[str, ...] = ()  # keys that a touch has taken over from knobs

    @property
    def subject(self) -> Hashable:
        return self.kind, self.voice

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return with_draft(live_state, self.voice, self.tables, self.taken_over)


class Record(SetKeys):
    kind = "record"

    @property
    def subject(self) -> Hashable:
        return self.kind, self.owner


@dataclass(frozen=True)
class Solo(_ByHand):
    kind = "solo"
    voices: tuple[str, ...]  # With none, the solo ends.

    @property
    def names(self) -> tuple[str, ...]:
        return self.voices

    def fits(self, performance: Performance) -> bool:
        return not self.voices or any(name in performance.voices for name in self.voices)

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return live_state.with_by_hand(
            solo=frozenset(self.voices & live_state.performance.voices.keys())
        )


class Select(_Named):
    kind = "select"

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if self.name == live_state.selected_voice:
            return live_state
        return replace(live_state, selected=self.name, selections=live_state.selections + 1)


class Stop(Change):
    kind = "stop"


@dataclass(frozen=True)
class Chord(Change):
    """What has been played on the keyboard since the last one."""

    kind = "chord"
    played: KeyboardState
    grace: int = 0  # It counts for a step that came up to so many ticks before it.

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        return replace(live_state, keyboard=live_state.keyboard.then(self.played, tick, self.grace))


@dataclass(frozen=True)
class ChoosePiece(Change):
    kind = "piece"
    performance: Performance
    is_new_file: bool = False  # If it is, it is no piece of the set that is playing.
    # Playing may have stopped in mid-bar, so the piece begins on the next bar line.
    is_stopped: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        piece = self.performance.piece
        return (piece.path if piece else self.performance.title,)

    @property
    def is_of_the_piece(self) -> bool:
        return False

    def fits(self, performance: Performance) -> bool:
        return self.is_new_file or performance.counterpart(self.performance.piece) is not None

    def launch_tick_from(self, live_state: LiveState, tick: int, wait: Wait) -> int:
        return live_state.piece_line(tick, wait)

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if self.is_new_file and not self.performance.set_list:  # It keeps the position.
            return in_piece(live_state, self.performance, live_state.origin)
        piece = self.performance
        if not self.is_new_file:
            # The set may have been reloaded since it was chosen.
            piece = live_state.performance.counterpart(piece.piece) or piece
        origin = live_state.piece_line(tick) if self.is_stopped else tick
        return in_piece(live_state, piece, origin)


@dataclass(frozen=True)
class Reload(Change):
    kind = "reload"
    performance: Performance

    def apply(self, live_state: LiveState, tick: int) -> LiveState:
        if same := self.performance.counterpart(live_state.performance.piece):
            return after_reload(live_state, same, tick)
        return in_piece(live_state, self.performance, tick)
