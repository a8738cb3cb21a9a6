"""One port is one cable: the outputs that reach it share a plan for it."""

from math import inf
from operator import attrgetter

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.cable import SOON, Cable
from subclockd.engine.outputs.cable_order import ROOM
from subclockd.engine.outputs.channels import Channels
from subclockd.engine.outputs.planner import OutputPlanner
from subclockd.follow.transport import Transport


class Port:
    def __init__(self, planners: list[OutputPlanner]) -> None:
        self.planners = planners
        self.cable: Cable | None = None
        sounding = {planner.route: planner.sequencer.sounding for planner in planners}
        self.channels = Channels(sounding.__getitem__)
        self._outgoing: list[Timed] = []
        self._held_back: list[Timed] = []
        self._dropped_before = 0
        if len(planners) > 1:
            self.share_notes()

    def share_notes(self) -> None:
        """Begin to keep track of notes, because the port has more than one sender."""
        held = ((p.route, each) for p in self.planners for each in p.sequencer.sounding.held)
        self.channels.share_notes(held)

    @property
    def dropped(self) -> int:
        return self._dropped_before + (self.cable.dropped if self.cable else 0)

    @property
    def next_send(self) -> float:
        """The time at which the cable must be asked again for its messages."""
        return self.cable.next_send - SOON * 0.9 if self.cable else inf

    def set_cable(self, is_din: bool, now: float) -> None:
        if self.cable and not is_din:
            self._dropped_before += self.cable.dropped
            self.cable.add(self._planned())
            self._outgoing, self.cable = self.cable.empty(now), None
        elif is_din and not self.cable:
            self.cable = Cable()
        self.channels.may_thin = is_din
        for planner in self.planners:
            planner.is_din = is_din
        if self.cable:
            self.cable.pedals = {
                n for each in self.planners for n in each.sequencer.sounding.pedals
            }

    def _planned(self) -> list[Timed]:
        if len(self.planners) == 1 and not self._held_back:
            messages = self.planners[0].take_outgoing()
            return messages and self.channels.merge(messages)
        messages, self._held_back = self._held_back, []
        messages += [message for planner in self.planners for message in planner.take_outgoing()]
        return self.channels.merge(sorted(messages, key=attrgetter("seconds")))

    def take_outgoing(self, transport: Transport, now: float | None) -> list[Timed]:
        """Return what is ready for the port.

        With no `now`, a recall is coming, and a cable keeps all.
        """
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
        self._held_back += self.channels.recall(reached, cut + ROOM if self.cable else cut)
        for planner in self.planners:
            planner.rewind(reached, transport)
