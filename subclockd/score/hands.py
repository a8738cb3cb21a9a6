"""What the player has done on the keyboard, and what each voice's part of it makes of that."""

from typing import NamedTuple

from subclockd.score.harmony import Keys


class _Stroke(NamedTuple):
    pitch: int
    beside: frozenset[int]  # all that were down then, itself included
    tick: int = 0  # from which it counts


class Hands(NamedTuple):
    down: frozenset[int] = frozenset()
    strokes: tuple[_Stroke, ...] = ()  # the last of each key, the latest first

    def striking(self, pitch: int, down: frozenset[int]) -> "Hands":
        others = (each for each in self.strokes if each.pitch != pitch)
        return Hands(down, (_Stroke(pitch, down), *others))

    def then(self, later: "Hands", tick: int) -> "Hands":
        """With later strokes, which count from a tick."""
        struck = {each.pitch for each in later.strokes}
        new = (each._replace(tick=tick) for each in later.strokes)
        return Hands(later.down, (*new, *(old for old in self.strokes if old.pitch not in struck)))

    def located(self, tick: int) -> "Hands":
        strokes = (each._replace(tick=min(each.tick, tick)) for each in self.strokes)
        return Hands(self.down, tuple(strokes))

    def within(self, span: range, latch: bool = True) -> Keys | None:
        """A latch keeps the chord until the next key. Without one, None while no key is down."""
        own = [each for each in self.strokes if each.pitch in span]
        if not latch:
            own = [each for each in own if each.pitch in self.down]
        if not own:
            return Keys() if latch else None
        chord = sorted(pitch for pitch in (own[0].beside if latch else self.down) if pitch in span)
        return Keys(own[0].pitch, tuple(chord), own[0].tick)
