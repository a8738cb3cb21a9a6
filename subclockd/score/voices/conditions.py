"""The cycles in which a hit sounds, by its `when`."""

import re
from functools import lru_cache
from typing import NamedTuple

_CONDITION = re.compile(r"(!?)([0-9]{1,4}):([0-9]{1,4})")


class Condition(NamedTuple):
    """The `cycle`th of every `period` cycles, counted from 0, or all the others."""

    cycle: int = 0
    period: int = 1
    inverted: bool = False

    def holds(self, cycle: int) -> bool:
        return (cycle % self.period == self.cycle) != self.inverted


@lru_cache(maxsize=512)
def parse_condition(text: str) -> Condition:
    tight = "".join(text.lower().split())
    if tight == "always":
        return Condition()
    match = _CONDITION.fullmatch(tight)
    if not match or not 1 <= int(match[2]) <= int(match[3]):
        raise ValueError('must be "always", "A:B" (cycle A of every B, A from 1 to B) or "!A:B"')
    return Condition(int(match[2]) - 1, int(match[3]), bool(match[1]))
