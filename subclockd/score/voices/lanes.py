"""A voice's lanes, and the value that each has for a hit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from subclockd.score.events import CONTROL_CHANGE, PITCH_BEND, Control
from subclockd.score.model.curves import Ratio
from subclockd.score.voices.conditions import Condition
from subclockd.score.voices.hits import Hit
from subclockd.score.voices.shapes import Shape
from subclockd.timebase.ticks import divide

BEND = -1  # This stands in place of a controller's number.
_BEND_CENTRE = 0x2000

Wholes = tuple[int, ...] | Shape
Ratios = tuple[Ratio, ...] | Shape
_Lane = TypeVar("_Lane", Wholes, Ratios)


@dataclass(frozen=True, slots=True)
class Lanes:
    """A list moves on at each hit, and a shape is read there."""

    velocities: Wholes
    gates: Ratios
    ratchets: Wholes
    chances: Ratios
    nudges: Wholes
    conditions: tuple[Condition, ...]
    controllers: tuple[tuple[int, Ratios], ...]
    nudge_spread: int  # The next note may begin this many ticks from where a hit ends.

    @staticmethod
    def whole(lane: Wholes, hit: Hit) -> int:
        if isinstance(lane, tuple):
            return lane[hit.entry % len(lane)]
        return lane.whole_value(*hit.phase(lane))

    @staticmethod
    def ratio(lane: Ratios, hit: Hit) -> Ratio:
        if isinstance(lane, tuple):
            return lane[hit.entry % len(lane)]
        return lane.value(*hit.phase(lane))

    def by_key(self) -> dict[str, Wholes | Ratios]:
        return {
            "velocity": self.velocities,
            "gate": self.gates,
            "ratchet": self.ratchets,
            "chance": self.chances,
            "nudge": self.nudges,
            **{f"cc.{'bend' if n == BEND else n}": lane for n, lane in self.controllers},
        }

    def timed_from(self, starts: Mapping[str, int]) -> "Lanes":
        """Return these lanes, with each key's shapes that run once beginning at its tick."""

        def moved(key: str, lane: _Lane) -> _Lane:
            return lane.from_tick(starts.get(key, 0)) if isinstance(lane, Shape) else lane

        return replace(
            self,
            velocities=moved("velocity", self.velocities),
            gates=moved("gate", self.gates),
            ratchets=moved("ratchet", self.ratchets),
            chances=moved("chance", self.chances),
            nudges=moved("nudge", self.nudges),
            controllers=tuple((number, moved("cc", lane)) for number, lane in self.controllers),
        )

    def controls(self, hit: Hit, voice: str, channel: int, timing_offset: int) -> Iterator[Control]:
        for number, lane in self.controllers:
            share, whole = self.ratio(lane, hit)
            if number == BEND:
                widest = _BEND_CENTRE - 1 if share > 0 else _BEND_CENTRE
                bend = _BEND_CENTRE + divide(share * widest, whole)
                data = PITCH_BEND | channel, bend & 0x7F, bend >> 7
            else:
                data = CONTROL_CHANGE | channel, number, divide(share, whole)
            yield Control(voice, bytes(data), timing_offset)
