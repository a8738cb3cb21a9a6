"""The passes that lay on what is changed by hand: the page's draft, knobs, mutes and the solo."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import msgspec

from subclockd.score.live.drafts import drafted_voice
from subclockd.score.live.muting import mutes_by_hand
from subclockd.score.live.passes.layering import Layering
from subclockd.score.live.passes.links import without_the_sources_knobs
from subclockd.score.voices.adding import sums
from subclockd.score.voices.context import VoiceContext
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice


def lay_drafts(layering: Layering) -> None:
    performance, scene = layering.live_state.performance, layering.scene.name
    for name, tables in layering.in_this_generation(layering.by_hand.drafts):
        if layering.voices[name].copied:
            continue  # It was made from its draft.
        layering.changed_by[name].add("draft")
        build = partial(drafted_voice, performance, scene, name, tables)
        layering.voices[name] = layering.cache.get(
            layering.voices[name], ("draft", scene), tables, build
        )


def lay_set_knobs(layering: Layering) -> None:
    context = layering.scene.context
    for name, voice in layering.in_this_generation(layering.voices):
        layering.without_knobs[name] = (
            without_the_sources_knobs(layering, voice) if voice.copied else voice
        )
    for name, knobs in layering.in_this_generation(layering.by_hand.tweaks):
        layering.changed_by[name].update(
            key for key in knobs if (key, knobs[key]) != ("mute", True)
        )
        if keys := _not_under(knobs, {"mute", *layering.over_set_knobs[name]}):
            layering.change(name, context, keys, partial(tweak, changes=keys, context=context))


def lay_amounts(layering: Layering) -> None:
    if layering.live_state.held_scene and layering.scene.as_written:
        return
    context = layering.scene.context
    for name, knobs in layering.in_this_generation(layering.by_hand.added):
        layering.changed_by[name].update(f"add {key}" for key in knobs)
        if amounts := _not_under(knobs, layering.over_amounts[name]):
            layering.change(name, ("add", context), amounts, partial(_added, amounts, context))


def lay_mutes_and_solo(layering: Layering) -> None:
    mutes = mutes_by_hand(layering.live_state, layering.tick)
    for name, voice in layering.voices.items() if mutes else ():
        if layering.inherited(mutes, name, "mute") not in (None, voice.spec.mute):
            layering.change(name, "mute", None, _with_mute_switched)
    if solo := layering.by_hand.solo:
        layering.resting.update(n for n, v in layering.voices.items() if solo.isdisjoint(v.lineage))


def _not_under(knobs: Mapping[str, Any], covered: set[str]) -> dict[str, Any]:
    if "cc" in covered and "cc" in knobs:  # Each controller is a key of its own.
        knobs = {**{f"cc.{number}": lane for number, lane in knobs["cc"].items()}, **knobs}
    return {key: value for key, value in knobs.items() if key not in covered}


def _added(amounts: Mapping[str, float], context: VoiceContext, voice: Voice) -> Voice:
    return tweak(voice, sums(voice, amounts, context), context)


def _with_mute_switched(voice: Voice) -> Voice:
    """Nothing that is built depends on the mute, so the voice need not be built again."""
    return replace(voice, spec=msgspec.structs.replace(voice.spec, mute=not voice.spec.mute))
