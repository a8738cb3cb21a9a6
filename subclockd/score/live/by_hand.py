"""All that a player has changed by hand, as one value."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from subclockd.score.live.drafts import Tables
from subclockd.score.live.overlays import Overlay
from subclockd.score.scene import Overrides
from subclockd.score.voices.acceleration import EarlierRatios
from subclockd.score.voices.evolution import EvolveHistory

_T = TypeVar("_T")


@dataclass(frozen=True)
class ByHand:
    """Its tables are replaced, never changed in place."""

    tweaks: Overrides = field(default_factory=dict)  # `set` knobs, recorded notes and mutes
    added: Overrides = field(default_factory=dict)  # the amounts of `add` knobs
    histories: Mapping[str, EvolveHistory] = field(
        default_factory=dict
    )  # each `evolve` knob's history
    # A knob on `accelerate` is heard from the next cycle, and these hold until then.
    earlier_ratios: Mapping[str, EarlierRatios] = field(default_factory=dict)
    drafts: Mapping[str, Tables] = field(default_factory=dict)  # the page's unkept tables
    shared: Mapping[str, Any] = field(default_factory=dict)  # knobs on keys at the top of the file
    solo: frozenset[str] = frozenset()
    unmuted: Mapping[str, str] = field(default_factory=dict)  # voices, and the fills that mute them
    latches: tuple[Overlay, ...] = ()  # The latest comes last.

    def reverted(self, voices: Collection[str] = ()) -> "ByHand":
        """Drop what knobs, the ring and recording have done to some voices, or else to all."""

        def others(by_voice: Mapping[str, _T]) -> dict[str, _T]:
            return {name: each for name, each in by_voice.items() if voices and name not in voices}

        mutes = {name: {"mute": k["mute"]} for name, k in self.tweaks.items() if "mute" in k}
        return replace(
            self,
            tweaks=mutes | others(self.tweaks),
            added=others(self.added),
            histories=others(self.histories),
            earlier_ratios=others(self.earlier_ratios),
            drafts=others(self.drafts),
            shared=self.shared if voices else {},
        )

    @property
    def can_revert(self) -> bool:
        return self.reverted() != replace(self, earlier_ratios={})
