"""Checks all the names that the voices give, anywhere in a file, taken together."""

from collections.abc import Iterator, Mapping

from subclockd.score.checking.mistakes import Findings, Path, reported_at
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import ControlMap
from subclockd.score.scene import Fill, Scene
from subclockd.score.voices.conditions import voices_named
from subclockd.score.voices.linking import Links, check_links
from subclockd.score.voices.voice import Voice


def checked_links(
    base: Mapping[str, Voice],
    layers: Mapping[Path, Scene | Fill],
    controls: list[ControlMap],
    findings: Findings,
) -> Links:
    links: dict[str, dict[str, Path]] = {}
    for name, other, where in _names_given(base, layers, controls):
        links.setdefault(name, {}).setdefault(other, where)
    with findings.noting():
        # A name that only a scene, a fill or a knob gives is the likeliest to have closed a circle.
        for name, others in sorted(
            links.items(), key=lambda each: -max(map(len, each[1].values()))
        ):
            for other, where in others.items():
                with reported_at(where):
                    check_links({**links, name: [other]}, name)
    return {name: tuple(others) for name, others in links.items()}


def _names_given(
    base: Mapping[str, Voice], layers: Mapping[Path, Scene | Fill], controls: list[ControlMap]
) -> Iterator[tuple[str, str, Path]]:
    whens = []
    for name, voice in base.items():
        if voice.copied:
            yield name, voice.copied.source.name, ("voices", name, "copy")
        if not voice.copied or "when" in voice.copied.own:
            whens.append((name, voice.spec.when, ("voices", name, "when")))
    given: list[tuple[str, str | list[str], Path]] = [*whens]
    for where, layer in layers.items():
        for name in (name for name, keys in layer.overrides.items() if "when" in keys):
            given.append((name, layer.voices[name].spec.when, (*where, "voices", name, "when")))
    for mapping in (each for control in controls for each in control.mappings):
        for knob in (mapping.job, *mapping.job.others) if isinstance(mapping.job, Knob) else ():
            if knob.key == "when" and not knob.by_voice:
                given += [(knob.voice, each, (*mapping.where, "values")) for each in knob.values]
    for name, when, where in given:
        yield from ((name, other, where) for other in voices_named(when, base))
