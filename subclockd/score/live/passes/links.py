"""The passes that join a voice to those that it names."""

from dataclasses import replace

import msgspec

from subclockd.score.live.drafts import own_keys
from subclockd.score.live.passes.layering import Layering
from subclockd.score.voices import linking
from subclockd.score.voices.voice import Voice


def follow_the_source(layering: Layering) -> None:
    """Make each copy from its source as that is playing, and have it start where that does."""
    performance, scene = layering.live_state.performance, layering.scene
    for name in layering.generation:
        if not (copied := (voice := layering.voices[name]).copied):
            return  # This is the first generation.
        source, tables = copied.source.name, layering.by_hand.drafts.get(name)
        own = own_keys(performance, scene.name, name, tables) if tables else copied.own
        layering.voices[name] = linking.following(
            voice, layering.voices[source], own, scene.context, layering.cache.get
        )
        if source in layering.starts:
            layering.starts.setdefault(name, layering.starts[source])
        if source in layering.fill_starts:
            layering.fill_starts[name] = layering.fill_starts[source]
        inherited = layering.lane_starts.get(source, {})
        layering.lane_starts[name] = {k: start for k, start in inherited.items() if k not in own}
        if causes := {*layering.changed_by.get(source, ()), *(["draft"] if tables else [])}:
            layering.changed_by[name] |= causes


def without_the_sources_knobs(layering: Layering, voice: Voice) -> Voice:
    """Return a voice with the controllers that it would have, but for knobs on its source."""
    if not voice.copied or "cc" in voice.copied.own:
        return voice
    lanes = layering.without_knobs[voice.copied.source.name].spec.cc
    if lanes == voice.spec.cc:
        return voice
    return replace(voice, spec=msgspec.structs.replace(voice.spec, cc=lanes))


def listen(layering: Layering) -> None:
    linking.listen(layering.voices, layering.resting, layering.cache.get)
