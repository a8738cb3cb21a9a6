"""One port is one cable: the outputs that reach it share a plan for it."""

from math import inf
from operator import attrgetter

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.cable import SOON, Cable
from subclockd.engine.outputs.planner import OutputPlanner
from subclockd.engine.outputs.shared_notes import SharedNotes
from subclockd.follow.transport import Transport


class Port:
    def __init__(self, planners: list[OutputPlanner]) -> None:
        self.planners = planners
        self.cable: Cable | None = None
        self._notes = SharedNotes() if len(planners) > 1 else None
        self._outgoing: list[Timed] = []
        self._held_back: list[Timed] = []
        self._dropped_before = 0
        if self._notes:
            for planner in planners:
                self._notes.hold(planner.route, planner.sequencer.sounding.held)

    @property
    def dropped(self) -> int:
        return self._dropped_before + (self.cable.dropped if self.cable else 0)

    @property
    def next_send(self) -> float:
        """When a cable must be asked again."""
        return self.cable.next_send - SOON * 0.9 if self.cable else inf

    def set_cable(self, is_din: bool, now: float) -> None:
        if self.cable and not is_din:
            self._dropped_before += self.cable.dropped
            self.cable.add(self._planned())
            self._outgoing, self.cable = self.cable.empty(now), None
        elif is_din and not self.cable:
            self.cable = Cable()
        for planner in self.planners:
            planner.is_din = is_din

    def _planned(self) -> list[Timed]:
        if not self._notes:
            return self.planners[0].take_outgoing()
        messages, self._held_back = self._held_back, []
        messages += [message for planner in self.planners for message in planner.take_outgoing()]
        return self._notes.merge(sorted(messages, key=attrgetter("seconds")))

    def take_outgoing(self, transport: Transport, now: float | None) -> list[Timed]:
        """What is ready for the port. With no `now`, a recall is coming, and a cable keeps all."""
        messages = self._planned()
        if self._outgoing:
            messages, self._outgoing = self._outgoing + messages, []
        if not self.cable:
            return messages
        self.cable.add(messages)
        until = min(each.planned_until for each in self.planners) if transport.rolling else inf
        return [] if now is None else self.cable.hand_over(now, until, transport.slack)

    def rewind(self, cut: float, transport: Transport) -> None:
        """Forget the plan after `cut`."""
        reached = self.cable.recall(cut) if self.cable else cut
        if self._notes:
            self._held_back += self._notes.recall(reached)
        for planner in self.planners:
            planner.rewind(reached, transport)
