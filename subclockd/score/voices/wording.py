"""A voice's cycles, and the voices that it names, in words, for `check` and for the page."""

from typing import Any

from subclockd.score.model.values import entries_of
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.conditions import parse_condition
from subclockd.score.voices.cycle_builder import fraction_of, in_cycle
from subclockd.score.voices.voice import Voice

_MOST_ENTRIES = 6


def counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def _in_turn(value: Any, noun: str = "") -> str:
    """Return such words as "4, then 5, then 7 steps"."""
    entries = entries_of(value)
    words = [each if isinstance(each, str) else f"{each:,.10g}" for each in entries[:_MOST_ENTRIES]]
    if entries[_MOST_ENTRIES:]:
        words[-1] = f"{len(entries) - _MOST_ENTRIES + 1:,} other counts" if noun else "others"
    is_plural = entries[1:] or not (entries[0] == 1 or isinstance(entries[0], str))
    return ", then ".join(words) + (f" {noun}{'s' * bool(is_plural)}" if noun else "")


def length_in_words(spec: VoiceSpec) -> str:
    noun, length = ("beat", spec.beats) if spec.beats else ("bar", spec.bars or 1)
    return f"a {noun}" if length == 1 and spec.round > 1 else _in_turn(length, noun)


def _round_in_words(spec: VoiceSpec) -> str:
    cycles = [in_cycle(spec, cycle) for cycle in range(spec.round)]
    if spec.rate:
        return counted(len(cycles), "cycle")
    if not spec.beats:
        return counted(sum(each.bars or 1 for each in cycles), "bar")
    return f"{(beats := sum(fraction_of(e.beats) for e in cycles))} beat{'s' * (beats > 1)}"


def links_in_words(voice: Voice) -> dict[str, str]:
    """Say which voices one names, by key."""
    words = {"copy": f"a copy of {voice.copied.source.name}"} if voice.copied else {}
    if voice.heard:
        texts = entries_of(voice.spec.when)
        if len(set(texts)) > 1:
            return words | {"when": f"some hits listen to {' and '.join(voice.heard.voices)}"}
        condition = parse_condition(texts[0], voice.heard.voices)
        words["when"] = f"only where {condition.voice} {'rests' if condition.inverted else 'plays'}"
    return words


def cycles_in_words(spec: VoiceSpec) -> str:
    if spec.steps == "beats":
        return "each beat" + (f", in cycles of {length_in_words(spec)}" if spec.round > 1 else "")
    steps = _in_turn(spec.steps or in_cycle(spec, 0).steps, "step")
    hits = "" if spec.hits is None else f"{_in_turn(spec.hits)} of "
    words = f"{hits}{steps} " + (
        f"of {_in_turn(spec.rate)}" if spec.rate else f"in {length_in_words(spec)}"
    )
    if entries_of(spec.rate)[1:]:
        words += ", step by step"
    if spec.accelerate != 1:
        words += f", ending {_in_turn(spec.accelerate)} times as fast"
    return words + (f"; round in {_round_in_words(spec)}" if spec.round > 1 else "")
