"""Links voices that name others: a copy to its source, and a `when` to what it listens to.

The compiler and the live layers both come here, so whatever shows a voice shows what sounds.
"""

from collections.abc import Callable, Collection, Container, Mapping
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any

from subclockd.errors import Slip, show
from subclockd.score.model.values import LONGEST_CHAIN
from subclockd.score.voices.conditions import voices_named
from subclockd.score.voices.context import VoiceContext
from subclockd.score.voices.tweaks import copy_of
from subclockd.score.voices.voice import Heard, Voice

Links = Mapping[str, Collection[str]]  # by voice, the voices that it names
# It is given a voice, what is done to it, what that depends on, and how to do it.
Cache = Callable[[Voice, Any, Any, Callable[[], Voice]], Voice]


def _afresh(under: Voice, how: object, given: object, build: Callable[[], Voice]) -> Voice:
    return build()


def following(
    voice: Voice,
    source: Voice,
    own: Mapping[str, Any],
    context: VoiceContext,
    cache: Cache = _afresh,
) -> Voice:
    """Return a copy, over its source as that now is."""
    if voice.copied and voice.copied.source.spec is source.spec and voice.copied.own == own:
        return voice
    build = partial(copy_of, voice.name, source, own, context, voice)
    return cache(voice, ("copy", context, source), own, build)


def listen(voices: dict[str, Voice], waiting: Container[str] = (), cache: Cache = _afresh) -> None:
    """Replace each voice whose `when` names others with one that hears them as they are here."""
    is_done: dict[str, bool] = {}

    def linked(name: str) -> Voice | None:
        if name in is_done:  # Changes that wait together could close a circle, which is cut here.
            return voices[name] if is_done[name] else None
        is_done[name], giver = False, (voice := voices[name])
        if named := voices_named(voice.spec.when, voices):
            while giver.copied and "when" not in giver.copied.own:
                giver = voices[giver.copied.source.name]
            others = {each: None if each in waiting else linked(each) for each in named}
            if (heard := Heard(others, giver.spec.shift, giver.spec.swing)) != voice.heard:
                voices[name] = cache(voice, "listen", heard, partial(_hearing, voice, heard))
        is_done[name] = True
        return voices[name]

    for name in [name for name, voice in voices.items() if voice.spec.when != "always"]:
        linked(name)


def _hearing(voice: Voice, heard: Heard) -> Voice:
    changed = voice.with_steps_changed(methodcaller("hearing", heard))
    return changed if changed.heard is heard else replace(changed, heard=heard)


def check_links(links: Links, first: str) -> None:
    """Refuse a circle or too long a chain, among the voices that `first` leads to."""
    longest: dict[str, list[str]] = {}

    def chain_from(name: str, before: list[str]) -> list[str]:
        if name in before:
            circle = " names ".join(map(show, [*before[before.index(name) :], name]))
            raise Slip(
                f"the voices go round in a circle: {circle}", "let one of them name no other"
            )
        if name not in longest and len(before) <= LONGEST_CHAIN:
            chains = [chain_from(each, [*before, name]) for each in links.get(name, ())]
            longest[name] = [name, *max(chains, key=len, default=[])]
        if len(chain := before + longest.get(name, [name])) > LONGEST_CHAIN:
            problem = f"a chain has at most {LONGEST_CHAIN} voices, and this one has more"
            raise Slip(
                f"{problem}: {' names '.join(map(show, chain))}", "let more name the same one"
            )
        return longest[name]

    chain_from(first, [])
