"""What is legal in a file, and almost surely not meant."""

import re
from collections.abc import Iterator
from math import lcm
from typing import Any

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake, written
from subclockd.score.controls.mappings import Button, ControlMap, is_the_drum_machines
from subclockd.score.events import NEVER
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import USES, ShapeSpec
from subclockd.score.performance import Performance
from subclockd.score.pitches import DRUM_CHANNEL, is_drum_name
from subclockd.score.route import second_clock
from subclockd.score.scene import Fill, Scene
from subclockd.score.voices.context import DEFAULTS, table_key
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import strikes
from subclockd.score.voices.voice import Voice
from subclockd.score.warnings.controllers import controller_warnings
from subclockd.score.warnings.feel import feel_warnings
from subclockd.score.warnings.harmony import progression_warnings
from subclockd.score.warnings.lists import unplayed_entries

_BARS_LOOKED_AT = 1024
_PERCENT = range(20, 101)  # A gate among these was meant as a percentage.
_WHOLE_BARS = (24, 32, 48, 64, 96)  # A gate of one of these is whole bars, and no percentage.
_RHYTHM_KNOBS = ("steps", "hits", "rotate", "offset")
_DEGREES = range(16)  # Notes this low are below the range of hearing.
_PENTATONIC = re.compile(r"\s*([a-g][#♯b♭]?)\s*pentatonic\s*", re.IGNORECASE)


def file_warnings(performance: Performance) -> Iterator[Mistake]:
    yield from pad_warnings(performance.control)
    clock, keyboard = performance.clock, performance.keyboard
    steers = any(each.input == clock.input for each in performance.controls.mappings)
    plays = keyboard.input == clock.input and (keyboard.thru or performance.follows_keys)
    if clock.input and not (clock.follows_a_master or steers or plays or performance.set_control):
        problem = f"its clock is ignored, as source = {show(clock.source)}"
        yield Mistake(("clock", "input"), problem, "remove source to follow it", clock.input)
    for port in performance.ports.values():
        for output in (each for each in port if each.gave_up_clock):
            first = next(each for each in port if each.clock)
            where = "outputs", output.route.name, "clock"
            yield Mistake(where, second_clock(first.route, output.route))
    yield from _masters_port_warnings(performance)
    yield from _key_warnings(performance.context.key)
    yield from controller_warnings(performance)
    knobs = {(knob.voice, table_key(knob.key)) for knob in performance.controls.knobs()}
    yield from _voices_that_no_fill_starts(performance)
    yield from progression_warnings(performance)
    layers: dict[tuple[str, str], Scene | Fill] = {
        **{("scenes", name): scene for name, scene in performance.scenes.items()},
        **{("fills", name): fill for name, fill in performance.fills.items()},
    }
    for name in performance.voices:
        versions = {
            each.voices[name]: at
            for at, each in reversed(layers.items())
            if name in each.overrides or each.voices is performance.voices
        }
        is_turned = any((name, key) in knobs for key in _RHYTHM_KNOBS)
        found: dict[object, Mistake] = {}
        for voice, layer in reversed(versions.items()):
            own = layers[layer].overrides.get(name, {})
            found_here = _voice_warnings(
                voice, [*versions], is_turned, own, performance.context.key
            )
            unplayed = () if is_turned else unplayed_entries(voice, [*versions], own)
            for warning in (*feel_warnings(voice, performance.outputs), *found_here, *unplayed):
                key = warning.path[0]
                if voice.copied and key not in voice.copied.own:
                    continue  # It is said of the source.
                path = (*(layer if key in own else ()), "voices", name, *warning.path)
                found.setdefault(key, Mistake(path, warning.message, warning.fix, warning.value))
        yield from found.values()


def _masters_port_warnings(performance: Performance) -> Iterator[Mistake]:
    """A sampler sends its pads there, and a groovebox the programs of its own tracks."""
    clock, keyboard = performance.clock, performance.keyboard
    if not clock.input:
        return
    port = f"every channel of {show(clock.input)}, the master"
    if keyboard.channel is None and is_the_drum_machines(keyboard.input, clock):
        for name, voice in performance.voices.items():
            if voice.spec.keys != "off":
                problem = f"hears {port}, but 10, so its own pads and tracks count as keys"
                fix = "under [keyboard], give your keyboard's channel or its input"
                yield Mistake(("voices", name, "keys"), problem, fix, voice.spec.keys)
                break
    for each in performance.control.mappings:
        is_a_scenes = each.where[0] == "scenes" and each.channel is None
        if is_a_scenes and is_the_drum_machines(each.input, clock):
            problem = f"is heard on {port}, so a Program Change for any synth may choose this scene"
            yield Mistake(each.where, problem, "under [control], give its channel", each.source[1])
            break


def set_warnings(first: Performance) -> Iterator[Mistake]:
    lengths = {
        time.bar_ticks for each in first.pieces for _, time in each.meter.changes(_BARS_LOOKED_AT)
    }
    follows = any(each.clock.source != "internal" for each in first.pieces)
    if follows and first.pieces[1:] and len(lengths) > 1 and not first.master_bar:
        problem = "the pieces have bars of different lengths, so one may begin off the master's bar"
        yield Mistake(("setlist",), problem, 'under [clock], give the master\'s: meter = "4/4"')


def pad_warnings(control: ControlMap) -> Iterator[Mistake]:
    chosen: dict[object, str] = {}
    for each in control.mappings:
        if isinstance(job := each.job, Button) and job.does == "scene":
            first = chosen.setdefault((each.input, each.channel, each.source), job.target)
            if first != job.target:
                problem = f"the same pad chooses {show(first)}, and only one scene plays at a time"
                yield Mistake(each.where, problem, "make them fills, and latch them with toggle")


