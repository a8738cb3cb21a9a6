"""The way to the outbox. An old plan stays queued there until the new one is ready.

So however long planning takes, nothing is late for it. What the old plan sent meanwhile went
*early*: if the new plan has it too, it is not sent again, and if not, what it holds is released.
"""

from collections import deque
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

from msgspec.structs import replace

from subclockd.engine.messages import CLOCK, Outbox, Timed
from subclockd.engine.outputs.committed import Committed
from subclockd.engine.outputs.sounding import release_of
from subclockd.score.events import NOTE_ON
from subclockd.score.route import Route


class Listener(Protocol):
    """Something that is told of each message that goes out, and of each recall."""

    def note_sent(self, messages: Sequence[Timed]) -> None: ...

    def note_recalled(self, cut: float) -> None: ...

    def note_reloaded(self) -> None: ...


@dataclass
class _Early:
    message: Timed
    planned_for: float = inf  # the message's time in the new plan, if that has got so far


def _identity(message: Timed) -> tuple[object, ...]:
    """Return what identifies a message across plans. A note is the same at another velocity."""
    data = message.data
    return message.route, message.tick, data[:2] if data[0] & 0xF0 == NOTE_ON else data


class Dispatch:
    def __init__(
        self, outbox: Outbox, committed: Committed, pedals_of: Callable[[Route], Container[int]]
    ) -> None:
        self._pedals_of = pedals_of
        self.listener: Listener | None = None
        self._committed = committed
        self._outbox = outbox
        self._queued: list[Timed] = []
        self._withdrawn: list[Timed] = []
        self._cut = inf
        self._early: list[_Early] = []
        self._not_before: dict[Route, float] = {}

    def has_any_between(self, start: float, end: float) -> bool:
        return any(start < each.seconds <= end for each in self._queued)

    def withdraw(self, cut: float) -> None:
        """Mark all after `cut` to be replaced by what is sent next."""
        self._withdrawn += [each for each in self._queued if each.seconds > cut]
        self._queued = [each for each in self._queued if each.seconds <= cut]
        self._cut = min(self._cut, cut)
        self._unplan(cut)

    def recall(self) -> float:
        """Cancel queued messages. Return the time up to which they will still be sent."""
        cut = self._outbox.recall(self._committed.until)
        self._queued = [each for each in self._queued if each.seconds <= cut]
        self._unplan(cut)
        if self.listener:
            self.listener.note_recalled(cut)
        return cut

    def _unplan(self, cut: float) -> None:
        self._early = [_Early(each.message) for each in self._early if each.planned_for > cut]

    def send(self, messages: list[Timed], now: float, has_passed: Callable[[Timed], bool]) -> None:
        """Send messages, which are in time order.

        `has_passed` says whether the plan has got beyond a message's tick.
        """
        if self._withdrawn:
            self._swap()
        self._cut = inf
        if self._early or self._not_before:
            messages = self._without_the_early(messages, now, has_passed)
        if messages:
            self._outbox.send(messages)
            self._queued = [each for each in self._queued if each.seconds > now] + messages
            if self.listener:
                self.listener.note_sent(messages)

    def _swap(self) -> None:
        cut = self._outbox.recall(self._cut, to_replace=True)
        if self.listener:
            self.listener.note_recalled(cut)
        for each in self._withdrawn:
            if each.seconds <= cut:
                self._early.append(_Early(each))
                # Or a note-off might overtake its note-on.
                self._not_before[each.route] = max(
                    self._not_before.get(each.route, -inf), each.seconds
                )
                self._committed.extend(each.seconds)
        self._withdrawn = []

    def _without_the_early(
        self, messages: list[Timed], now: float, has_passed: Callable[[Timed], bool]
    ) -> list[Timed]:
        owed: dict[tuple[object, ...], deque[_Early]] = {}
        for each in self._early:
            if each.planned_for == inf:
                owed.setdefault(_identity(each.message), deque()).append(each)
        fresh = []
        for message in messages:
            if twins := owed.get(_identity(message)):
                twins.popleft().planned_for = message.seconds
            else:
                fresh.append(message)
        unwanted = [e for e in self._early if e.planned_for == inf and has_passed(e.message)]
        for each in unwanted:
            each.planned_for = -inf
        fresh[:0] = self._releases([each.message for each in unwanted], now)
        self._early = [each for each in self._early if each.planned_for > now]
        self._not_before = floors = {r: at for r, at in self._not_before.items() if at > now}
        held_back = (replace(m, seconds=max(m.seconds, floors.get(m.route, -inf))) for m in fresh)
        return sorted(held_back, key=lambda message: message.seconds)

    def abandon(self, now: float) -> list[Route]:
        """Release what went early, after a recall that no new plan follows.

        Return a route for each pulse that went early.
        """
        early, self._early = [each.message for each in self._early], []
        self.send(self._releases(early, now), now, lambda _: False)
        return [message.route for message in early if message.data == CLOCK]

    def _releases(self, messages: list[Timed], now: float) -> list[Timed]:
        """Return the messages that release whatever these have left held."""
        held: dict[tuple[Route, bytes], Timed] = {}
        for message in messages:
            release, holds = release_of(message.data, self._pedals_of(message.route))
            held.pop((message.route, release), None)
            if holds:
                held[message.route, release] = replace(message, seconds=now, data=release)
        return list(held.values())
