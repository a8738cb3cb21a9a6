"""What a mapping or a command may name, and how each kind of name is checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from subclockd.errors import InputError, Slip, find_name, show
from subclockd.score.live.changes import CLOCK_OWNER, OUTPUT_OWNER, TOP

if TYPE_CHECKING:
    from subclockd.score.performance import Output


class Names(NamedTuple):
    voices: list[str]
    clips: frozenset[str]  # the voices that play a clip in every scene
    scenes: list[str]
    song: list[str]  # its name, if there is one
    fills: list[str]
    outputs: Mapping[str, Output]
    pieces: tuple[str, ...] = ()

    def voice(self, name: str) -> str:
        return find_name(name, self.voices, "voice")

    def voice_with_steps(self, name: str, what: str = "recording") -> str:
        if (voice := self.voice(name)) in self.clips:
            raise InputError(f"{what} is only for a voice with steps, and this one plays a clip")
        return voice

    def scene(self, name: str) -> str:
        if name in self.fills:
            raise Slip("that is a fill", "write hold or fire instead of scene")
        return find_name(name, self.scenes + self.song, "scene")

    def fill(self, name: str) -> str:
        return find_name(name, self.fills, "fill")

    def fill_or_scene(self, name: str) -> str:
        return find_name(name, self.fills + self.scenes, "fill or scene" if self.fills else "scene")

    def switch(self, target: str) -> str:
        """As in "five.mute" or "outputs.rack.clock"."""
        owner, key = self.split(target, example="mute")
        if key == "clock" and not self.outputs[owner.removeprefix(OUTPUT_OWNER)].clock:
            raise Slip("that output sends no clock", f"add clock = true under [{owner}]")
        if key not in ("mute", "clock"):
            raise Slip("only a mute or a clock can be toggled", f"write {show(owner + '.mute')}")
        return f"{owner}.{key}"

    def switches(self) -> Iterable[str]:
        yield from (f"{voice}.mute" for voice in self.voices)
        yield from (f"{OUTPUT_OWNER}{name}.clock" for name, o in self.outputs.items() if o.clock)

    def split(self, target: str, example: str = "steps") -> tuple[str, str]:
        """The owner and the key in "five.steps", "five.cc.74" or "outputs.rack.latency_ms"."""
        owner, dot, key = target.rpartition(".")
        if (key := key.lower()) == "bpm":
            if owner.lower() != CLOCK_OWNER:
                raise Slip("the tempo belongs to the clock", 'write "clock.bpm"')
            return CLOCK_OWNER, key
        if key in ("latency_ms", "clock") and dot:
            name = owner[len(OUTPUT_OWNER) :] if owner.lower().startswith(OUTPUT_OWNER) else owner
            return OUTPUT_OWNER + find_name(name, self.outputs, "output"), key
        if key == "groove" and not dot:
            return TOP, key
        if not dot:
            meant = (name for name in self.voices if name.casefold() == target.casefold())
            written = f"{next(meant, next(iter(self.voices), 'five'))}.{example}"
            raise InputError(f"must be a voice and a key, such as {show(written)}")
        if owner.lower().endswith(".cc") and owner not in self.voices:
            if not (key.isdecimal() and len(key) <= 3 and int(key) <= 127):
                raise InputError(f"{show(key)} is not a controller number, 0 to 127")
            owner, key = owner[: -len(".cc")], f"cc.{int(key)}"
        return self.voice(owner), key
