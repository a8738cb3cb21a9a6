"""What scenes send to the rack: programs and controllers, once for each entry into the scene."""

from typing import NamedTuple

from subclockd.score.arrangement import Arrangement
from subclockd.score.performance import Route
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_AHEAD = TICKS_PER_QUARTER // 4  # so that the synth has changed its sound by the bar line


class _Entry(NamedTuple):
    what: tuple[object, ...]  # the piece, the scene and its messages
    when: tuple[int, int]


class SendState(NamedTuple):
    next_tick: int = 0
    entry: _Entry | None = None
    located: bool = True  # so another entry into the same scene is no news


class Sends:
    """For one output. To undo a `take`, put its `state` back."""

    def __init__(self, arrangement: Arrangement, route: Route) -> None:
        self.state = SendState()
        self._arrangement, self._route = arrangement, route

    def locate(self, tick: int) -> None:
        self.state = SendState(tick, self.state.entry, located=True)

    def refresh(self, tick: int) -> None:
        self.state = self.state._replace(next_tick=min(self.state.next_tick, tick))

    def forget(self, tick: int) -> None:
        """The device has lost what it was sent."""
        self.state = SendState(tick)

    def take(self, tick: int) -> list[bytes]:
        selection, section = self._arrangement.section_at(tick + _AHEAD)
        performance, held = selection.performance, selection.scene_at(tick + _AHEAD)
        scene = held if held.sends else performance.scenes[section.scene]
        messages = [data for route, data in scene.sends if route == self._route]
        when = (selection.origin, section.first_bar) if scene.name == section.scene else (-1, 0)
        entry, before = _Entry((performance.piece, scene.name, messages), when), self.state
        self.state = SendState(section.end - _AHEAD, entry, located=False)
        if before.entry and (
            before.entry.what == entry.what if before.located else before.entry == entry
        ):
            return []
        return messages