def _voices_that_no_fill_starts(performance: Performance) -> Iterator[Mistake]:
    fills = performance.fills.values()
    for name, voice in performance.voices.items():
        is_started = any(name in each.overrides or not each.overrides for each in fills)
        if voice.own_value("restart") == "fill" and not is_started:
            fix = f"in the fill that should, write {written(('voices', name))} = {{}}"
            yield Mistake(("voices", name, "restart"), "no fill starts this voice", fix, "fill")


def _key_warnings(key: str | None) -> Iterator[Mistake]:
    if match := _PENTATONIC.fullmatch(key or ""):
        fix = f'write "{match[1]} major pentatonic" or "{match[1]} minor pentatonic"'
        yield Mistake(("key",), "is taken as major", fix, key)


def _entries(lane: Any) -> list[Any]:
    if isinstance(lane, ShapeSpec):
        return list(lane.range or ())
    return lane if isinstance(lane, list) else [lane]


def _voice_warnings(
    voice: Voice, versions: list[Voice], is_turned: bool, overrides: dict[str, Any], key: str | None
) -> Iterator[Mistake]:
    """Yield a voice's warnings.

    In a scene, only the keys that it could have spoilt are looked at.
    """
    spec = voice.spec
    if spec.clip:
        return

    def sets(*keys: str) -> bool:
        return not overrides or not overrides.keys().isdisjoint(keys)

    yield from _key_warnings(spec.key)
    gates = _entries(spec.gate) if sets("gate") else []
    if gate := next((g for g in gates if g in _PERCENT and g not in _WHOLE_BARS), None):
        fix = f"for {gate:g}%, write {gate / 100:g}"
        yield Mistake(("gate",), f"is {gate:g} steps long", fix, int(gate))
    notes = _entries(spec.notes) if sets("notes", "channel") else []
    if DRUM_CHANNEL not in voice.channels() and (drum := next(filter(is_drum_name, notes), None)):
        problem = f"{show(drum)} is a drum, but General MIDI drums are on channel 10"
        yield Mistake(("notes",), problem, "add channel = 10, or write the note's number")
    if (spec.key or key) and notes and all(each in _DEGREES for each in notes):
        problem = "these are MIDI note numbers, too low to hear"
        yield Mistake(("notes",), problem, "for steps of the key, write degrees", spec.notes)
    if not voice.pitches() and not spec.cc:
        yield Mistake(("notes",), "with no cc either, the voice sends nothing", value="none")
    if spec.octaves > 1 and all(each.spec.keys != "arpeggio" for each in versions):
        yield Mistake(("octaves",), "changes nothing", 'add keys = "arpeggio"', spec.octaves)
    if spec.key_range and not any(each.spec.follows_keys for each in versions):
        yield Mistake(("key_range",), "the voice ignores the keyboard", 'add keys = "root"')
    if not is_turned:
        yield from _rhythm_warnings(voice, versions, overrides)


def _rhythm_warnings(
    voice: Voice, versions: list[Voice], overrides: dict[str, Any]
) -> Iterator[Mistake]:
    spec = voice.spec
    effects = (
        ("swing", _swings, "moves no note, as no second step has a hit", "use twice as many steps"),
        (
            "rotate",
            _rotates,
            "changes nothing",
            "it needs hits or a pattern, and offset moves notes",
        ),
    )
    for key, has_effect, problem, fix in effects:
        value = getattr(spec, key)
        is_own = value != getattr(DEFAULTS, key) and (not overrides or key in overrides)
        if is_own and not any(has_effect(v) for v in versions if getattr(v.spec, key) == value):
            yield Mistake((key,), problem, fix, int(value) if value == int(value) else value)
    lanes = [*((key, getattr(spec, key)) for key in USES), *(("cc", c) for c in spec.cc.values())]
    for key, lane in lanes if spec.steps == 1 and "[" not in (spec.pattern or "") else ():
        if isinstance(lane, ShapeSpec) and lane.shape != "random" and not lane.bars:
            problem = "a shape is read once a step, so with one step it is a flat line"
            yield Mistake((key,), problem, "use more steps, such as 16, or give the shape bars")
    if spec.once and isinstance(spec.restart, int) and spec.keys != "arpeggio":
        end, own = voice.meter.bar_start(spec.restart + 1), voice.at(0)
        if next(strikes(own, end, NEVER), None):
            what = (
                "its last notes are cut" if next(strikes(own, 0, end), None) else "it never sounds"
            )
            fix = 'lengthen restart or lessen shift, or fire it as a fill with restart = "fill"'
            yield Mistake(
                ("restart",), f"comes before its cycle is over, so {what}", fix, spec.restart
            )


def _swings(voice: Voice) -> bool:
    own, steps = voice.at(0), voice.spec.steps
    if not isinstance(own, StepVoice) or not isinstance(steps, int):
        return True
    pattern = own.rhythm.pattern
    if steps > 1 and (not pattern.is_plain or own.lanes.ratchets != (1,)):
        return True
    period = lcm(steps, pattern.steps, 2)
    odd = filter(own.rhythm.is_swung, range(min(period, 2 * LONGEST_LANE)))
    return period > 2 * LONGEST_LANE or any(map(pattern.hits, odd))


def _rotates(voice: Voice) -> bool:
    own = voice.at(0)
    if not isinstance(own, StepVoice) or voice.spec.round > 1:
        return True
    pattern = own.rhythm.pattern
    turn = voice.spec.rotate % pattern.steps
    return bool(turn) and (
        not pattern.is_plain or pattern.text[turn:] + pattern.text[:turn] != pattern.text
    )
