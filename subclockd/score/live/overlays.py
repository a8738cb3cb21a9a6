"""The fills and held scenes that lie over what plays."""

from typing import NamedTuple

from subclockd.score.events import NEVER


class Overlay(NamedTuple):
    """One fill that is held, fired or latched, or one scene that is held."""

    name: str
    since: int
    until: int = NEVER  # It has no end for as long as it is held or latched.
    is_fired: bool = False
    is_latched: bool = False

    @property
    def is_held(self) -> bool:
        return self.until == NEVER and not self.is_latched

    @property
    def stays_latched(self) -> bool:
        return self.until == NEVER and self.is_latched

    def has_begun(self, tick: int) -> bool:
        """Whether it plays by a tick.

        A held one always does, even for an output behind the playhead.
        """
        return not self.is_fired or self.since <= tick
