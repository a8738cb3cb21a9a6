"""Finds the pattern among the onsets: a drum on beat 1, the synth on 2 and 3, then a rest."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from subclockd.errors import InputError

BARS = 8
FEWEST_BARS = 4
EARLIEST, LATEST = -0.05, 0.12  # seconds that the synth may be off its beat
_SHORTEST_BEAT, _LONGEST_BEAT = 0.2, 2.0
_NEAR = 0.018  # seconds; how rough the onsets are
_MOST_TRIED = 24  # This many onsets are tried after each one.
_ECHO = 0.2  # seconds

Bar = tuple[float | None, float | None, float | None]  # the drum, and the synth's two notes


class _Match(NamedTuple):
    bars: list[Bar]
    beat: float
    rests_broken: int

    @property
    def whole(self) -> int:
        return sum(None not in bar for bar in self.bars)


def _nearest(times: Sequence[float], time: float) -> float | None:
    at = bisect_left(times, time - _NEAR)
    near = (each for each in times[at : at + 3] if abs(each - time) <= _NEAR)
    return min(near, key=lambda each: abs(each - time), default=None)


def _matches(times: Sequence[float]) -> Iterator[_Match]:
    for index, drum in enumerate(times):
        later = times[index + 1 : index + 1 + 4 * _MOST_TRIED]
        for again in later:
            if not _SHORTEST_BEAT <= (beat := (again - drum) / 4) <= _LONGEST_BEAT:
                continue
            for note in later[:_MOST_TRIED]:
                late = note - drum - beat
                if EARLIEST <= late <= LATEST and _nearest(times, note + beat):
                    yield _follow(times, drum, beat, late)


def _follow(times: Sequence[float], first: float, beat: float, late: float) -> _Match:
    bars, broken = list[Bar](), 0
    for number in range(BARS):
        drum = _nearest(times, first + 4 * number * beat)
        if drum and number:
            beat = (drum - first) / (4 * number)
        one, two, rest = (
            _nearest(times, first + (4 * number + n) * beat + late) for n in (1, 2, 3)
        )
        bars.append((drum, one, two))
        broken += bool(rest or _nearest(times, first + (4 * number + 3) * beat))
        if number == 2 and sum(None not in bar for bar in bars) < 2:
            break
    return _Match(bars, beat, broken)


def find_pattern(times: Sequence[float], rises: Sequence[float]) -> list[Bar]:
    """Find the test pattern's bars. The last may be cut short, and any sound may be missing."""
    if len(times) < 3:
        raise InputError("it is silent, or nothing in it stands out from the noise")
    rise = dict(zip(times, rises, strict=True))
    found = [match for match in _matches(times) if match.whole >= FEWEST_BARS]
    resting = [match for match in found if match.rests_broken <= match.whole // 3]
    if not resting:
        why = (
            "beat 4 is not silent"
            if found
            else f"its {len(times)} sounds do not make {FEWEST_BARS} such bars"
        )
        raise InputError(
            f"it does not hold the pattern, as {why}; there should be one drum on beat 1, "
            "the synth on beats 2 and 3, and nothing else"
        )
    best = max(resting, key=lambda match: sum(rise[t] for bar in match.bars for t in bar if t))
    _refuse_echoes(times, best)
    return best.bars


def _refuse_echoes(times: Sequence[float], match: _Match) -> None:
    """Refuse a sound that something always comes just before, as it may be only an echo."""
    for name, places in (("drum", (0,)), ("synth", (1, 2))):
        own = [time for bar in match.bars for place in places if (time := bar[place])]
        reach = min(_ECHO, match.beat / 3)
        ahead = sum(bisect_left(times, time) > bisect_left(times, time - reach) for time in own)
        if 2 * ahead > len(own):
            raise InputError(
                f"each of the {name}'s sounds comes in two parts; choose a shorter one, "
                "with no echo, and put the phone nearer"
            )
