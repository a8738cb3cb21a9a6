"""One record of what is sounding, for outputs that reach the same port.

They keep to the rules of a single output: notes struck together are one, a note that still sounds
is released before it is struck again, and a note or a pedal is up only when its last holder is.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.sounding import Release, release_of
from subclockd.score.events import NOTE_ON
from subclockd.score.performance import Route

_MEMORY = 1.0  # seconds; no recall reaches further back


class _State(NamedTuple):
    holders: frozenset[Route] = frozenset()
    changed: float = -inf
    struck: float = -inf
    cut_short: frozenset[Route] = frozenset()  # whose notes were struck again; they are over


class SharedNotes:
    def __init__(self) -> None:
        self._states: dict[Release, _State] = {}
        self._undo: list[tuple[float, Timed, Release, _State]] = []

    def hold(self, route: Route, releases: Iterable[Release]) -> None:
        """What an output was holding before it shared the port."""
        for release in releases:
            self._states[release] = _State(self._states.get(release, _State()).holders | {route})

    def merge(self, messages: Iterable[Timed]) -> list[Timed]:
        """In time order, both in and out."""
        messages = list(messages)
        loudest: dict[tuple[float, bytes], bytes] = {}
        for each in messages:
            if each.data[0] & 0xF0 == NOTE_ON:
                together = each.seconds, each.data[:2]
                loudest[together] = max(loudest.get(together, b""), each.data)
        merged: list[Timed] = []
        for each in messages:
            data = loudest.get((each.seconds, each.data[:2]))
            merged += self._pass(replace(each, data=data) if data else each)
        if messages and self._undo and self._undo[0][0] < (old := messages[0].seconds - _MEMORY):
            self._undo = [each for each in self._undo if each[0] > old + _MEMORY / 2]
        return sorted(merged, key=lambda each: each.seconds)

    def _pass(self, message: Timed) -> list[Timed]:
        data, own = message.data, frozenset([message.route])
        release, holds = release_of(data)
        if not release:
            return [message]
        before = self._states.get(release, _State())
        # Outputs are planned one after another, so times may be a little out of order.
        at, others = max(message.seconds, before.changed), before.holders - own
        self._undo.append((at, message, release, before))
        message = replace(message, seconds=at)
        if not holds:
            self._states[release] = _State(others, at, before.struck, before.cut_short - own)
            return [] if others or own <= before.cut_short else [message]
        is_note = data[0] & 0xF0 == NOTE_ON
        if not is_note or (others and at == before.struck):
            self._states[release] = _State(others | own, at, at, before.cut_short - own)
            return [] if is_note else [message]
        self._states[release] = _State(own, at, at, (before.cut_short | others) - own)
        return [replace(message, data=release), message] if others else [message]

    def recall(self, cut: float) -> list[Timed]:
        """Forget all after `cut`. Returns what was due by then, but had been held back."""
        undone = [each for each in self._undo if each[0] > cut]
        self._undo = [each for each in self._undo if each[0] <= cut]
        for _, _, release, before in reversed(undone):
            self._states[release] = before
        return [message for _, message, _, _ in undone if message.seconds <= cut]
