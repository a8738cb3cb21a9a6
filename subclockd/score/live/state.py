"""What has been asked for, from a tick on. `layers.py` turns it into voices.

Every live change is a function from one `LiveState` to the next.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from subclockd.score.checking.mistakes import reported_at
from subclockd.score.controls.names import Names
from subclockd.score.controls.targets import TOP, is_setting, target_of
from subclockd.score.events import NEVER
from subclockd.score.live.by_hand import ByHand
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.live.overlays import Overlay
from subclockd.score.model.values import BASE_SCENE, Wait
from subclockd.score.performance import Performance
from subclockd.score.route import Output
from subclockd.score.scene import Overrides, Scene
from subclockd.score.voices.conditions import voices_named
from subclockd.score.voices.context import merged, table_key
from subclockd.score.voices.evolution import EvolveHistory
from subclockd.score.voices.groove import groove_of
from subclockd.score.voices.linking import check_links

TEMPO = "clock.bpm"


class Section(NamedTuple):
    """One entry into a scene."""

    scene: str
    first_bar: int
    end: int  # the tick at which the song moves on


class LeftScene(NamedTuple):
    """A scene that was playing until another was chosen, or with no name the song."""

    scene: str | None
    first_bar: int
    left_at: int


@dataclass(frozen=True)
class LiveState:
    """All that has been asked for, from a tick on.

    Its tables are replaced, never changed in place.
    """

    start: int
    performance: Performance
    scene: str | None = None  # None follows the song, if there is one
    origin: int = 0  # the tick of the piece's bar 1, which in a set need not be the master's
    first_bar: int = 1  # the bar at which the chosen scene began
    song_since: int = 0  # The song was chosen at this tick, and cannot end before it.
    last_song_bar: int = 1  # where the song was left for the chosen scene
    earlier_scenes: tuple[LeftScene, ...] = ()  # The latest comes last.
    settings: Mapping[str, float | bool] = field(default_factory=dict)  # the tempo, and outputs'
    tempo_under_scene: float | None = None  # It was set by hand, and a saved scene has its own.
    overlays: tuple[Overlay, ...] = ()  # what is held or fired, with the latest last
    keyboard: KeyboardState = field(default_factory=KeyboardState)
    by_hand: ByHand = field(default_factory=ByHand)
    under_temporary: ByHand | None = None  # what comes back when `temporary` is let go
    selected: str | None = None  # None stands for the first voice.
    selections: int = 0  # how often another voice has been selected in this piece
    reverts: Mapping[str, int] = field(default_factory=dict)  # by voice, of the page's changes
    # How the page's changes to each voice were taken back, until its server has done the same.
    taken_back: Mapping[str, Literal["revert", "temporary"]] = field(default_factory=dict)

    @classmethod
    def opening(cls, performance: Performance, scene: str | None) -> "LiveState":
        """Return the state at the top of a piece, in the scene that a user named, if any."""
        name = performance.find_scene(scene) if scene else None
        return cls(0, performance, name if name in performance.scenes else None)

    def with_by_hand(self, **changes: Any) -> "LiveState":
        return replace(self, by_hand=replace(self.by_hand, **changes))

    @property
    def selected_voice(self) -> str | None:
        voices = self.performance.voices
        return self.selected if self.selected in voices else next(iter(voices), None)

    @property
    def names(self) -> Names:
        """What a pad or a command may name, which includes the voice that is selected."""
        return self.performance.names._replace(selected=self.selected_voice)

    def check_when(self, voice: str, whens: Iterable[str | list[str]]) -> None:
        """Refuse a `when` that would close a circle, or make too long a chain."""
        by_hand, links = self.by_hand, dict(self.performance.links)
        tables = [*by_hand.tweaks.items()]
        tables += [(name, dict(e)) for name, own in by_hand.drafts.items() for e in own.values()]
        given = [(name, keys["when"]) for name, keys in tables if "when" in keys and name != voice]
        for name, when in (*given, *((voice, each) for each in whens)):
            with suppress(ValueError):  # A reload may have removed a voice that it names.
                links[name] = (*links.get(name, ()), *voices_named(when, self.performance.voices))
        with reported_at((voice, "when")):
            for name in (voice, *links):
                check_links(links, name)

    def bar_at(self, tick: int) -> int:
        return self.performance.meter.position(max(tick - self.origin, 0)).bar

    def bar_start(self, bar: int) -> int:
        return self.origin + self.performance.meter.bar_start(bar)

    def next_line(self, tick: int, wait: Wait) -> int:
        """Return the first beat or bar line at or after a tick."""
        meter, own = self.performance.meter, max(tick - self.origin, 0)
        bar, beat, into = meter.position(own)
        if wait == "beat":
            begun = beat if into else beat - 1
            return self.origin + meter.beat_start(meter.beats_before(bar) + begun)
        every = 1 if wait == "bar" else wait
        bars = bar - 1 if own == meter.bar_start(bar) else bar
        return self.bar_start(-(-bars // every) * every + 1)

    def piece_line(self, tick: int, wait: Wait = "bar") -> int:
        """Return the first tick from this one on at which another piece could begin."""
        if not (bar := self.performance.master_bar):
            return self.next_line(tick, wait)
        every = bar * (wait if isinstance(wait, int) else 1)
        return -(-tick // every) * every

    def landing_start(self, fill: str, land: int, tick: int) -> int:
        """Return where a fill must begin, to end on the first line of `land` bars after a tick."""
        own, line = (
            self.performance.fills.get(fill),
            self.next_line(max(tick, self.origin) + 1, land),
        )
        if own and own.ticks:
            return max(line - own.ticks, self.origin)
        return self.bar_start(max(self.bar_at(line) - (own.bars if own else 1), 1))

    @property
    def follows_the_song(self) -> bool:
        return self.scene is None and self.performance.song is not None

    def section_at(self, tick: int) -> Section:
        if self.scene is None and (song := self.performance.song):
            scene, first_bar, next_bar = song.section_at(self.bar_at(tick))
            return Section(scene, first_bar, self.bar_start(next_bar) if next_bar else NEVER)
        # After a Stop, a scene that was waiting may begin before its bar.
        return Section(self.scene or BASE_SCENE, min(self.first_bar, self.bar_at(tick)), NEVER)

    @property
    def end(self) -> int:
        """The tick at which this piece is over."""
        song = self.performance.song
        if song and self.scene is None and song.ending in ("stop", "next-piece"):
            return max(self.bar_start(song.ends[-1] + 1), self.next_line(self.song_since, "bar"))
        return NEVER

    @property
    def sequel(self) -> Performance | None:
        """The piece that follows at its `end`."""
        performance, song = self.performance, self.performance.song
        if not song or song.ending != "next-piece" or self.end == NEVER:
            return None
        return next(iter(performance.pieces[performance.pieces.index(performance) + 1 :]), None)

    @property
    def sequel_start(self) -> int:
        return self.piece_line(self.end)

    @property
    def held(self) -> list[str]:
        return [each.name for each in self.overlays if each.is_held]

    @property
    def latched(self) -> list[str]:
        return [each.name for each in self.by_hand.latches if each.stays_latched]

    @property
    def fills(self) -> list[Overlay]:
        """Each fill that plays or has played, from the bottom up."""
        fills = self.performance.fills
        return [each for each in (*self.by_hand.latches, *self.overlays) if each.name in fills]

    @property
    def held_scene(self) -> Overlay | None:
        return next((o for o in reversed(self.overlays) if o.name in self.performance.scenes), None)

    def scene_at(self, tick: int) -> Scene:
        if held := self.held_scene:
            return self.performance.scenes[held.name]
        name = self.section_at(tick).scene if self.follows_the_song else self.scene or BASE_SCENE
        return self.performance.scenes[name]

    def fills_at(self, tick: int) -> list[str]:
        playing = (each.name for each in self.fills if tick < each.until and each.has_begun(tick))
        return list(dict.fromkeys(playing))

    def shared_keys(self, tick: int) -> dict[str, Any]:
        """Return what the scene and the knobs lay over the keys at the top of the file."""
        return {**self.scene_at(tick).shared, **self.by_hand.shared}

    def asked_tempo(self, tick: int) -> float | None:
        """Return the tempo that a knob or a scene asks for. A master overrules it."""
        return self.settings.get(TEMPO) or self.scene_at(tick).bpm

    def tempo(self, tick: int) -> float:
        return self.asked_tempo(tick) or self.performance.clock.bpm

    def latency(self, output: Output) -> float:
        tweaked = self.settings.get(f"outputs.{output.route.name}.latency_ms")
        return output.latency if tweaked is None else tweaked / 1000

    def setting(self, owner: str, key: str, tick: int) -> float:
        if key == "bpm":
            return self.tempo(tick)
        if owner == TOP:
            given = self.shared_keys(tick).get(key, self.performance.context.groove)
            groove = groove_of(given, self.performance.meter)
            return groove.swing if groove else 50.0
        output = self.performance.outputs.get(owner.removeprefix("outputs."))
        return round(1000 * self.latency(output), 6) if output else 0.0

    def tweaked(self, owner: str, keys: Mapping[str, Any], tick: int) -> "LiveState":
        """Return the state with keys set by hand. Setting the scene's own value undoes a tweak."""
        by_hand = self.by_hand
        if owner == TOP:
            return self.with_by_hand(shared={**by_hand.shared, **keys})
        if any(is_setting(owner, key) for key in keys):
            settings = {target_of(owner, key): value for key, value in keys.items()}
            return replace(self, settings={**self.settings, **settings})
        if not (own := self.scene_at(tick).voices.get(owner)):
            return self
        tweaks = merged(by_hand.tweaks.get(owner, {}), keys)
        if "cc" in keys:
            tweaks = {k: v for k, v in tweaks.items() if table_key(k) != "cc" or k in keys}
        is_covered = self.held or self.fills_at(tick) or owner in by_hand.drafts
        if len(keys) == 1 and not is_covered:
            tweaks = {k: v for k, v in tweaks.items() if k not in keys or v != own.own_value(k)}
        histories = by_hand.histories
        if "evolve" in keys:
            before = by_hand.tweaks.get(owner, {}).get("evolve", own.spec.redraw_share)
            histories = {
                **histories,
                owner: histories.get(owner, EvolveHistory()).turned(before, tick - self.origin),
            }
        return self.with_by_hand(
            tweaks=_with_table(by_hand.tweaks, owner, tweaks), histories=histories
        )

    def adding(self, voice: str, amounts: Mapping[str, float]) -> "LiveState":
        if voice not in self.performance.voices:
            return self
        added = self.by_hand.added
        own = {key: each for key, each in {**added.get(voice, {}), **amounts}.items() if each}
        return self.with_by_hand(added=_with_table(added, voice, own))

    def _overlaid(self, overlay: Overlay) -> "LiveState":
        same = overlay.name, overlay.is_fired
        others = (each for each in self.overlays if (each.name, each.is_fired) != same)
        return replace(self._muting_again(overlay.name, overlay.since), overlays=(*others, overlay))

    def _muting_again(self, name: str, tick: int) -> "LiveState":
        """Forget the voices that were unmuted while a fill last played, as it begins again."""
        if name in self.fills_at(tick):
            return self
        unmuted = {voice: fill for voice, fill in self.by_hand.unmuted.items() if fill != name}
        return self.with_by_hand(unmuted=unmuted)

    def latching(self, name: str, tick: int) -> "LiveState":
        """Latch a fill, and end any other latched one that names one of its voices."""
        fills = self.performance.fills
        if name not in fills or name in self.latched:
            return self
        voices = fills[name].overrides.keys()
        rivals = [each for each in self.latched if not voices.isdisjoint(fills[each].overrides)]
        others = (e for e in self.unlatching(rivals, tick).by_hand.latches if e.name != name)
        latches = (*others, Overlay(name, tick, is_latched=True))
        return self._muting_again(name, tick).with_by_hand(latches=latches)

    def unlatching(self, names: Collection[str], tick: int) -> "LiveState":
        latches = (
            each._replace(until=tick) if each.stays_latched and each.name in names else each
            for each in self.by_hand.latches
        )
        return self.with_by_hand(latches=tuple(latches))

    def holding(self, name: str, tick: int) -> "LiveState":
        return self._overlaid(Overlay(name, tick))

    def firing(self, name: str, tick: int) -> "LiveState":
        if not (fill := self.performance.fills.get(name)):
            return self
        tick = max(tick, self.origin)
        bar = self.bar_at(tick)
        until = self.bar_start(bar + fill.bars) + tick - self.bar_start(bar)
        until = tick + fill.ticks if fill.ticks else until
        return self._overlaid(Overlay(name, tick, until, is_fired=True))

    def letting_go(self, name: str, tick: int) -> "LiveState":
        """Return the state with a hold ended.

        A fill is remembered, as a voice of it may play out.
        """
        overlays = []
        for each in self.overlays:
            if not each.is_held or name != each.name:
                overlays.append(each)
            elif each.name in self.performance.fills:
                overlays.append(each._replace(until=tick))
        return replace(self, overlays=tuple(overlays))

    def without_fills(self, but_latched: bool = False) -> "LiveState":
        scenes = self.performance.scenes
        return self.with_overlays(lambda o: o.name in scenes or (but_latched and o.stays_latched))

    def with_overlays(self, keep: Callable[[Overlay], bool]) -> "LiveState":
        latches = tuple(filter(keep, self.by_hand.latches))
        return replace(self.with_by_hand(latches=latches), overlays=(*filter(keep, self.overlays),))

    def located(self, tick: int, unplayed: int) -> "LiveState":
        """Return the state after a locate.

        What began later now counts from there, or from the top.
        """

        def going_on(overlays: tuple[Overlay, ...]) -> tuple[Overlay, ...]:
            return tuple(o._replace(since=min(o.since, tick)) for o in overlays if o.until == NEVER)

        is_in_piece = tick >= self.origin
        own_tick = tick - self.origin if is_in_piece else tick
        moved = replace(
            self,
            origin=self.origin if is_in_piece else 0,
            first_bar=self.first_bar if is_in_piece and self.bar_at(tick) >= self.first_bar else 1,
            overlays=going_on(self.overlays),
            earlier_scenes=tuple(
                each if each.left_at <= tick else LeftScene(each.scene, 1, 0)
                for each in self.earlier_scenes
            ),
            last_song_bar=min(self.last_song_bar, self.bar_at(tick)),
            keyboard=self.keyboard.located(tick),
            song_since=0,
        ).with_by_hand(
            latches=going_on(self.by_hand.latches),
            earlier_ratios=self.by_hand.earlier_ratios if tick == unplayed else {},
            histories={
                voice: each._replace(since=min(each.since, own_tick))
                for voice, each in self.by_hand.histories.items()
            },
        )
        for each in self.overlays:  # A fired fill is over, unless it has yet to sound.
            if each.is_fired and each.since >= unplayed:
                moved = moved.firing(each.name, tick)
        return moved


def _with_table(tables: Overrides, voice: str, keys: dict[str, Any]) -> Overrides:
    return {name: each for name, each in {**tables, voice: keys}.items() if each}
