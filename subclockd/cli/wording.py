"""Short descriptions that summaries and plots share."""

from itertools import islice
from typing import Any

from subclockd.score.model.voice import USES, DriftSpec, SavedLoopSpec, ShapeSpec
from subclockd.score.performance import Performance
from subclockd.score.pitches import note_name
from subclockd.score.voices.clip_voice import ClipVoice
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.hits import Hit
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice
from subclockd.score.voices.wording import counted, cycles_in_words, length_in_words, links_in_words
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_CHANGES = 8
_WIDEST = 34


def shortened(text: str, longest: int = _WIDEST) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def cycle_of(voice: Voice) -> str:
    spec, own = voice.spec, voice.at(0)
    if isinstance(own, ClipVoice):
        start, end, source = own.pass_of(0)
        length = f"{spec.clip}, {counted(round(source / TICKS_PER_QUARTER, 3), 'beat')} long"
        if source == end - start:
            return f"{length}, not stretched"
        percent = 100 * (end - start) / source
        return f"{length}, stretched to {percent:.4g}% over {length_in_words(spec)}"
    return cycles_in_words(spec)


def pattern_of(voice: Voice) -> str:
    """Return the pattern as it plays from its first step, for at least one cycle."""
    own, steps = voice.at(0), in_cycle(voice.spec, 0).steps
    if not isinstance(own, StepVoice):
        return ""
    pattern = own.rhythm.pattern
    if not pattern.is_plain and not own.heard:
        return shortened(pattern.text)
    length = min(max(pattern.steps, steps if isinstance(steps, int) else 1), _WIDEST + 1)
    marks = (
        ("X" if pattern.is_accented(hits[0]) else "x")
        if (hits := pattern.hits(step)) and not own.is_left_out(step)
        else "."
        for step in range(length)
    )
    return shortened("".join(marks))


def notes_of(voice: Voice, middle_c: str) -> str:
    own = voice.at(0)
    if not isinstance(own, StepVoice):
        pitches = sorted((pitch, channel) for channel, pitch in voice.pitches())
        return " to ".join(
            dict.fromkeys(note_name(*each, middle_c) for each in pitches[:1] + pitches[-1:])
        )
    if voice.spec.keys == "arpeggio":
        return "the keys held"
    if own.melody.shape:
        reach = own.melody.pitches()
        return " to ".join(note_name(n, own.channel, middle_c) for n in (min(reach), max(reach)))
    slot, hits = next(own.rhythm.steps.slots(0)), range(min(len(own.melody.chords), _WIDEST))
    chords = (
        own.melody.chord(Hit(n, n, n, 0, n, slot, n, n, own.seed, own.rhythm), 0, False)
        for n in hits
    )
    names = ("+".join(note_name(pitch, own.channel, middle_c) for pitch in each) for each in chords)
    return shortened(" ".join(names) or "none")


def manner_of(voice: Voice) -> str:
    """Return the keys that change what the other columns would suggest."""
    spec, offset = voice.spec, voice.spec.offset
    cycles = spec.loop.cycles if isinstance(spec.loop, SavedLoopSpec) else spec.loop
    restarts = {
        "scene": "with each scene",
        "key": "with each chord",
        "fill": "with the fill",
        "never": "never",
        1: "every bar",
    }
    said: list[Any] = [
        *links_in_words(voice).values(),
        spec.mute and "muted",
        spec.shift and f"shift {spec.shift:g}",
        spec.swing != 50 and f"swing {spec.swing:g}",
        isinstance(spec.nudge, int) and spec.nudge and f"nudge {spec.nudge}",
        isinstance(spec.nudge, list) and "nudged",
        voice.groove
        and (f"groove {voice.groove.swing:g}" if voice.groove.swing != 50 else "grooved"),
        *(f"{key} {v.shape}" for key in USES if isinstance(v := getattr(spec, key), ShapeSpec)),
        cycles and f"loops every {counted(cycles * spec.round, 'cycle')}",
        spec.evolve and f"evolves by {spec.evolve:g}",
        isinstance(offset, DriftSpec)
        and f"moves {counted(offset.by, 'step')} every {counted(offset.every, 'cycle')}",
        spec.restart and f"restarts {restarts.get(spec.restart, f'every {spec.restart} bars')}",
        spec.once and "once",
        voice.keys_run_once and f"{' and '.join(dict.fromkeys(voice.keys_run_once))} once",
        spec.lanes == "step" and "lanes by step",
        spec.fold and f"folded into {' to '.join(map(str, spec.fold))}",
        spec.direction != "forward" and spec.direction,
        spec.octaves > 1 and counted(spec.octaves, "octave"),
        spec.progression and shortened(f"over {' '.join(map(str, spec.progression))}"),
        {"transpose": "follows the keys", "root": "begins on the key"}.get(spec.keys),
        spec.key_range and f"keys {' to '.join(map(str, spec.key_range))}",
        not spec.latch and "only while keys are down",
        *(f"cc {n}{f' {v.shape}' if isinstance(v, ShapeSpec) else ''}" for n, v in spec.cc.items()),
    ]
    return ", ".join(filter(None, said))


def which_piece(performance: Performance) -> str:
    number, path = performance.piece or (1, "")
    last = performance.pieces[-1].piece
    return f"piece {number} of {last.number if last else 1}, {path}"


def meter_of(meter: MeterMap) -> str:
    changes = list(islice(meter.changes(), _MOST_CHANGES + 1))
    parts = [f"{time} from bar {bar}" if bar > 1 else str(time) for bar, time in changes]
    parts[_MOST_CHANGES:] = ["..."] if len(parts) > _MOST_CHANGES else []
    return ", ".join(parts) + (f", looping after bar {meter.loop}" if meter.loop else "")
