"""What a mapping or a command may name, and how each kind of name is checked."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from subclockd.errors import InputError, Slip, find_name, show
from subclockd.score.controller_names import ControllerNames, controller_number
from subclockd.score.controls.targets import CLOCK_OWNER, OUTPUT_OWNER, TOP, is_switch
from subclockd.score.model.actions import ACTIONS, TargetKind
from subclockd.score.model.values import SELECTED
from subclockd.score.voices.voice import Voice

RECORDABLE = ("pattern", "notes", "velocity", "gate")
NO_PATTERN_FOR_A_LIST = "a voice with a list of steps cannot record a pattern"


class Names(NamedTuple):
    voices: list[str]
    clips: frozenset[str]  # the voices that play a clip in every scene
    with_listed_steps: frozenset[str]  # those that have a list of `steps` in every scene
    scenes: list[str]
    song: list[str]  # the song's name, if there is a song
    fills: list[str]
    outputs: Mapping[str, bool]  # whether each output sends clock
    # The controller names that each voice can use.
    cc_names: Mapping[str, ControllerNames | None]
    base: Mapping[str, Voice]
    fill_bars: Mapping[str, int]
    pieces: tuple[str, ...] = ()
    selected: str | None = None  # the voice that "selected" stands for

    def checked(self, kind: TargetKind, name: str) -> str:
        """Return an action's target as the file spells it.

        A piece's name is for the set to check.
        """
        checks: dict[str, Callable[[str], str]] = {
            "switch": self.switch,
            "voice": self.voice,
            "voice or place": self.voice_or_place,
            "voice with steps": self.voice_with_steps,
            "scene": self.scene,
            "fill": self.fill,
            "fill or scene": self.fill_or_scene,
            "piece": str,
        }
        return checks[kind](name)

    def choices(self, kind: TargetKind) -> list[str]:
        """Return the targets to offer for an action."""
        return {
            "switch": list(self.switches()),
            "voice": self.voices,
            "voice or place": self.voices,
            "voice with steps": [name for name in self.voices if name not in self.clips],
            "scene": self.scenes,
            "fill": self.fills,
            "fill or scene": self.fills,
            "piece": list(self.pieces),
        }[kind]

    def typed(self, action: str, given: list[str]) -> tuple[str, ...]:
        """Turn a command's words into targets. It may leave out ".mute", or a solo's voices."""
        target = ACTIONS[action].target
        if target and target.kind == "switch":
            fills = {n.casefold() for n in self.fills} - {n.casefold() for n in self.voices}
            whole = {n for n in given if n not in self.voices and is_switch(n)}
            whole |= {n for n in given if action == "toggle" and n.casefold() in fills}
            return tuple(name if name in whole else f"{name}.mute" for name in given)
        return () if not target or (target.usage[0] == "[" and given == [""]) else tuple(given)

    def voice(self, name: str) -> str:
        if self.selected and self.means_selected(name):
            return self.selected
        return find_name(name, self.voices, "voice")

    def means_selected(self, target: str) -> bool:
        """Whether a target is "selected" or a key of that, and no voice has the name."""
        owners = target.casefold(), target.casefold().rpartition(".")[0], SELECTED
        is_named = any(name.casefold() in owners for name in self.voices)
        return target.casefold().partition(".")[0] == SELECTED and not is_named

    def voice_or_place(self, name: str) -> str:
        if name in self.voices or not name.isdecimal():
            return self.voice(name)
        if not 1 <= int(name) <= len(self.voices):
            raise InputError(
                f"there is no voice {name}; their places run from 1 to {len(self.voices)}"
            )
        return self.voices[int(name) - 1]

    def recorded(self, targets: Sequence[str]) -> tuple[str, tuple[str, ...]]:
        """Return the voice that `record` names, and its keys. A name alone gives no keys."""
        first = targets[0]
        is_a_name = "." not in first or first.casefold() in map(str.casefold, self.voices)
        if is_a_name and not targets[1:]:
            return self.voice_with_steps(first), ()
        voices, keys = zip(*(self.split(each, "pattern") for each in targets), strict=True)
        if len(set(voices)) > 1:
            raise Slip("a pad records one voice", "give each voice a pad, or use selected")
        if other := next((key for key in keys if key not in RECORDABLE), None):
            raise Slip(f"{show(other)} cannot be recorded", f"it can take {', '.join(RECORDABLE)}")
        if "pattern" in keys and voices[0] in self.with_listed_steps:
            raise Slip(NO_PATTERN_FOR_A_LIST, "give it one number of steps")
        return self.voice_with_steps(voices[0]), tuple(dict.fromkeys(keys))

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

    def check_landing(self, fill: str, land: int) -> None:
        if land < (bars := self.fill_bars[fill]):
            raise Slip(f"is less than the fill's {bars} bars", f"write {bars} or more")

    def fill_or_scene(self, name: str) -> str:
        return find_name(name, self.fills + self.scenes, "fill or scene" if self.fills else "scene")

    def switch(self, target: str) -> str:
        """Check a name such as "five.mute" or "outputs.rack.clock", or that of a fill to latch."""
        fills = [name for name in self.fills if name.casefold() == target.casefold()]
        is_a_voice = target.casefold() in map(str.casefold, self.voices)
        if not is_switch(target) and (
            fills or (self.fills and "." not in target and not is_a_voice)
        ):
            return self.fill(target)
        owner, key = self.split(target, example="mute")
        if key == "clock" and not self.outputs[owner.removeprefix(OUTPUT_OWNER)]:
            raise Slip("that output sends no clock", f"add clock = true under [{owner}]")
        if key not in ("mute", "clock"):
            raise Slip("only a mute or a clock can be toggled", f"write {show(owner + '.mute')}")
        return f"{owner}.{key}"

    def switches(self) -> Iterable[str]:
        yield from (f"{voice}.mute" for voice in self.voices)
        yield from (f"{OUTPUT_OWNER}{name}.clock" for name, sends in self.outputs.items() if sends)
        yield from self.fills

    def split(self, target: str, example: str = "steps") -> tuple[str, str]:
        """Split a target such as "five.cc.74" into its owner and its key."""
        owner, dot, key = target.rpartition(".")
        if owner not in self.voices and (match := re.fullmatch(r"(?is)(.+?)\.cc\.(.*)", target)):
            voice = self.voice(match[1])
            try:
                return voice, f"cc.{controller_number(match[2], self.cc_names[voice])}"
            except ValueError as error:
                raise InputError(str(error)) from None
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
        return self.voice(owner), key
