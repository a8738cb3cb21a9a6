"""Whether a hit sounds, by its `when`."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from subclockd.errors import InputError, find_name, nearest_name

_CONDITION = re.compile(r"(!?)([0-9]{1,4}):([0-9]{1,4})")
_ALLOWED = (
    '"always", "A:B" (cycle A of every B, A from 1 to B) or a voice\'s name, with or without "!"'
)


class Condition(NamedTuple):
    """The `cycle`th of every `period` cycles, counted from 0, or where a `voice` plays."""

    cycle: int = 0
    period: int = 1
    inverted: bool = False
    voice: str | None = None

    def holds(self, cycle: int) -> bool:
        return (cycle % self.period == self.cycle) != self.inverted


@lru_cache(maxsize=512)
def _by_cycle(text: str) -> Condition | None:
    tight = "".join(text.lower().split())
    if tight == "always":
        return Condition()
    match = _CONDITION.fullmatch(tight)
    if not match or not 1 <= int(match[2]) <= int(match[3]):
        return None
    return Condition(int(match[2]) - 1, int(match[3]), bool(match[1]))


def parse_condition(text: str, voices: Collection[str]) -> Condition:
    if found := _by_cycle(text):
        return found
    inverted = text not in voices and text.lstrip().startswith("!")
    name = text if text in voices else text.strip().removeprefix("!").strip()
    try:
        return Condition(inverted=inverted, voice=find_name(name, voices, "voice"))
    except InputError:
        raise ValueError(f"must be {_ALLOWED}{nearest_name(name, voices)}") from None


def voices_named(when: str | list[str], voices: Collection[str]) -> list[str]:
    texts = dict.fromkeys(when) if isinstance(when, list) else [when]
    named = (parse_condition(text, voices).voice for text in texts)
    return list(dict.fromkeys(filter(None, named)))
