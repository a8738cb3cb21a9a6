"""What each action does, and how its pad is lit. `score/model/actions.py` declares them."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial
from typing import Literal, NamedTuple

from subclockd.errors import InputError
from subclockd.score.controls.mappings import Button
from subclockd.score.controls.targets import is_switch
from subclockd.score.live.changes import (
    Change,
    ChoosePiece,
    ChooseScene,
    Fire,
    Hold,
    Land,
    Latch,
    Record,
    Revert,
    Select,
    SetKeys,
    Solo,
    Stop,
    Temporary,
)
from subclockd.score.live.cues import Cue
from subclockd.score.live.layers import Span
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE
from subclockd.score.performance import Performance


@dataclass
class Situation:
    """What an action may look at."""

    playing: LiveState
    chosen: LiveState  # It includes all that has been asked for up to the action's launch tick.
    build_span: Callable[[], Span]
    tick: int  # the playhead
    launch_tick: int
    cues: Mapping[Hashable, Cue]  # The waiting cues are kept by their subjects.
    rolling: bool
    recording: Collection[str]

    @cached_property
    def span(self) -> Span:
        """The voices that `chosen` plays at the launch tick. Few actions need them built."""
        return self.build_span()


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


def _is_off(switch: str, at: Situation) -> bool:
    """Whether a voice is muted, a clock is stopped, or a fill is latched."""
    if not is_switch(switch):
        return switch in at.chosen.latched
    owner, _, key = switch.rpartition(".")
    if key == "clock":
        return not at.chosen.settings.get(switch, True)
    return owner in at.span.voices and at.span.voices[owner].spec.mute


def _switched(switch: str, off: bool) -> Change:
    if not is_switch(switch):
        return Latch(switch, is_on=off)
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
    return cue is not None and set(cue.change.names or at.playing.by_hand.solo) == set(
        button.targets
    )


def _solo(button: Button, at: Situation) -> Iterable[Effect]:
    if button.wait and _waiting_solo(button, at):
        return [CallOff(Solo.kind)]
    return [Solo(() if at.chosen.by_hand.solo == set(button.targets) else button.targets)]


def _chosen_scene(live_state: LiveState) -> str:
    return live_state.scene or (SONG_SCENE if live_state.performance.song else BASE_SCENE)


def _scene(button: Button, at: Situation) -> Iterable[Effect]:
    around_the_line = (max(at.launch_tick - 1, 0), at.launch_tick)
    sections = (at.playing.section_at(tick).scene for tick in around_the_line)
    is_in_the_song = at.playing.follows_the_song and button.target in sections
    is_playing = is_in_the_song or button.target == _chosen_scene(at.playing)
    change = ChooseScene(button.target)
    reverts = change.reverting(at.chosen.performance)
    if reverts and button.is_repeat and (cue := at.cues.get(change.kind)) and cue.change == change:
        return []  # Its first Program Change is still waiting.
    if button.is_program and is_playing and ChoosePiece.kind not in at.cues:
        if button.is_repeat or not reverts:
            return [CallOff(ChooseScene.kind)]
        if is_in_the_song:
            return [CallOff(ChooseScene.kind), reverts]
    return [change]


def _scene_light(button: Button, at: Situation) -> Light:
    if button.target in (at.span.scene, SONG_SCENE if at.playing.follows_the_song else None):
        return Light.LIT
    cue = at.cues.get(ChooseScene.kind)
    return _light(
        False, bool(cue and not cue.is_for_next_piece and button.target in cue.change.names)
    )


def _step_scene(button: Button, at: Situation, by: int) -> Iterable[Effect]:
    """Choose the next or previous scene in the file, counting from any that is waiting."""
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
    unlatched = at.playing.unlatching(at.playing.latched, 0)
    plays = button.target in (*at.playing.held, *unlatched.fills_at(at.tick))
    return _light(plays, (button.does, button.target) in at.cues)


def _record_light(button: Button, at: Situation) -> Light:
    if button.target in at.recording:
        return Light.LIT
    return _light(False, (Record.kind, button.target) in at.cues)


def _hold(button: Button, at: Situation) -> Iterable[Effect]:
    return [] if at.playing.held[-1:] == [button.target] else [Hold(button.target)]


def _fire(button: Button, at: Situation) -> Iterable[Effect]:
    return [Land(button.target, button.land) if button.land else Fire(button.target)]


def _revert_light(button: Button, at: Situation) -> Light:
    return _light(at.playing.by_hand.can_revert, Revert().subject in at.cues)


def _temporary_light(button: Button, at: Situation) -> Light:
    return _light(at.playing.under_temporary is not None, Temporary.kind in at.cues)


def _solo_light(button: Button, at: Situation) -> Light:
    return _light(at.playing.by_hand.solo == {*button.targets}, _waiting_solo(button, at))


EFFECTS: dict[str, Callable[[Button, Situation], Iterable[Effect]]] = {
    "toggle": _toggle,
    "mute": partial(_mute, off=True),
    "unmute": partial(_mute, off=False),
    "solo": _solo,
    "select": lambda button, at: [Select(button.target)],
    "scene": _scene,
    "hold": _hold,
    "fire": _fire,
    "piece": _piece,
    "record": lambda button, at: ["record"],
    "start": lambda button, at: ["start"],
    "stop": lambda button, at: [Stop() if button.wait and at.rolling else "stop"],
    "panic": lambda button, at: ["panic"],
    "next-scene": partial(_step_scene, by=1),
    "previous-scene": partial(_step_scene, by=-1),
    "next-piece": partial(_step_piece, by=1),
    "previous-piece": partial(_step_piece, by=-1),
    "revert": lambda button, at: [Revert(button.targets)],
    "temporary": lambda button, at: [Temporary(is_down=True)],
    "tap": lambda button, at: ["tap"],
    "save": lambda button, at: ["save"],
}

# The pad of an action that is not here stays dark.
LIGHTS: dict[str, Callable[[Button, Situation], Light]] = {
    "toggle": _toggle_light,
    "solo": _solo_light,
    "select": lambda button, at: _light(at.playing.selected_voice == button.target),
    "scene": _scene_light,
    "hold": _overlay_light,
    "fire": _overlay_light,
    "piece": _piece_light,
    "record": _record_light,
    "start": lambda button, at: _light(at.rolling),
    "stop": lambda button, at: _light(not at.rolling, Stop.kind in at.cues),
    "revert": _revert_light,
    "temporary": _temporary_light,
    "next-piece": _step_piece_light,
    "previous-piece": _step_piece_light,
}
