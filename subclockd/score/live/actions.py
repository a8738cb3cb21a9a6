"""Every action, once: what it names, what it does, how its pad is lit, and its words.

The file's mappings and their schema, `ctl`, the lights, the page and Learn are made from `ACTIONS`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from msgspec import Meta

from subclockd.errors import InputError
from subclockd.score.live.changes import (
    Change,
    ChoosePiece,
    ChooseScene,
    Fire,
    Hold,
    Record,
    SetKeys,
    Solo,
    Stop,
)
from subclockd.score.live.names import Names
from subclockd.score.model.values import BASE_SCENE, MOST_VOICES, SONG_SCENE, Name, Wait

if TYPE_CHECKING:
    from subclockd.score.live.cues import Cue
    from subclockd.score.live.layers import Span
    from subclockd.score.live.selection import Selection
    from subclockd.score.performance import Performance


class Button(NamedTuple):
    does: str  # an action's name
    targets: tuple[str, ...] = ()
    wait: Wait | None = None
    steps: bool = False  # a recording sets them too
    is_program: bool = False  # a Program Change, which a groovebox may repeat in every bar

    @property
    def target(self) -> str:
        return self.targets[0]


class Situation(NamedTuple):
    """What an action may look at."""

    playing: Selection
    chosen: Selection  # with all that has been asked for up to the action's line
    span: Span  # of `chosen`, at that line
    tick: int  # the playhead
    cues: Mapping[Hashable, Cue]  # by subject
    rolling: bool
    recording: Collection[str]


class CallOff(NamedTuple):
    subject: Hashable


# What is done to the engine rather than to the music.
Command = Literal["start", "stop", "panic", "tap", "save", "record"]
Effect = Change | CallOff | Command


class Light(IntEnum):
    """A place in a mapping's `light`."""

    DARK, LIT, WAITING = range(3)


def _light(is_lit: bool, is_waiting: bool = False) -> Light:
    return Light.WAITING if is_waiting else Light.LIT if is_lit else Light.DARK


class Target(NamedTuple):
    """What an action names."""

    usage: str  # in `ctl`
    about: str  # in the schema: "what it means: what is allowed"
    check: Callable[[Names, str], str]
    choices: Callable[[Names], Iterable[str]]
    type: Any = Name

    @property
    def may_be_list(self) -> bool:
        return self.type is _NAMES


_NAMES = Name | Annotated[list[Name], Meta(min_length=1, max_length=MOST_VOICES)]


@dataclass(frozen=True)
class Action:
    words: str  # in `check`
    heading: str  # in Learn; with none, it is for `ctl` and the page alone
    effect: Callable[[Button, Situation], Iterable[Effect]]
    light: Callable[[Button, Situation], Light] | None = None
    target: Target | None = None  # with none, a mapping says action = NAME
    wait: Wait | None = None  # unless the mapping gives one
    can_wait: bool = True
    is_held: bool = False  # until its pad is let go


def _is_off(switch: str, at: Situation) -> bool:
    owner, _, key = switch.rpartition(".")
    if key == "clock":
        return not at.chosen.settings.get(switch, True)
    return owner in at.span.voices and at.span.voices[owner].spec.mute


def _switched(switch: str, off: bool) -> SetKeys:
    owner, _, key = switch.rpartition(".")
    return SetKeys(owner, {key: off if key == "mute" else not off})


def _waiting_switches(button: Button, at: Situation) -> list[Cue]:
    subjects = (_switched(each, True).subject for each in button.targets)
    return [at.cues[subject] for subject in subjects if subject in at.cues]


def _toggle(button: Button, at: Situation) -> Iterable[Effect]:
    waiting = [cue for cue in _waiting_switches(button, at) if cue.change.waits_for(button.wait)]
    if len(waiting) == len(button.targets):
        return [CallOff(cue.change.subject) for cue in waiting]
    any_sounds = not all(_is_off(each, at) for each in button.targets)
    return [_switched(each, off=any_sounds) for each in button.targets]


def _toggle_light(button: Button, at: Situation) -> Light:
    all_off = all(_is_off(each, at) for each in button.targets)
    return _light(all_off, bool(_waiting_switches(button, at)))


