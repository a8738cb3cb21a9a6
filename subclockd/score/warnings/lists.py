"""Lists with entries that no hit can ever take."""

from collections.abc import Iterator, Mapping
from math import gcd
from typing import Any

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake
from subclockd.score.model.voice import LANE_KEYS
from subclockd.score.voices.patterns import Pattern
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice

_DECIDING = frozenset(
    ("steps", "rate", "pattern", "hits", "rotate", "offset", "lanes", "direction")
)


def unplayed_entries(
    voice: Voice, versions: list[Voice], overrides: Mapping[str, Any]
) -> Iterator[Mistake]:
    """A scene or a fill that has the same list may play the rest of it."""
    for key in (*LANE_KEYS, "when"):
        lane = getattr(voice.spec, key)
        is_own = not overrides or key in overrides or not _DECIDING.isdisjoint(overrides)
        if not isinstance(lane, list) or not is_own or not (left := _unplayed(voice, key, lane)):
            continue
        for other in versions:
            if left and getattr(other.spec, key) == lane:
                left &= _unplayed(other, key, lane)
        played = {each for place, each in enumerate(lane) if place not in left}
        if lost := [lane[place] for place in sorted(left) if lane[place] not in played]:
            problem = f"never plays {show(list(dict.fromkeys(lost)))}, as "
            if voice.spec.begins_again:
                problem += "with rate a list begins again in each cycle"
                fix = "give more steps, or write beats instead of rate"
            else:
                problem += "those fall on rests each time round"
                fix = 'remove lanes = "step", or change the length of the list'
            yield Mistake((key,), problem, fix)


def _unplayed(voice: Voice, key: str, lane: list[Any]) -> set[int]:
    own, spec, size = voice.at(0), voice.spec, len(lane)
    is_reordered = key in ("notes", "degrees") and spec.direction != "forward"
    if not isinstance(own, StepVoice) or not isinstance(spec.offset, int) or is_reordered:
        return set()
    if not isinstance(pattern := own.rhythm.pattern, Pattern):
        return set()
    if spec.lanes == "hit":
        return set(range(pattern.size, size)) if spec.begins_again and pattern.size else set()
    period = pattern.steps if spec.begins_again else gcd(pattern.steps, size)
    reached = {(n + spec.offset) % period for n in range(pattern.steps) if pattern.hits(n)}
    if spec.begins_again:
        return set(range(size)) - {each % size for each in reached} if reached else set()
    return {place for place in range(size) if reached and place % period not in reached}
