"""Where the pulses of a clock output lie, in ticks."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH, divide

_PAIR = 2 * PULSES_PER_SIXTEENTH


@dataclass(frozen=True)
class OutputClock:
    even: Subclock
    swing: Fraction = Fraction(0)  # how late every second sixteenth is, in sixteenths
    transport: Literal["full", "start", "none"] = "full"

    def position(self, pulse: int) -> int:
        if not self.swing:
            return self.even.position(pulse)
        rise = min(pulse % _PAIR, -pulse % _PAIR)
        parts = pulse * self.swing.denominator + rise * self.swing.numerator
        return divide(parts * self.even.length, self.even.steps * self.swing.denominator)

    def first_step_from(self, tick: int) -> int:
        pulse = self.even.first_step_from(tick)
        while self.swing and self.position(pulse - 1) >= tick:
            pulse -= 1
        return pulse
