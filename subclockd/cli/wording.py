"""Short descriptions that summaries and plots share."""

from itertools import islice

from subclockd.score.clip_voice import ClipVoice
from subclockd.score.events import Voice
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_CHANGES = 8


def counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def cycle_of(voice: Voice) -> str:
    spec = voice.spec
    cycle = counted(spec.beats, "beat") if spec.beats else counted(spec.bars or 1, "bar")
    if isinstance(voice, ClipVoice):
        start, end, source = voice.pass_of(0)
        length = f"{spec.clip}, {counted(round(source / TICKS_PER_QUARTER, 3), 'beat')} long"
        if source == end - start:
            return f"{length}, not stretched"
        return f"{length}, stretched to {100 * (end - start) / source:.4g}% over {cycle}"
    if not isinstance(spec.steps, int):
        return "each beat"
    hits = "" if spec.hits is None else f"{spec.hits} of "
    return f"{hits}{counted(spec.steps, 'step')} in {cycle}"


def meter_of(meter: MeterMap) -> str:
    changes = list(islice(meter.changes(), _MOST_CHANGES + 1))
    parts = [f"{time} from bar {bar}" if bar > 1 else str(time) for bar, time in changes]
    parts[_MOST_CHANGES:] = ["..."] if len(parts) > _MOST_CHANGES else []
    return ", ".join(parts) + (f", looping after bar {meter.loop}" if meter.loop else "")
