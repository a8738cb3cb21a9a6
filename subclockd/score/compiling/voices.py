"""Builds a file's voices, and each scene's and fill's versions of them, noting every mistake."""

from collections.abc import Container, Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

import msgspec

from subclockd.errors import find_name
from subclockd.score.checking.mistakes import Findings, Mistake, Path, reported_at
from subclockd.score.controller_names import ControllerNames
from subclockd.score.model.values import entries_of
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.scene import Overrides
from subclockd.score.voices.bars import Bars
from subclockd.score.voices.builder import build_voice, laid_over
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.context import DEFAULTS, ClipSource, VoiceContext, clip_source
from subclockd.score.voices.linking import check_links, following, listen
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.tweaks import copy_of
from subclockd.score.voices.voice import Copied, Voice
from subclockd.timebase.meter import TimeSignature


class Sources(Protocol):
    """The other files that a performance names."""

    def meter(self, path: str) -> dict[int, TimeSignature]: ...

    def clip(self, source: ClipSource) -> Clip: ...

    def controller_names(self, path: str) -> ControllerNames: ...


class Voices:
    def __init__(
        self,
        context: VoiceContext,
        sources: Sources,
        findings: Findings,
        specs: dict[str, VoiceSpec],
        given: Mapping[str, Any],
    ) -> None:
        self.findings, self.context, self._sources = findings, context, sources
        self._stand_ins: set[str] = set()
        self._copies = self._sources_of_copies(specs)
        built: dict[str, Voice] = {}
        for name in [*(each for each in specs if each not in self._copies), *self._copies]:
            keys, where = msgspec.structs.asdict(specs[name]), ("voices", name)
            if source := self._copies.get(name):
                if source in self._stand_ins:
                    self._stand_ins.add(name)
                own = {key: value for key, value in keys.items() if key in given[name]}
                own = {key: value for key, value in own.items() if value is not None}
                bare = built[source].spec, Copied(built[source], {})
                built[name] = self._build(name, own, where, context, bare)
            elif keys["copy"]:  # That mistake has been noted.
                built[name] = self._stand_in(name, where)
            else:
                built[name] = self._build(name, keys, where, context, None)
        self.base = {name: built[name] for name in specs}
        listen(self.base)

    def _sources_of_copies(self, specs: dict[str, VoiceSpec]) -> dict[str, str]:
        """Return each copy with its source, which comes before it if that is a copy too."""
        named, sound = dict[str, list[str]](), dict[str, str]()
        for name, spec in specs.items():
            with self.findings.noting(), reported_at(("voices", name, "copy"), spec.copy):
                named |= {name: [find_name(spec.copy, specs, "voice")]} if spec.copy else {}
        for name in named:
            with self.findings.noting(), reported_at(("voices", name, "copy"), specs[name].copy):
                check_links(named, name)
                sound[name] = named[name][0]

        def depth(name: str) -> int:
            return 1 + depth(sound[name]) if name in sound else 0

        return {name: sound[name] for name in sorted(sound, key=depth)}

    def overridden(
        self, patches: dict[str, Any], where: Path, context: VoiceContext | None = None
    ) -> tuple[dict[str, Voice], Overrides]:
        """Return each voice that a scene or a fill changes, and the keys that it gives."""
        voices, overrides, places = dict[str, Voice](), Overrides(), dict[str, Path]()
        base, context = self.context, context or self.context
        for given, patch in patches.items():
            with self.findings.noting():
                with reported_at(own := (*where, "voices", given)):
                    name = find_name(given, self.base, "voice")
                values = msgspec.structs.asdict(patch).items()
                keys = {k: v for k, v in values if v is not msgspec.UNSET}
                if "copy" in keys:
                    fix = f"write it under [voices.{name}], and mute it where it is not wanted"
                    raise Mistake((*own, "copy"), "is only for the voice itself", fix, keys["copy"])
                overrides[name], places[name] = keys, own

        def change(name: str, under: Voice) -> None:
            place, keys = places.get(name, (*where, "voices", name)), dict(overrides.get(name, {}))
            voices[name] = self._build(
                name, keys, place, context, (under.spec, under.copied), under
            )

        for name in (each for each in overrides if each not in self._copies):
            change(name, self.base[name])
        if is_new_harmony := (context.key, context.progression) != (base.key, base.progression):
            for name, moved in self._in_harmony(context, but={*voices, *self._copies}):
                if moved:
                    voices[name] = moved
                else:
                    change(name, self.base[name])
        for name, source in self._copies.items():
            if copied := (voice := self.base[name]).copied:
                if is_new_harmony:
                    voice = voices[name] = copy_of(
                        name, voices.get(source, self.base[source]), copied.own, context
                    )
                elif source in voices:
                    voice = voices[name] = following(voice, voices[source], copied.own, context)
            if name in overrides:
                change(name, voice)
        listen(everything := self.base | voices)
        return {
            n: v for n, v in everything.items() if n in voices or v is not self.base[n]
        }, overrides

    def try_key(self, name: str, key: str, value: object, where: Path) -> None:
        """Refuse one of a knob's `values` that is wrong, and read any clip that it names."""
        voice = self.base[name]
        spec, copied = laid_over(voice.spec, voice.copied, {key: value})
        self._read_clip(spec, where)
        build_voice(name, spec, self.context, where, copied)

    def _in_harmony(
        self, context: VoiceContext, but: Container[str]
    ) -> Iterator[tuple[str, Voice | None]]:
        """Yield each voice with degrees over a scene's chords, or with None if it must be built."""
        chords = context.chords if context.key == self.context.key else None
        degrees = tuple(chords.degrees) if chords else (1,)
        bars = Bars(context.meter, chords.bars if chords else 1)
        lowest, highest = min(degrees), max(degrees)
        for name, (voice, roots) in self._with_degrees.items():
            if name in but or (chords and voice.spec.progression):
                continue
            fits = chords and lowest in roots and highest in roots
            yield (
                name,
                voice.over_chords(degrees, bars) if fits and type(voice) is StepVoice else None,
            )

    @cached_property
    def _with_degrees(self) -> dict[str, tuple[Voice, range]]:
        """Each voice with degrees, and the roots that it can be moved to without being built."""
        return {
            name: (voice, voice.melody.roots_that_fit() if type(voice) is StepVoice else range(0))
            for name, voice in self.base.items()
            if voice.spec.degrees is not None
        }

    def _read_clip(self, spec: VoiceSpec, where: Path) -> None:
        if (source := clip_source(spec)) and source not in self.context.clips:
            with reported_at((*where, "clip")):
                self.context.clips[source] = self._sources.clip(source)

    def _build(
        self,
        name: str,
        keys: dict[str, Any],
        where: Path,
        context: VoiceContext,
        over: tuple[VoiceSpec, Copied | None] | None,
        otherwise: Voice | None = None,
    ) -> Voice:
        """Build a voice. After each mistake it is tried without that key, so that all are found."""
        while not self.findings.is_full:
            spec, copied = laid_over(*over, keys) if over else (VoiceSpec(**keys), None)
            try:
                self._read_clip(spec, where)
                return build_voice(name, spec, context, where, copied)
            except Mistake as mistake:
                key = str(mistake.path[len(where)]) if mistake.path[len(where) :] else None
                if key in keys or name not in self._stand_ins:
                    self.findings.note(mistake)
                if key is None and not over:  # It has no steps.
                    keys["steps"] = max(entries_of(keys.get("hits") or 2)) or 2
                    self._stand_ins.add(name)
                elif key in keys and (over or keys[key] != getattr(DEFAULTS, key)):
                    del keys[key]
                else:
                    break
        self._stand_ins.add(name)
        return otherwise or self._stand_in(name, where)

    def _stand_in(self, name: str, where: Path) -> Voice:
        self._stand_ins.add(name)
        return build_voice(name, VoiceSpec(steps=1, beats=1), self.context, where)
