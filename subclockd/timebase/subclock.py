"""N steps in a cycle of L units, placed by a modulus counter.

Divide once: q, r = divmod(L, N). Each step lasts q and adds r to a counter. When the counter
reaches N it loses N, and that step lasts q + 1. Starting it at (N - 1) // 2 puts step k on
k * L / N rounded to nearest, ties down, so the cycle closes exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Subclock:
    """`steps` steps in each cycle of `length` units. Step numbers run on across cycles."""

    steps: int
    length: int

    def __post_init__(self) -> None:
        if not 1 <= self.steps <= self.length:
            raise ValueError(f"a cycle of {self.length} units cannot hold {self.steps} steps")

    def state(self, step: int) -> tuple[int, int]:
        """Return the position and the counter at any step, without counting up to it."""
        return divmod(step * self.length + (self.steps - 1) // 2, self.steps)

    def position(self, step: int) -> int:
        """Return the unit on which a step lands."""
        return self.state(step)[0]

    def first_step_from(self, position: int) -> int:
        """Return the first step that lands on or after a unit."""
        return -(((self.steps - 1) // 2 - position * self.steps) // self.length)

    def positions(self, first_step: int = 0) -> Iterator[int]:
        """Yield where each step lands, from `first_step` on, without end."""
        return (position for position, _ in self.states(first_step))

    def states(self, first_step: int = 0) -> Iterator[tuple[int, int]]:
        """Yield each step's position with its counter, which is `(steps - 1) // 2` on an exact step
        and more on an early one.
        """
        quotient, remainder = divmod(self.length, self.steps)
        position, counter = self.state(first_step)
        while True:
            yield position, counter
            position += quotient
            counter += remainder
            if counter >= self.steps:
                counter -= self.steps
                position += 1
