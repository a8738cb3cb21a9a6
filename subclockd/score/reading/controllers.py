"""Which controllers a fill, a held scene or a knob has borrowed, and where each goes back to."""

from collections.abc import Iterable

from subclockd.score.events import (
    CONTROL_CHANGE,
    Handover,
    chooses_a_sound,
    is_setting_kept,
    setting_of,
)
from subclockd.score.live.layers import Span
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.route import Route
from subclockd.score.scene import Scene
from subclockd.score.voices.voice import Voice

HELD_SCENE = ""  # This stands for a voice, to borrow what a held scene sends.


def sent_by(scene: Scene, route: Route) -> dict[bytes, bytes]:
    """Return each controller that a scene sends on an output's port, with its message."""
    return {
        setting_of(data): data
        for own, data in scene.sends
        if own.socket == route.socket and data[0] & 0xF0 == CONTROL_CHANGE
        if is_setting_kept(data) and not chooses_a_sound(data)
    }


def _section_scene(span: Span) -> Scene:
    return span.performance.scenes[span.section.scene]


def borrowed_in(span: Span, route: Route) -> dict[str, frozenset[bytes]]:
    """Return the controllers that each voice plays otherwise than the section's scene has them."""
    found, scene, outputs = {}, _section_scene(span), span.performance.outputs
    for name, voice in span.voices.items():
        if voice.spec.cc or voice.spec.clip:
            plain = scene.voices[name]
            if voice is not plain and outputs[voice.output].route == route:
                written = plain.controllers() if plain.output == voice.output else {}
                lanes = voice.controllers().items()
                found[name] = frozenset(key for key, lane in lanes if written.get(key) != lane)
    if span.scene != scene.name:
        found[HELD_SCENE] = frozenset(sent_by(span.performance.scenes[span.scene], route))
    return {name: each for name, each in found.items() if each}


def handovers(
    span: Span,
    route: Route,
    borrowers: Iterable[str],
    before_the_line: Iterable[Voice] | None = None,
) -> dict[str, Handover]:
    """Return what becomes of these voices' controllers.

    It also covers any voice before a scene's bar line that may have overwritten its `send`.
    """
    scenes, outputs = span.performance.scenes, span.performance.outputs
    own, again = sent_by(scenes[span.scene], route), {}
    for voice in before_the_line or () if own else ():
        if lost := tuple(data for key, data in own.items() if key in voice.controllers()):
            again[voice.name] = lost
    if before_the_line is not None:  # A controller may have gone back since the scene was sent.
        again |= dict.fromkeys(borrowers, (*own.values(),))
    if not (names := sorted({*borrowers, *again})):
        return {}
    on_port = (v for v in span.audible() if outputs[v.output].route.socket == route.socket)
    played = frozenset(key for voice in on_port for key in voice.controllers())
    homes = sent_by(scenes[BASE_SCENE], route) | sent_by(_section_scene(span), route) | own
    borrowed = borrowed_in(span, route)
    in_use = played & {key for keys in borrowed.values() for key in keys}
    return {
        name: Handover(
            borrowed.get(name, frozenset()),
            played,
            homes,
            next((each.at_rest for each in outputs.values() if each.route == route), {}),
            tuple(data for data in again.get(name, ()) if setting_of(data) not in in_use),
        )
        for name in names
    }
