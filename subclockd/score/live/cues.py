"""A cue is a change that waits for a line. `after` says what each event does to one."""

from typing import Literal, NamedTuple

from subclockd.score.live.changes import Change, ChoosePiece, ChooseScene, Stop
from subclockd.score.live.selection import Selection
from subclockd.score.model.values import Wait
from subclockd.score.performance import Performance

Origin = Literal["player", "file", "ending"]


class Cue(NamedTuple):
    change: Change
    line: int  # a tick
    wait: Wait = "bar"
    origin: Origin = "player"
    is_for_next_piece: bool = False  # it was asked for once another piece had been chosen
    then: tuple[Change, ...] = ()  # knobs turned while it waited, which it must not undo

    @property
    def calls_off_the_ending(self) -> bool:
        return isinstance(self.change, ChooseScene | ChoosePiece)


class Paused(NamedTuple):
    pass


class Started(NamedTuple):
    pass


class Located(NamedTuple):
    tick: int
    selection: Selection


class JumpedBack(NamedTuple):
    """While playing, as when a DAW's loop wraps."""

    tick: int


class PieceChanged(NamedTuple):
    pass


class PieceCalledOff(NamedTuple):
    pass


class Reloaded(NamedTuple):
    performance: Performance


Event = Paused | Started | Located | JumpedBack | PieceChanged | PieceCalledOff | Reloaded


def after(event: Event, cue: Cue) -> Cue | None:
    """The cue as it waits on, or None if it is dropped."""
    match event:
        case Paused():
            return cue
        case Started():
            return None if isinstance(cue.change, Stop) else cue._replace(line=0)
        case Located(tick, selection):
            return cue._replace(line=selection.next_line(tick, cue.wait))
        case JumpedBack(tick):
            return cue._replace(line=tick)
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
