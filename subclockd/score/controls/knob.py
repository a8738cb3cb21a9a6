"""A knob: the value at each position of its travel, and the position of each value."""

from collections import abc
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import log
from typing import Any

from subclockd.score.controls.targets import target_of
from subclockd.score.model.values import LONGEST_LANE, Table, Wait
from subclockd.score.model.voice import KNOB_RATES, USES
from subclockd.score.voices.context import table_key, value_of
from subclockd.score.voices.cycle_builder import fraction_of, in_cycle, step_ticks
from subclockd.score.voices.voice import ADDED_BY_A_COPY, Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down

# The keys that a knob can set, with the range it gets by default. Whole ends mean whole values.
KNOB_RANGES: dict[str, tuple[float, float]] = {
    **{key: use.knob for key, use in USES.items() if use.knob},
    "bpm": (60.0, 187.0),  # Each position is then a whole tempo.
    "latency_ms": (0.0, 31.75),
}


@dataclass(frozen=True)
class Knob:
    voice: str  # It may also be "clock", "outputs.NAME", or empty for the groove at the top.
    key: str
    low: float
    high: float
    relative: bool | str = False
    wait: Wait | None = None
    adds: bool = False  # Its value is an amount, which is added to the key's own.
    others: tuple["Knob", ...] = ()  # the further keys that the same knob moves
    has_own_range: bool = False
    values: tuple[Any, ...] = field(default=(), hash=False)  # If any, it counts through these.
    # For a knob on "selected", what it is on each voice that its key suits.
    by_voice: abc.Mapping[str, "Knob"] = field(default_factory=dict, hash=False)

    def within(self, most_steps: Callable[[str], int]) -> "Knob":
        """Return the knob with its usual range for `hits`, which ends at its voice's steps."""
        by_voice = {name: each.within(most_steps) for name, each in self.by_voice.items()}
        high = max((each.high for each in by_voice.values()), default=self.high)
        if self.key == "hits" and not (self.adds or self.has_own_range or by_voice):
            high = min(most_steps(self.voice), LONGEST_LANE)
        others = tuple(each.within(most_steps) for each in self.others)
        return replace(self, high=high, others=others, by_voice=by_voice)

    def on_every_voice(self) -> list["Knob"]:
        """Return a knob for each key that this one can move, whichever voice is selected."""
        return [
            each for part in (self, *self.others) for each in (part.by_voice.values() or [part])
        ]

    def parts(self, selected: str | None) -> list["Knob"]:
        """Return a knob for each key that this one moves, while a voice is selected."""
        own = (e.by_voice.get(selected or "") if e.by_voice else e for e in (self, *self.others))
        return [each for each in own if each]

    @property
    def target(self) -> str:
        return target_of(self.voice, self.key)

    @property
    def is_whole(self) -> bool:
        return bool(self.values) or isinstance(KNOB_RANGES[table_key(self.key)][0], int)

    @property
    def _has_a_middle(self) -> bool:
        """Whether 64 is exactly half way, so that the knob can be turned back to no change."""
        return self.adds or self.key == "accelerate"

    def value(self, position: int) -> float:
        """Return the key's value with the knob at 0 to 127."""
        if self.values:
            return position * len(self.values) // 128
        if self.key == "grid":
            return int(self.high if position > 63 else self.low)
        share = position / 127
        if self._has_a_middle:
            share = position / 128 if position <= 64 else (position - 1) / 126
        if self.key == "accelerate":  # Rounding keeps the last bit of `pow` out of the music.
            return float(f"{self.low * (self.high / self.low) ** share:.6g}")
        value = self.low + (self.high - self.low) * share
        if self.is_whole:
            return round_ties_down(value)
        if position in (0, 127):
            return self.high if position else self.low
        return max(round(value * 4), 1) / 4 if self.key == "beats" else value

    def position(self, value: float) -> int:
        if self.values:
            return int((128 * value + 64) // len(self.values))
        own, low, high = map(
            log if self.key == "accelerate" else float, (value, self.low, self.high)
        )
        share = (own - low) / (high - low) if high != low else 0
        position = 127 * share
        if self._has_a_middle:
            position = 128 * share if share <= 0.5 else 126 * share + 1
        return min(max(round_ties_down(position), 0), 127)

    def written(self, value: float) -> Any:
        """Return a value as the file would have it. A knob on `rate` counts through the rates."""
        values = self.values or (KNOB_RATES if self.key == "rate" else ())
        return values[int(value)] if values else value

    def place_of(self, value: object) -> int | None:
        """Return which of the knob's `values` a key has, if any."""
        return next((place for place, each in enumerate(self.values) if each == value), None)

    def _key_of(self, voice: Voice) -> Any:
        if self.key in ADDED_BY_A_COPY:
            return voice.own_value(self.key)
        value = value_of(voice.spec, self.key)
        if self.key == "rate" and voice.spec.steps is None and len(set(value or ())) == 1:
            return value[0]  # One rate has replaced its list.
        return value

    def has_one_place_for(self, voice: Voice) -> bool:
        """Whether the voice has a single value that is on the knob's travel."""
        value, reading = self._key_of(voice), self.reading(voice)
        if self.values or reading is None:
            return reading is not None
        if isinstance(value, list | Table) or (self.key == "rate" and value not in KNOB_RATES):
            return False
        return min(self.low, self.high) <= reading <= max(self.low, self.high)

    def reading(self, voice: Voice) -> float | None:
        """Return the number that the key now stands at. A lane counts as its first entry."""
        spec, value = voice.spec, self._key_of(voice)
        if self.values:
            return self.place_of(value)
        value = value[0] if isinstance(value, list) else value
        if isinstance(value, int | float):
            return value
        if self.key == "accelerate":
            return float(fraction_of(value))
        (start, end), steps = voice.at(0).cycle_at(0), in_cycle(spec, 0).steps
        if self.key == "rate":
            beat = Fraction(end - start, steps if isinstance(steps, int) else 4)
            step = step_ticks(value) if value else beat
            return min(range(len(KNOB_RATES)), key=lambda n: abs(step_ticks(KNOB_RATES[n]) - step))
        lowest = min((pitch - spec.transpose for _, pitch in voice.pitches()), default=self.low)
        in_effect = {
            "grid": spec.places,
            "beats": (end - start) / TICKS_PER_QUARTER,
            "accent": voice.accent,
            "channel": min(voice.channels(), default=0) + 1,
            "evolve": spec.redraw_share,
            "groove": voice.groove.swing if voice.groove else 50,
            "nudge": 0,
            "hits": steps,
            "steps": steps,
            "notes": lowest,
            "accent_note": lowest,
        }.get(self.key)
        return in_effect if isinstance(in_effect, int | float) else self.low

    def clicks(self, message: int) -> int:
        """Decode an encoder's message.

        Up one is 1, or with "offset" 65. Down one is 127, or 63, or with "signed" 65.
        """
        if self.relative == "offset":
            return message - 64 if message else 0
        down = 64 - message if self.relative == "signed" else message - 128
        return message if message < 64 else down if message > 64 else 0

    def turned(self, value: float, clicks: int) -> float:
        if self.values:
            return min(max(value + clicks, 0), len(self.values) - 1)
        if self.key == "accelerate":
            return self.value(min(max(self.position(value) + clicks, 0), 127))
        span = abs(self.high - self.low)
        click = span if self.key == "grid" else 1 if self.is_whole else span / 127
        click = {"beats": 0.25, "bpm": 1, "latency_ms": 0.25}.get(self.key, click)
        ends = value, self.low, self.high  # A value outside the range may only move towards it.
        value += clicks * click * (1 if self.high >= self.low else -1)
        value = min(max(value, min(ends)), max(ends))
        return round_ties_down(value) if self.is_whole else value
