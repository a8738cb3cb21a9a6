"""What is legal in a file, and almost surely not meant. Each message begins with its key."""

from collections.abc import Iterator
from math import lcm
from typing import Any

from subclockd.errors import show
from subclockd.score.events import NOTE_ON, Voice
from subclockd.score.mappings import ControlMap
from subclockd.score.model.values import BASE_SCENE, LONGEST_LANE
from subclockd.score.performance import Performance, second_clock
from subclockd.score.pitches import DRUM_CHANNEL, DRUM_NAMES, is_drum_name
from subclockd.score.validate import key_path
from subclockd.score.voices.context import DEFAULTS
from subclockd.score.voices.step_voice import StepVoice

_PERCENT = range(20, 101)  # a gate among these was meant as a percentage
_WHOLE_BARS = (24, 32, 48, 64, 96)  # unless it is one of these
_RHYTHM_KNOBS = ("steps", "hits", "rotate", "offset")


def doubts(performance: Performance) -> Iterator[str]:
    yield from pad_doubts(performance, performance.control)
    clock, control = performance.clock, performance.control
    steers = any(c.bindings and c.input == clock.input for c in performance.controls)
    keyboard = performance.keyboard
    plays = keyboard.input == clock.input and (keyboard.thru or performance.hears_keys)
    if (
        clock.input
        and not clock.hears_a_master
        and not (steers or plays or performance.set_control)
    ):
        yield (
            f"clock.input = {show(clock.input)}: its clock is ignored, as source = "
            f"{show(clock.source)}; remove source to follow it"
        )
    for port in performance.ports.values():
        for output in (each for each in port if each.gave_up_clock):
            first = next(each for each in port if each.clock)
            where = key_path("outputs", output.route.name, "clock")
            yield f"{where}: {second_clock(first.route, output.route)}"
    knobs = {(k.voice, k.key) for c in (control, *performance.controls[1:]) for k in c.knobs()}
    for name in performance.scenes[BASE_SCENE].voices:
        versions = {scene.voices[name]: scene for scene in reversed(performance.scenes.values())}
        is_turned = any((name, key) in knobs for key in _RHYTHM_KNOBS)
        found: dict[str, str] = {}
        for voice, scene in reversed(versions.items()):
            own = scene.overrides.get(name, {})
            for key, doubt in _voice_doubts(voice, [*versions], is_turned, own):
                table = ("scenes", scene.name) if key in own else ()
                found.setdefault(key, f"{key_path(*table, 'voices', name, key)}{doubt}")
        yield from found.values()


def pad_doubts(performance: Performance, control: ControlMap) -> Iterator[str]:
    clock = performance.clock
    from_the_drums = clock.hears_a_master and control.input == clock.input
    pads = [number for kind, number in control.bindings if kind == NOTE_ON and number in DRUM_NAMES]
    if pads and from_the_drums and control.channel in (None, DRUM_CHANNEL):
        yield (
            f"control.map: note {pads[0]} is also a drum machine's {DRUM_NAMES[pads[0]]}, and pads "
            "are read from the clock's own port, so the drums would press it; under [control], "
            "give the pads' own input, or a channel that the drums do not use"
        )


def _entries(lane: Any) -> list[Any]:
    return lane if isinstance(lane, list) else [lane]


def _voice_doubts(
    voice: Voice, versions: list[Voice], is_turned: bool, overrides: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    """A scene's version is looked at only for the keys that the scene could have spoilt."""
    spec = voice.spec
    if spec.clip:
        return
    if not overrides or "gate" in overrides:
        for gate in (g for g in _entries(spec.gate) if g in _PERCENT and g not in _WHOLE_BARS):
            yield (
                "gate",
                f" = {gate:g}: is {gate:g} steps long; for {gate:g}%, write {gate / 100:g}",
            )
            break
    if DRUM_CHANNEL not in voice.channels() and (
        not overrides or {"notes", "channel"} & {*overrides}
    ):
        for name in (each for each in _entries(spec.notes) if is_drum_name(each)):
            yield (
                "notes",
                (
                    f": {show(name)} is a drum, but General MIDI drums are on channel 10; "
                    "add channel = 10, or write the note's number"
                ),
            )
            break
    if not voice.pitches() and not spec.cc:
        yield "notes", ' = "none": with no cc either, the voice sends nothing'
    if is_turned:
        return
    effects = (
        ("swing", _swings, "moves no note, as no second step has a hit; use twice as many steps"),
        ("rotate", _rotates, "changes nothing; it needs hits or a pattern, and offset moves notes"),
    )
    for key, has_effect, advice in effects:
        value = getattr(spec, key)
        is_own = value != getattr(DEFAULTS, key) and (not overrides or key in overrides)
        if is_own and not any(has_effect(v) for v in versions if getattr(v.spec, key) == value):
            yield key, f" = {value:g}: {advice}"


def _swings(voice: Voice) -> bool:
    own, steps = voice.at(0), voice.spec.steps
    if not isinstance(own, StepVoice) or not isinstance(steps, int):
        return True
    pattern = own.rhythm.pattern
    if steps > 1 and (not pattern.is_plain or max(own.ratchets) > 1):
        return True
    period = lcm(steps, pattern.steps)
    odd = (step for step in range(min(period, 2 * LONGEST_LANE)) if step % steps % 2)
    return period > 2 * LONGEST_LANE or any(map(pattern.hits, odd))


def _rotates(voice: Voice) -> bool:
    own = voice.at(0)
    if not isinstance(own, StepVoice):
        return True
    pattern = own.rhythm.pattern
    turn = voice.spec.rotate % pattern.steps
    return bool(turn) and (
        not pattern.is_plain or pattern.text[turn:] + pattern.text[:turn] != pattern.text
    )
