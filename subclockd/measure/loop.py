"""The delay and jitter of this computer and interface, through a cable from OUT to IN."""

from collections.abc import Callable, Hashable
from statistics import median, pstdev
from typing import NamedTuple

from subclockd.engine.messages import CLOCK, Timed
from subclockd.errors import UserError, nearest_name, show
from subclockd.follow.summary import TraceSummary, summarise
from subclockd.midi.backend import Backend, Device, Direction, MidiError
from subclockd.midi.matching import AmbiguousPort, find_device
from subclockd.score.route import Route

_NOTES = 120  # Each has a pitch of its own, so that one that is lost or late is still known.
_APART = 0.0617  # seconds; no whole number of USB frames or timer ticks
_AHEAD, _PATIENCE = 0.05, 0.5
_GIVE_UP = 24  # notes with no answer
# The notes are on channel 16 and as soft as can be, in case a synth is listening.
_ON, _OFF = 0x9F, 0x8F


class Loop(NamedTuple):
    delays: list[float]
    lost: int
    master: TraceSummary | None  # None if the file names no master

    @property
    def late(self) -> float:
        return median(self.delays)

    @property
    def spread(self) -> float:
        return pstdev(self.delays)


def require_device(backend: Backend, selector: str, direction: Direction) -> Device:
    devices = backend.devices(direction)
    try:
        device = find_device(selector, devices)
    except AmbiguousPort as error:
        raise MidiError(str(error)) from None
    if not device:
        near = nearest_name(selector, (each.client or each.port for each in devices))
        raise MidiError(
            f"{direction} {show(selector)} is not plugged in{near}; see `subclockd ports`"
        )
    return device


def _open(backend: Backend, key: Hashable, device: Device, direction: Direction) -> Hashable:
    backend.open(key, "measure", direction, virtual=False)
    backend.connect(key, device)
    return key


def measure_loop(
    backend: Backend, route: Route, back: str, clock: str | None, progress: Callable[[float], None]
) -> Loop:
    out, inlet = (
        require_device(backend, route.port or "", "output"),
        require_device(backend, back, "input"),
    )
    _open(backend, route, out, "output")
    _open(backend, inlet, inlet, "input")
    try:
        master = require_device(backend, clock, "input") if clock else None
        if master and master != inlet:
            _open(backend, master, master, "input")
    except MidiError:
        master = None
    first, sent = backend.now() + _PATIENCE, 0
    delays, pulses = dict[int, float](), list[float]()
    while (now := backend.now()) < first + _NOTES * _APART + _PATIENCE:
        if sent < _NOTES and (due := first + sent * _APART) < now + _AHEAD + backend.slack:
            on, off = bytes((_ON, sent, 1)), bytes((_OFF, sent, 0))
            backend.send(
                [Timed(due, 0, route, None, on), Timed(due + _APART / 2, 0, route, None, off)]
            )
            progress((sent := sent + 1) / _NOTES)
        for arrival, port, data in backend.receive(_AHEAD / 5):
            if data == CLOCK and port == master:
                pulses.append(arrival)
            elif (
                port == inlet and data[:1] == bytes((_ON,)) and data[2:] == b"\1" and data[1] < sent
            ):
                delays.setdefault(data[1], arrival - first - data[1] * _APART)
        if not delays and sent >= _GIVE_UP and now > first + (sent - 1) * _APART - _AHEAD / 5:
            backend.recall()
            backend.send([Timed(now, 0, route, None, bytes((_OFF, n, 0))) for n in range(sent)])
            raise UserError(
                "nothing came back; a cable must run "
                f"from the OUT of {out.name} to the IN of {inlet.name}"
            )
    if len(delays) < _NOTES / 2:
        raise UserError(
            f"only {len(delays)} of {_NOTES} notes came back; the cable is loose, or was pulled"
        )
    return Loop(list(delays.values()), _NOTES - len(delays), summarise(pulses) if clock else None)
