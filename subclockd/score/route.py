"""An output, and the device that it reaches."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from subclockd.errors import show
from subclockd.score.controller_names import ControllerNames
from subclockd.score.controls.mappings import Input
from subclockd.score.events import PEDALS
from subclockd.score.output_clock import OutputClock


class Route(NamedTuple):
    """An output's name and its device. A reload that changes either makes a new route."""

    name: str
    port: str | None

    @property
    def socket(self) -> object:
        """A value that is the same for outputs that surely reach the same port."""
        return self.port.strip().casefold() if self.port else self


def feedback_route(controller: Input) -> Route:
    return Route("feedback", controller)


def second_clock(first: Route, other: Route) -> str:
    return (
        f"outputs {show(first.name)} and {show(other.name)} share a port, which can carry only "
        f"one clock; {show(first.name)} sends it"
    )


@dataclass(frozen=True)
class Output:
    route: Route
    latency: float  # seconds
    clock: OutputClock | None
    is_din: bool
    channel: int | None = None  # from 1, as in the file
    gave_up_clock: bool = False  # An earlier output on its port sends the clock instead.
    send_ahead: int | None = None  # ticks of notice that its device needs
    pedals: tuple[int, ...] = PEDALS
    cc_names: ControllerNames | None = None
    # What modulation and Expression hold at rest, if this synth has them.
    at_rest: Mapping[int, int] = field(default_factory=dict)

    @property
    def named(self) -> Container[int]:
        """The controllers that the piece gives by name. None is a bank, data or mode message."""
        return self.cc_names.in_use if self.cc_names else ()