def _mute(button: Button, at: Situation, off: bool) -> Iterable[Effect]:
    return [_switched(each, off) for each in button.targets]


def _waiting_solo(button: Button, at: Situation) -> bool:
    cue = at.cues.get(Solo.kind)
    return cue is not None and set(cue.change.names or at.playing.solo) == set(button.targets)


def _solo(button: Button, at: Situation) -> Iterable[Effect]:
    if button.wait and _waiting_solo(button, at):
        return [CallOff(Solo.kind)]
    return [Solo(() if at.chosen.solo == set(button.targets) else button.targets)]


def _chosen_scene(selection: Selection) -> str:
    return selection.scene or (SONG_SCENE if selection.performance.song else BASE_SCENE)


def _scene(button: Button, at: Situation) -> Iterable[Effect]:
    is_playing = button.target == _chosen_scene(at.playing) and ChoosePiece.kind not in at.cues
    if button.is_program and is_playing:
        return [CallOff(ChooseScene.kind)]
    return [ChooseScene(button.target)]


def _scene_light(button: Button, at: Situation) -> Light:
    if button.target in (at.span.scene, SONG_SCENE if at.playing.follows_the_song else None):
        return Light.LIT
    cue = at.cues.get(ChooseScene.kind)
    return _light(
        False, bool(cue and not cue.is_for_next_piece and button.target in cue.change.names)
    )


def _step_scene(button: Button, at: Situation, by: int) -> Iterable[Effect]:
    """In the file's order, round and round, and from the one that is waiting."""
    scenes, cue = list(at.chosen.performance.scenes), at.cues.get(ChooseScene.kind)
    waiting = [name for name in cue.change.names if name in scenes] if cue else []
    sounding = at.chosen.section_at(at.tick).scene
    return [ChooseScene(scenes[(scenes.index(next(iter(waiting), sounding)) + by) % len(scenes)])]


def _waiting_piece(at: Situation) -> ChoosePiece | None:
    cue = at.cues.get(ChoosePiece.kind)
    return cue.change if cue and isinstance(cue.change, ChoosePiece) else None


def _latest_piece(at: Situation) -> Performance:
    waiting = _waiting_piece(at)
    return waiting.performance if waiting else at.chosen.performance


def _begin(piece: Performance, button: Button, at: Situation) -> Iterable[Effect]:
    waiting = _waiting_piece(at)
    if waiting and waiting.is_new_file:
        return [replace(waiting, performance=piece)]
    if piece.piece == at.playing.performance.piece and (waiting or button.is_program):
        return [CallOff(ChoosePiece.kind)]
    return [ChoosePiece(piece, is_stopped=not at.rolling)]


def _piece(button: Button, at: Situation) -> Iterable[Effect]:
    return _begin(_latest_piece(at).find_piece(button.target), button, at)


def _piece_light(button: Button, at: Situation) -> Light:
    waiting = _waiting_piece(at)
    is_waiting = waiting is not None and waiting.performance.is_called(button.target)
    return _light(at.playing.performance.is_called(button.target), is_waiting)


def _step_piece(button: Button, at: Situation, by: int) -> Iterable[Effect]:
    latest = _latest_piece(at)
    if not latest.set_list:
        raise InputError("this is not a set list, so there is no other piece")
    if not 0 <= (index := latest.pieces.index(latest) + by) < len(latest.pieces):
        raise InputError(f"this is the {'last' if by > 0 else 'first'} piece of the set")
    return _begin(latest.pieces[index], button, at)


def _step_piece_light(button: Button, at: Situation) -> Light:
    return _light(False, ChoosePiece.kind in at.cues)


def _overlay_light(button: Button, at: Situation) -> Light:
    plays = button.target in (*at.playing.held, *at.playing.fills_at(at.tick))
    return _light(plays, (button.does, button.target) in at.cues)


def _record_light(button: Button, at: Situation) -> Light:
    if button.target in at.recording:
        return Light.LIT
    return _light(False, (Record.kind, button.target) in at.cues)


def _step(words: str, effect: Callable[..., Iterable[Effect]], by: int, **more: Any) -> Action:
    return Action(words, "Do", partial(effect, by=by), wait="bar", **more)


