"""The one record of what has been planned and can no longer be taken back."""

from dataclasses import dataclass, field
from math import inf

from subclockd.score.route import Route


@dataclass
class OutputMark:
    """How far one output is committed."""

    tick: int = 0  # Every tick before this one is committed.
    last_message: float = -inf  # the time of the output's latest message


@dataclass
class Committed:
    until: float = -inf  # No output takes back anything up to this time.
    outputs: dict[Route, OutputMark] = field(default_factory=dict)

    def extend(self, seconds: float) -> None:
        if seconds > self.until:
            self.until = seconds
