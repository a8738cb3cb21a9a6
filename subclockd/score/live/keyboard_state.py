"""What the player has done on the keyboard, and what each voice's part of it makes of that."""

from typing import NamedTuple

from subclockd.score.harmony import Keys


class _Stroke(NamedTuple):
    pitch: int
    # The keys that were down then, with this one, in the order struck.
    beside: tuple[int, ...]
    tick: int = 0  # The stroke counts from this tick.
    grace: int = 0


class KeyboardState(NamedTuple):
    # The keys that a finger or the sustain pedal holds, in the order struck.
    down: tuple[int, ...] = ()
    # The last stroke of each key, with the latest first.
    strokes: tuple[_Stroke, ...] = ()

    def striking(self, pitch: int, beside: tuple[int, ...]) -> "KeyboardState":
        others = (each for each in self.strokes if each.pitch != pitch)
        return KeyboardState(beside, (_Stroke(pitch, beside), *others))

    def then(self, later: "KeyboardState", tick: int, grace: int = 0) -> "KeyboardState":
        """Return this state followed by later strokes, which count from a tick."""
        struck = {each.pitch for each in later.strokes}
        new = (each._replace(tick=tick, grace=grace) for each in later.strokes)
        old = (each for each in self.strokes if each.pitch not in struck)
        return KeyboardState(later.down, (*new, *old))

    def located(self, tick: int) -> "KeyboardState":
        strokes = (s if s.tick < tick else s._replace(tick=tick, grace=0) for s in self.strokes)
        return KeyboardState(self.down, tuple(strokes))

    def within(self, span: range, latch: bool = True) -> Keys | None:
        """Return the chord in a range of keys. Without a latch, it is None while no key is down."""
        own = [each for each in self.strokes if each.pitch in span]
        if not latch:
            own = [each for each in own if each.pitch in self.down]
        if not own:
            return Keys() if latch else None
        played = tuple(pitch for pitch in (own[0].beside if latch else self.down) if pitch in span)
        return Keys(own[0].pitch, tuple(sorted(played)), own[0].tick, played, own[0].grace)
