"""A cue is a change that waits for a line. `after` says what each event does to one."""

from typing import Literal, NamedTuple

from subclockd.score.live.changes import Change, ChoosePiece, ChooseScene, Land, Revert, Stop
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import Wait
from subclockd.score.performance import Performance

Origin = Literal["player", "file", "ending"]


class Later(NamedTuple):
    """A change that was asked for while a cue waited, and that the cue must not undo."""

    change: Change
    is_temporary: bool


class Cue(NamedTuple):
    change: Change
    launch_tick: int
    wait: Wait = "bar"
    origin: Origin = "player"
    is_for_next_piece: bool = False  # It was asked for once another piece had been chosen.
    then: tuple[Later, ...] = ()
    is_temporary: bool = False  # It was asked for while `temporary` was down.

    @property
    def calls_off_the_ending(self) -> bool:
        return isinstance(self.change, ChooseScene | ChoosePiece)


class Paused(NamedTuple):
    pass


class Started(NamedTuple):
    live_state: LiveState


class Located(NamedTuple):
    tick: int
    live_state: LiveState


class JumpedBack(NamedTuple):
    """The master has gone back while playing, as when a DAW's loop wraps."""

    tick: int
    live_state: LiveState


class PieceChanged(NamedTuple):
    pass


class PieceCalledOff(NamedTuple):
    pass


class Reloaded(NamedTuple):
    performance: Performance


class Reverted(NamedTuple):
    revert: Revert
    asked_since: list[Cue]


class TemporaryEnded(NamedTuple):
    pass


Event = (
    Paused
    | Started
    | Located
    | JumpedBack
    | PieceChanged
    | PieceCalledOff
    | Reloaded
    | Reverted
    | TemporaryEnded
)


def after(event: Event, cue: Cue) -> Cue | None:
    """Return the cue as it waits on, or None if it is dropped."""
    match event:
        case Paused():
            return cue
        case Started(live_state) if isinstance(cue.change, Land):
            return after(Located(0, live_state), cue)
        case Started():
            return None if isinstance(cue.change, Stop) else cue._replace(launch_tick=0)
        case Located(tick, live_state):
            return cue._replace(launch_tick=cue.change.launch_tick_from(live_state, tick, cue.wait))
        case JumpedBack(tick, live_state):
            keeps_to_master = live_state.performance.master_bar and cue.change.kind == "piece"
            return cue._replace(
                launch_tick=live_state.piece_line(tick) if keeps_to_master else tick
            )
        case Reverted(revert, asked_since):
            is_dropped = revert.drops(cue.change) and cue not in asked_since
            then = tuple(each for each in cue.then if not revert.drops(each.change))
            return None if is_dropped else cue._replace(then=then)
        case TemporaryEnded():
            then = tuple(each for each in cue.then if not each.is_temporary)
            return None if cue.is_temporary else cue._replace(then=then)
        case PieceChanged() if cue.is_for_next_piece:
            return cue._replace(is_for_next_piece=False)
        case PieceChanged():
            return None if cue.change.is_of_the_piece else cue._replace(then=())
        case PieceCalledOff():
            return None if cue.is_for_next_piece else cue
        case Reloaded(performance):
            return cue if cue.is_for_next_piece or cue.change.fits(performance) else None


def all_after(event: Event, cues: list[Cue]) -> list[Cue]:
    return [kept for cue in cues if (kept := after(event, cue))]
