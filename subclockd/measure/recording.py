"""How late the synth is against the drums, from a recording of the pattern."""

from statistics import linear_regression, median
from typing import NamedTuple

from subclockd.errors import InputError
from subclockd.measure.attacks import time_attacks
from subclockd.measure.audio import Audio
from subclockd.measure.onsets import rough_onsets
from subclockd.measure.pattern import FEWEST_BARS, find_pattern

SURE = 0.001  # seconds
_MOST_UNEVEN = 0.008  # seconds between the lateness of the synth's two beats


class DelayFinding(NamedTuple):
    late: float
    spread: float  # the standard deviation of single notes around `late`
    doubt: float  # how far out `late` may be
    beat: float
    drums: list[float]  # the time at which each drum sound began
    notes: list[tuple[float, float]]  # the time at which each note was due, and at which it began


def _spread(values: list[float]) -> float:
    """Return a standard deviation that a cough cannot move."""
    middle = median(values)
    return 1.48 * median(abs(value - middle) for value in values)


def measure_recording(audio: Audio) -> DelayFinding:
    times, rises = rough_onsets(audio)
    bars = find_pattern(times.tolist(), rises.tolist())
    rough = {4 * n + place: at for n, bar in enumerate(bars) for place, at in enumerate(bar) if at}
    drum = time_attacks(audio, {beat: at for beat, at in rough.items() if beat % 4 == 0})
    synth = time_attacks(audio, {beat: at for beat, at in rough.items() if beat % 4})
    drums, notes = drum.times, synth.times
    for place, name in enumerate(("drum", "synth", "synth")):
        found = [beat for beat in drums | notes if beat % 4 == place]
        if len(found) < FEWEST_BARS:
            raise InputError(
                f"the {name} is too faint against the noise; turn it up, or move nearer"
            )
    beat, origin = _grid(drums)
    lates = {n: onset - origin - n * beat for n, onset in notes.items()}
    second, third = (
        median(late for n, late in lates.items() if n % 4 == place) for place in (1, 2)
    )
    if abs(second - third) > _MOST_UNEVEN:
        raise InputError(
            "it does not hold the pattern, as the synth's two notes are not a beat apart"
        )
    spread = _spread(list(lates.values()))
    wobble = _spread([onset - n * beat for n, onset in drums.items()])
    attack = max(drum.uncertainty, synth.uncertainty)
    doubt = attack + spread / len(notes) ** 0.5 * 2 + wobble + abs(second - third) / 2
    due = [(origin + n * beat, onset) for n, onset in sorted(notes.items())]
    return DelayFinding(median(lates.values()), spread, doubt, beat, [*drums.values()], due)


def _grid(times: dict[int, float]) -> tuple[float, float]:
    """Return the beat's length and the first one's time, leaving out the drum that fits worst."""
    rough = median((times[b] - times[a]) / (b - a) for a in times for b in times if b > a)
    middle = median(time - n * rough for n, time in times.items())
    kept = sorted(times, key=lambda n: abs(times[n] - n * rough - middle))[: len(times) * 3 // 4]
    return linear_regression(kept, [times[n] for n in kept])