def _at_once(command: Command, **more: Any) -> Action:
    return Action(command, "Do", lambda button, at: [command], can_wait=False, **more)


_SWITCH = Target(
    "VOICE...",
    'What it switches: text such as "five.mute" or "outputs.volca.clock", or a list of them',
    Names.switch,
    Names.switches,
    _NAMES,
)

ACTIONS: dict[str, Action] = {
    "toggle": Action(
        "mutes and unmutes", "Mute, or stop a device", _toggle, _toggle_light, _SWITCH
    ),
    "mute": Action("mutes", "", partial(_mute, off=True), target=_SWITCH),
    "unmute": Action("unmutes", "", partial(_mute, off=False), target=_SWITCH),
    "solo": Action(
        "solos",
        "Solo a voice",
        _solo,
        lambda button, at: _light(at.playing.solo == {*button.targets}, _waiting_solo(button, at)),
        Target(
            "[VOICE...]",
            "What sounds alone until it is pressed again: a voice's name, or a list of them",
            Names.voice,
            lambda names: names.voices,
            _NAMES,
        ),
    ),
    "scene": Action(
        "chooses scene",
        "Choose a scene",
        _scene,
        _scene_light,
        Target(
            "SCENE", "The scene it selects: the name of a scene", Names.scene, lambda n: n.scenes
        ),
        wait="bar",
    ),
    "hold": Action(
        "holds",
        "Hold a fill",
        lambda button, at: [] if at.playing.held[-1:] == [button.target] else [Hold(button.target)],
        _overlay_light,
        Target(
            "NAME",
            "What plays while it is held: a fill's or a scene's name",
            Names.fill_or_scene,
            lambda names: names.fills,
        ),
        is_held=True,
    ),
    "fire": Action(
        "fires",
        "Fire a fill",
        lambda button, at: [Fire(button.target)],
        _overlay_light,
        Target(
            "FILL",
            "What plays from the next bar line: a fill's name",
            Names.fill,
            lambda n: n.fills,
        ),
        wait="bar",
    ),
    "piece": Action(
        "chooses piece",
        "Choose a piece",
        _piece,
        _piece_light,
        Target(
            "PIECE",
            "The piece it selects: its file, title or number in the set",
            lambda names, name: name,  # the set checks it, once that is known
            lambda names: names.pieces,
            Name | Annotated[int, Meta(ge=1)],
        ),
        wait="bar",
    ),
    "record": Action(
        "records the notes of",
        "Record a voice",
        lambda button, at: ["record"],
        _record_light,
        Target(
            "VOICE [steps]",
            "What the keys struck become: a voice's name",
            Names.voice_with_steps,
            lambda names: [name for name in names.voices if name not in names.clips],
        ),
        is_held=True,
    ),
    "start": _at_once("start", light=lambda button, at: _light(at.rolling)),
    "stop": Action(
        "stop",
        "Do",
        lambda button, at: [Stop() if button.wait and at.rolling else "stop"],
        lambda button, at: _light(not at.rolling, Stop.kind in at.cues),
    ),
    "panic": _at_once("panic"),
    "next-scene": _step("next-scene", _step_scene, 1),
    "previous-scene": _step("previous-scene", _step_scene, -1),
    "next-piece": _step("next-piece", _step_piece, 1, light=_step_piece_light),
    "previous-piece": _step("previous-piece", _step_piece, -1, light=_step_piece_light),
    "tap": _at_once("tap"),
    "save": _at_once("save"),
}

# Those that a mapping can have: as a key of its own, or as the value of `action`.
TARGETS = {name: each.target for name, each in ACTIONS.items() if each.target and each.heading}
PLAIN_ACTIONS = tuple(name for name, each in ACTIONS.items() if not each.target)


def ctl_targets(action: str, given: list[str], names: Names) -> tuple[str, ...]:
    """As a mapping would name them. A command may leave out ".mute", and a solo's voices."""
    target = ACTIONS[action].target
    if target is _SWITCH:
        is_whole = (
            n not in names.voices and n.lower().endswith((".mute", ".clock")) for n in given
        )
        return tuple(n if whole else f"{n}.mute" for n, whole in zip(given, is_whole, strict=True))
    return () if not target or (target.usage[0] == "[" and given == [""]) else tuple(given)
