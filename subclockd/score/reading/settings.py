"""What each controller, bend, program and parameter of a port should hold at a position.

That is what playing through to there would have left: the latest of the scenes' sends, the lanes,
the clips and the knobs.
"""

from collections.abc import Container, Iterable, Iterator, Set
from itertools import count
from typing import NamedTuple

from subclockd.score.events import (
    CONTROL_CHANGE,
    PITCH_BEND,
    Control,
    Moved,
    at_rest,
    is_held,
    setting_of,
)
from subclockd.score.live.layers import Span
from subclockd.score.parameters import Parameters
from subclockd.score.reading.passages import Passage
from subclockd.score.route import Output, Route
from subclockd.score.scene import Scene
from subclockd.score.voices.voice import Voice

SCENE = ""  # This stands in place of a voice's name, for what a scene sends.


class Setting(NamedTuple):
    tick: int
    order: int  # among the settings of one tick
    route: Route
    voice: str | None
    messages: tuple[bytes, ...]


# The keys begin as `setting_of` gives them. Each voice that holds a pedal has a key of its own.
Settings = dict[bytes, Setting]
_Sent = tuple[int, Route, Control]


def key_of(setting: bytes, voice: str | None, output: Output) -> bytes:
    is_a_pedal = len(setting) == 2 and setting[1] in output.pedals
    if not is_a_pedal:
        return setting
    return setting + (b"\0" if voice is None else f"by {voice}".encode())


def settings_at(
    here: Passage, output: Output, tick: int, wanted: Set[bytes] | None = None
) -> Settings:
    """Return what an output's port should hold just before a tick: all, or the `wanted`."""
    found: Settings = {}
    if not here.span.performance.sets_anything and not here.span.changed_by:
        return found
    settled = set[bytes]()
    ongoing = {key for name in here.span.changed_by for key in here.span.voices[name].settings}
    holding = set(here.span.voices)
    for passage in here.going_back():
        unsettled = (ongoing | passage.scene.settings | passage.section.settings) - settled
        if unsettled := unsettled if wanted is None else unsettled & wanted:
            senders = _senders(passage, output.route, tick, unsettled, is_here=passage is here)
            found = _latest(senders, output, holding) | found
            holding &= _holders(passage, output)
            settled = {key for key in found if len(key) <= 2}
        else:
            holding = set()
        if wanted is not None and wanted <= settled:
            break
    return found if wanted is None else {k: e for k, e in found.items() if k[:2] in wanted}


def _holders(passage: Passage, output: Output) -> set[str]:
    """Return the voices with a pedal or a bend that they may hold from the passage before."""
    return {
        voice.name
        for voice in passage.span.audible()
        if any(is_held(each, output.pedals) for each in voice.settings)
        if passage.holds_on(voice.name)
    }


def _senders(
    passage: Passage, own: Route, tick: int, unsettled: Set[bytes], is_here: bool
) -> Iterator[list[_Sent]]:
    """Yield what each scene, knob and voice sends in a passage. At one tick, the last one wins."""
    span, start, socket = passage.span, passage.start, own.socket
    voices = [each for each in span.voices.values() if span.route_of(each).socket == socket]
    outputs = list(span.performance.outputs)
    voices.sort(key=lambda voice: outputs.index(voice.output))
    for scene in passage.entered_scenes:
        sends = sorted(scene.sends, key=lambda send: outputs.index(send[0].name))
        yield [(start, r, Control(None, data)) for r, data in sends if r.socket == socket]
    for voice in voices if is_here else ():
        yield [(start, span.route_of(voice), each) for each in _knobs(span, voice)]
    end = min(passage.end, tick + span.performance.feel_reach)
    hits = []
    for voice in voices:
        if span.is_audible(voice.name) and not unsettled.isdisjoint(voice.settings):
            # A clip that comes in half way needs its program and its controllers all the same.
            comes_in = voice.spec.clip and not passage.holds_on(voice.name)
            origin, route = span.origin, span.route_of(voice)
            first = 0 if comes_in else start - origin
            # An earlier output on the port has played this very tick already.
            before = tick + (outputs.index(voice.output) < outputs.index(own.name))
            latest = voice.latest(Control, first, end - origin, before - origin)
            chased = [(start, route, each) for at, each in latest if origin + at < start]
            hits.append(
                [(origin + at + e.timing_offset, route, e) for at, e in latest[len(chased) :]]
            )
            yield chased
    yield from hits


def _knobs(span: Span, voice: Voice) -> Iterator[Control]:
    """Yield the controllers that knobs have sent as they were turned."""
    for number, value in voice.spec.cc.items():
        if f"cc.{number}" in span.changed_by.get(voice.name, ()) and isinstance(value, int):
            for channel in sorted(voice.channels()):
                yield Control(voice.name, bytes((CONTROL_CHANGE | channel, int(number), value)))


def _latest(senders: Iterable[list[_Sent]], output: Output, holding: Container[str]) -> Settings:
    found, order = Settings(), count()
    for sent in senders:
        parameters = Parameters(output.named)
        for tick, route, control in sent:
            data, voice = bytes(control.data), control.voice
            if voice is not None and voice not in holding and is_held(data, output.pedals):
                if data[0] & 0xF0 != PITCH_BEND:
                    continue
                data = at_rest(data[:1])  # The voice has let go of its bend since.
            setting, messages = parameters.whole(data)
            key = key_of(setting, voice, output)
            if setting and (key not in found or found[key].tick <= tick):
                found[key] = Setting(tick, next(order), route, voice, messages)
    return found


def sent_by(scene: Scene, route: Route) -> frozenset[bytes]:
    """Return the settings that a scene sends on an output's port."""
    return frozenset(setting_of(data) for own, data in scene.sends if own.socket == route.socket)


def moved_in(span: Span, route: Route) -> dict[str, Moved]:
    """Return the settings of each voice that a fill, a held scene or a knob lies over.

    Each cause has an empty setting too, so that its end is seen even if it moves nothing by then.
    """
    found, scenes = {}, span.performance.scenes
    for name, causes in span.changed_by.items():
        plain, versions = scenes[span.section.scene].voices[name], []
        if not plain.spec.mute:
            versions.append(plain)
        if span.is_audible(name) or not span.without_knobs[name].spec.mute:
            versions.append(span.voices[name])
        own = (voice.settings for voice in versions if span.route_of(voice) == route)
        settings = frozenset[bytes]().union(*own)
        if settings or span.performance.sets_anything:
            found[name] = _pairs(settings, causes)
    if span.scene != span.section.scene:
        found[SCENE] = _pairs(sent_by(scenes[span.scene], route), [span.scene])
    return {name: each for name, each in found.items() if each}


def _pairs(settings: Set[bytes], causes: Iterable[str]) -> Moved:
    return frozenset((setting, cause) for cause in causes for setting in (b"", *settings))
