"""What a clock is like, as `status` and `inspect` say it."""

from typing import Any, Literal, NamedTuple

from subclockd.follow.delivery.evidence import Delivery
from subclockd.follow.groove.table import ClockGroove

Kind = Literal["steady", "batched", "swung", "rough"]


class ClockReading(NamedTuple):
    bpm: float
    kind: Kind
    predicted: bool
    delivery: Delivery
    groove: ClockGroove | None

    def facts(self) -> dict[str, Any]:
        groove, batch = self.groove, self.delivery.batch
        return {
            "jitter_ms": round(self.delivery.jitter * 1000, 3),
            "clock_kind": self.kind,
            "swing": round(groove.percent, 1) if groove and groove.percent else None,
            "following": "predicted" if self.predicted else "plain",
            "batch_ms": round(batch * 1000, 2) if batch else None,
            "groove": [round(length, 3) for length in groove.sixteenths] if groove else None,
        }


NO_FACTS = dict.fromkeys(("jitter_ms", "clock_kind", "swing", "following", "batch_ms", "groove"))
