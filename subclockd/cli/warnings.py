"""What is valid in a performance but will not work well."""

from collections.abc import Iterator, Mapping

from subclockd.cli.cable.load import BYTES_PER_SECOND, CableLoad, cable_load
from subclockd.errors import show
from subclockd.score.controls.targets import is_setting
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.voices.context import table_key
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import ADDED_BY_A_COPY


def cable_loads(performance: Performance) -> dict[str, CableLoad]:
    return {name: cable_load(performance, each) for name, each in performance.ports.items()}


def warnings_for(
    performance: Performance, loads: Mapping[str, CableLoad] | None = None
) -> Iterator[str]:
    for name, load in (loads or cable_loads(performance)).items():
        is_din = performance.ports[name][0].is_din
        if load.rate > BYTES_PER_SECOND:
            scene = load.busiest_scene
            where = "" if scene == BASE_SCENE else f" in scene {show(scene)}"
            yield (
                f"output {show(name)} needs {load.rate:,.0f} bytes a second at "
                f"{performance.clock.bpm:g} BPM{where}; a DIN cable carries "
                f"{BYTES_PER_SECOND:,}, so notes would be {'dropped' if is_din else 'late'}"
            )
        elif load.dropped and is_din:
            yield f"output {show(name)} has more notes at once than its cable can carry in time"
    for knob in (
        each
        for each in performance.control.knobs()
        if not is_setting(each.voice, each.key) and table_key(each.key) != "cc"
        if not each.adds and not each.values
    ):
        voice = performance.scenes[BASE_SCENE].voices[knob.voice]
        for end in (knob.written(knob.value(0)), knob.written(knob.value(127))):
            spec = tweak(voice, {knob.key: end}, performance.context).spec
            reached = getattr(spec, knob.key)
            if voice.copied and knob.key in ADDED_BY_A_COPY:
                reached = round(reached - getattr(voice.copied.source.spec, knob.key), 9)
            reached = reached[0] if knob.key == "rate" and isinstance(reached, list) else reached
            if reached != end and (knob.has_own_range or knob.key != "hits"):
                yield f"the knob for {knob.voice}.{knob.key} cannot reach {end}; it stops short"
