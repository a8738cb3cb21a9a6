"""Turns a voice's lists and shapes into its lanes."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.checking.validate import validate_key
from subclockd.score.model.curves import Ratio
from subclockd.score.model.values import entries_of
from subclockd.score.model.voice import USES, ShapeSpec, VoiceSpec
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.conditions import parse_condition
from subclockd.score.voices.context import VoiceContext
from subclockd.score.voices.lanes import BEND, Lanes, Ratios
from subclockd.score.voices.shapes import Shape
from subclockd.score.voices.sharing import convert_lane
from subclockd.timebase.ticks import exact

_T = TypeVar("_T")
_BEND_SEED = 135  # A controller's seed is its number, and the other lanes declare theirs.


class LaneBuilder:
    def __init__(self, spec: VoiceSpec, context: VoiceContext, where: Path) -> None:
        self._spec, self._context, self._where = spec, context, where

    def build(self) -> Lanes:
        spec, nudges = self._spec, self._lane("nudge", int)
        ends = (nudges.first, nudges.second) if isinstance(nudges, Shape) else nudges
        return Lanes(
            **self._fields(FIELDS),
            nudges=nudges,
            conditions=self.entries("when", partial(parse_condition, voices=self._context.voices)),
            controllers=self._context.shared.get(
                self._spec.cc,
                ("lanes", self._bars_in_a_cycle, spec.is_even),
                lambda: (*self._controllers(),),
            ),
            nudge_spread=max(ends) - min(ends),
        )

    @property
    def _bars_in_a_cycle(self) -> int | None:
        spec = self._spec
        has_bars = spec.is_even and not (spec.beats or spec.rate)
        return entries_of(spec.bars or 1)[0] if has_bars else None

    def changed(self, lanes: Lanes, keys: Iterable[str]) -> Lanes:
        return replace(lanes, **fields) if (fields := self._fields(keys)) else lanes

    def _fields(self, keys: Iterable[str]) -> dict[str, Any]:
        return {FIELDS[key][0]: self._lane(key, FIELDS[key][1]) for key in keys}

    def entries(self, key: str, convert: Callable[[Any], _T]) -> tuple[_T, ...]:
        value, where = getattr(self._spec, key), (*self._where, key)
        return self._context.shared.get(value, key, lambda: convert_lane(value, convert, where))

    def _lane(self, key: str, convert: Callable[[Any], _T]) -> tuple[_T, ...] | Shape:
        is_shape = isinstance(getattr(self._spec, key), ShapeSpec)
        return self.shape(key, float) if is_shape else self.entries(key, convert)

    def shape(self, key: str, convert: Callable[[Any], float]) -> Shape:
        def checked(end: object) -> float:
            try:
                return convert(validate_key(VoiceSpec, key, end, ()))
            except Mistake as mistake:
                raise ValueError(f"each end {mistake.message.partition(', or a')[0]}") from None

        spec, ends = getattr(self._spec, key), USES[key].knob or (0, 0)
        return self._shape(spec, (key,), ends, checked, USES[key].seed or zlib.crc32(key.encode()))

    def _shape(
        self,
        spec: ShapeSpec,
        path: Path,
        usual: tuple[float, float],
        convert: Callable[[Any], float],
        seed: int,
    ) -> Shape:
        with reported_at((*self._where, *path, "range"), spec.range):
            ends = [convert(end) for end in spec.range or usual]
        if spec.once and spec.shape == "random":
            problem = 'a "random" shape has no end to stay at'
            raise Mistake((*self._where, *path, "once"), problem, "leave it out, or use loop", True)
        bars = spec.bars or (self._bars_in_a_cycle if spec.once else None)
        period = Bars(self._context.meter, bars) if bars else None
        shape = Shape.between(spec.shape, ends, period, seed)
        counts_steps = not bars and not self._spec.is_even
        return replace(shape, once_from=0, counts_steps=counts_steps) if spec.once else shape

    def _controllers(self) -> Iterator[tuple[int, Ratios]]:
        for name, lane in self._spec.cc.items():
            if name == "bend":
                number, ends, seed, check = BEND, (-1, 1), _BEND_SEED, _bend
            else:
                number, ends, seed, check = int(name), (0, 127), int(name), _data_byte
            if isinstance(lane, ShapeSpec):
                yield number, self._shape(lane, ("cc", name), ends, check, seed)
            else:
                yield (
                    number,
                    tuple(map(_ratio, convert_lane(lane, check, (*self._where, "cc", name)))),
                )


def _bend(value: object) -> float:
    if not isinstance(value, int | float) or not -1 <= value <= 1:
        raise ValueError("a bend must be a number from -1 to 1")
    return value


def _data_byte(value: object) -> float:
    if not isinstance(value, int) or not 0 <= value <= 127:
        raise ValueError("a controller's value must be a whole number from 0 to 127")
    return value


@lru_cache(maxsize=8192)
def _ratio(number: float) -> Ratio:
    return exact(number).as_integer_ratio()


# The lanes on which nothing else depends, each with its field of `Lanes` and its conversion.
FIELDS: dict[str, tuple[str, Callable[[Any], object]]] = {
    "velocity": ("velocities", int),
    "gate": ("gates", _ratio),
    "ratchet": ("ratchets", int),
    "chance": ("chances", lambda each: each.as_integer_ratio()),
}
