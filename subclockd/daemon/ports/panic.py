"""Silencing devices with no daemon, and so with no record of what they hold."""

import time
from collections.abc import Container, Iterable, Mapping
from itertools import islice

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.sounding import Release, note_off, silence
from subclockd.errors import show
from subclockd.midi.backend import Backend, MidiError
from subclockd.midi.matching import AmbiguousPort, find_device
from subclockd.score.events import PEDALS
from subclockd.score.route import Route

# A DIN cable's pace, so that no driver's buffer overflows.
_BATCH, _BATCH_SECONDS = 32, 0.031


def sweep(likely: Iterable[Release], pedals: Container[int] = PEDALS) -> list[bytes]:
    """Return a panic's messages: likely notes, controllers, then the channels' other notes."""
    first = set(likely)
    channels = sorted({release[0] & 0x0F for release in first})
    rest = (note_off(channel, pitch) for channel in channels for pitch in range(128))
    return [*silence(first, pedals), *(release for release in rest if release not in first)]


def silence_devices(
    backend: Backend,
    likely: Mapping[Route, Iterable[Release]],
    pedals: Mapping[Route, Container[int]] | None = None,
) -> list[str]:
    """Send a panic to each output's device, and return the reasons why any was not reached."""
    problems, queues = [], {}
    for route, releases in likely.items():
        try:
            device = find_device(route.port or "", backend.devices("output"))
            if device is None:
                raise MidiError(f"{show(route.port)} is not plugged in")
            backend.open(route, route.name, "output", virtual=False)
            backend.connect(route, device)
            queues[route] = iter(sweep(releases, (pedals or {}).get(route, PEDALS)))
        except (MidiError, AmbiguousPort) as error:
            problems.append(f"output {show(route.name)}: {error}")
    while batch := [
        Timed(backend.now(), 0, route, None, data)
        for route, queue in queues.items()
        for data in islice(queue, _BATCH)
    ]:
        backend.send(batch)
        time.sleep(_BATCH_SECONDS)
        backend.receive(0)
    return problems
