"""Keeps the performance's ports open, and connected to whichever of their devices are there."""

import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from subclockd.errors import nearest_name, show
from subclockd.midi.backend import Backend, Device, Direction, MidiError
from subclockd.midi.matching import AmbiguousPort, Rosters, find_device, is_numbered
from subclockd.score.performance import Performance
from subclockd.score.route import Route, feedback_route

_RETRY = 2.0  # seconds; a device that was busy announces nothing when it is free


class Inlet(NamedTuple):
    """The key of an input port."""

    selector: str | None


def _endpoints(performance: Performance) -> Iterator[tuple[Inlet | Route, "Endpoint"]]:
    """Yield the ports that a piece needs.

    Inputs from one device share a port, which is named for its first job.
    """
    inputs = [
        ("clock", performance.clock.input),
        *(("control", each) for each in performance.controls.inputs),
    ]
    for name, selector in (*inputs, ("keyboard", performance.keyboard.input)):
        yield Inlet(selector), Endpoint(name, "input", selector)
    lit = map(feedback_route, performance.controls.lit_inputs)
    for route in (*(output.route for output in performance.outputs.values()), *lit):
        yield route, Endpoint(route.name, "output", route.port)


@dataclass
class Endpoint:
    """One port of ours."""

    name: str
    direction: Direction
    selector: str | None  # None: a virtual port
    opened: bool = False
    device: Device | None = None
    problem: str = ""
    listeners: set[Hashable] = field(default_factory=set)  # whoever is connected to a virtual port
    owes_releases: bool = False  # Its note-offs will go to the next listener.

    @property
    def connected(self) -> bool:
        return self.opened and (self.selector is None or self.device is not None)


class Patchbay:
    def __init__(
        self, backend: Backend, log: Callable[[str], None], before_leaving: Callable[[Route], None]
    ) -> None:
        """`before_leaving` releases an output's notes, ahead of its move to another device."""
        self.endpoints: dict[Inlet | Route, Endpoint] = {}
        self.lock = threading.RLock()
        self.owed: set[Route] = set()  # outputs that a crash may have left sounding
        self.named_at: Mapping[str, str] = {}  # the file and line of each input's name
        self._backend, self._log = backend, log
        self._before_leaving = before_leaving
        self._rosters: dict[Direction, Rosters] = {"input": {}, "output": {}}
        self._joined: list[Route] = []
        self._lost: list[Inlet] = []
        self._replugged: list[Inlet | Route] = []
        self._retry_at = 0.0

    def update(self, performances: Iterable[Performance]) -> None:
        wanted: dict[Inlet | Route, Endpoint] = {}
        for performance in performances:
            for key, endpoint in _endpoints(performance):
                wanted.setdefault(key, endpoint)
        with self.lock:
            waiting = not all(endpoint.connected for endpoint in self.endpoints.values())
            due = self._backend.ports_changed() or (waiting and time.monotonic() > self._retry_at)
            if due or wanted.keys() != self.endpoints.keys():
                self._patch(wanted)

    def devices(self) -> dict[Route, Hashable]:
        """Return the device that each connected output leads to."""
        with self.lock:
            ends = self.endpoints.items()
            return {k: end.device.address for k, end in ends if end.device and isinstance(k, Route)}

    def take_joined(self) -> list[Route]:
        """Return the outputs whose devices have come since the last call."""
        with self.lock:
            joined, self._joined = self._joined, []
        return joined

    def take_lost(self) -> list[Inlet]:
        """Return the inputs whose devices have gone since the last call."""
        with self.lock:
            lost, self._lost = self._lost, []
        return lost

    def take_replugged(self) -> list[Inlet | Route]:
        """Return the other ports that have something new at their far end, since the last call."""
        with self.lock:
            replugged, self._replugged = self._replugged, []
        return replugged

    def _patch(self, wanted: dict[Inlet | Route, Endpoint]) -> None:
        self._retry_at = time.monotonic() + _RETRY
        for key in self.endpoints.keys() - wanted.keys():
            if self.endpoints[key].opened:
                self._backend.close_port(key)
        self.endpoints = {
            key: self.endpoints.get(key, endpoint) for key, endpoint in wanted.items()
        }
        for key, endpoint in self.endpoints.items():
            if endpoint.device and endpoint.device.address not in self._backend.peers(key):
                endpoint.device = None
                self._lost += [key] if isinstance(key, Inlet) else []
                self._report(endpoint, f"{show(endpoint.selector)} is gone; waiting for it")
        for key, endpoint in self.endpoints.items():
            try:
                self._patch_one(key, endpoint)
            except (MidiError, AmbiguousPort) as error:
                self._report(endpoint, str(error))

    def _patch_one(self, key: Inlet | Route, endpoint: Endpoint) -> None:
        selector = endpoint.selector
        device = endpoint.device
        # A twin's number can change when another twin appears, as at boot.
        if selector and (device is None or is_numbered(selector)):
            device = self._find(endpoint, selector) or device
        if endpoint.device and device != endpoint.device:
            if isinstance(key, Route):
                self._before_leaving(key)
            self._backend.close_port(key)
            endpoint.opened, endpoint.device = False, None
        self._open(key, endpoint)
        if device and not endpoint.device:
            self._connect(key, endpoint, device)
        elif selector is None and isinstance(key, Route):
            self._watch_listeners(key, endpoint)
        elif selector is None and isinstance(key, Inlet):
            before, endpoint.listeners = endpoint.listeners, self._backend.peers(key)
            self._lost += [key] if before - endpoint.listeners else []
            self._replugged += [key] if endpoint.listeners - before else []

    def _open(self, key: Inlet | Route, endpoint: Endpoint) -> None:
        if not endpoint.opened:
            self._backend.open(key, endpoint.name, endpoint.direction, endpoint.selector is None)
            endpoint.opened, endpoint.owes_releases = True, key in self.owed

    def _connect(self, key: Inlet | Route, endpoint: Endpoint, device: Device) -> None:
        try:
            self._backend.connect(key, device)
        except MidiError as error:
            raise MidiError(f"cannot connect to {device.name}: {error}; trying on") from None
        endpoint.device, endpoint.problem = device, ""
        self._log(f"{endpoint.direction} {show(endpoint.name)}: connected to {device.name}")
        if isinstance(key, Route):
            self._joined.append(key)
        else:
            self._replugged.append(key)

    def _watch_listeners(self, route: Route, endpoint: Endpoint) -> None:
        listeners = self._backend.peers(route)
        endpoint.owes_releases |= bool(endpoint.listeners - listeners)
        if endpoint.owes_releases and listeners - endpoint.listeners:
            self._joined.append(route)
            endpoint.owes_releases = False
        elif listeners - endpoint.listeners:
            self._replugged.append(route)
        endpoint.listeners = listeners

    def _find(self, endpoint: Endpoint, selector: str) -> Device | None:
        devices = self._backend.devices(endpoint.direction)
        device = find_device(selector, devices, self._rosters[endpoint.direction])
        if device is None and not endpoint.problem:
            near = nearest_name(selector, (each.client or each.port for each in devices))
            fix = "see `subclockd ports`"
            if endpoint.direction == "input" and (where := self.named_at.get(selector)):
                fix = f"plug it in, or correct {where} to a name from `subclockd ports`"
            self._report(endpoint, f"waiting for {show(selector)}{near}; {fix}")
        return device

    def _report(self, endpoint: Endpoint, problem: str) -> None:
        if problem != endpoint.problem:
            endpoint.problem = problem
            self._log(f"{endpoint.direction} {show(endpoint.name)}: {problem}")
