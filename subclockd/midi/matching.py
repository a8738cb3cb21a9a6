"""Finding a device by part of its name. No driver is involved."""

import re
from collections.abc import Hashable, Sequence
from itertools import count
from pathlib import Path

from subclockd.errors import show
from subclockd.midi.backend import Device

_NUMBERED = re.compile(r"(.*?)\s*#([1-9][0-9]{0,2})")
_FOR_A_DAW = re.compile(r"DAW|\bDA$")  # ALSA cuts a long name short.
_ALL_GROUPS = "MIDI 2.0"  # the first port of a USB MIDI 2.0 device, which merges all its others

# For each name that twins share, where they were plugged in when the most of them were.
Rosters = dict[str, list[Hashable]]


class AmbiguousPort(ValueError):
    pass


def usb_socket(card: int) -> str:
    """Return a sound card's place in the device tree, which stays the same across reboots."""
    link = Path(f"/sys/class/sound/card{card}/device")
    return str(link.resolve()) if link.exists() else ""


def _socket_order(device: Device) -> list[str]:
    parts = re.split(r"(\d+)", f"{device.socket}\0{device.unit}")
    return [part.zfill(10) if part.isdecimal() else part for part in parts]


def _other_names(device: Device) -> list[str]:
    return [each.casefold() for each in (device.listed_as, *device.aliases, *device.stable_names)]


def _instruments(text: str, devices: Sequence[Device], namesakes: bool = False) -> list[Device]:
    """Return the first matching port of each instrument, in socket order. Exact names win.

    With `namesakes`, those are followed by each instrument's further ports of the same name.
    """
    wanted = text.strip().casefold()
    partial = [device for device in devices if wanted in device.name.casefold()]
    # Other names come second, so that none can take a port from a file that names it already.
    partial = partial or [d for d in devices if any(wanted in each for each in _other_names(d))]
    partial.sort(
        key=lambda device: (bool(_FOR_A_DAW.search(device.port)), device.port == _ALL_GROUPS)
    )
    by_port = [d for d in partial if wanted in (d.name.casefold(), d.port.casefold())]
    by_port = by_port or [d for d in partial if wanted in _other_names(d)]
    by_client = [d for d in partial if wanted == d.client.casefold()]
    firsts: dict[Hashable, Device] = {}
    for device in by_port + by_client or partial:
        firsts.setdefault(device.unit, device)
    found = sorted(firsts.values(), key=_socket_order)
    if namesakes:
        twins = ((first, d) for first in found for d in devices if d is not first)
        found += [d for first, d in twins if (d.unit, d.name) == (first.unit, first.name)]
    return found


def _places(twins: Sequence[Device]) -> list[Hashable]:
    """Return where each device is plugged in, and its number among those plugged in there."""
    sockets = [twin.socket or twin.unit for twin in twins]
    return [(socket, sockets[:n].count(socket)) for n, socket in enumerate(sockets)]


def is_numbered(selector: str) -> bool:
    return bool(_NUMBERED.fullmatch(selector.strip()))


def find_device(
    selector: str, devices: Sequence[Device], rosters: Rosters | None = None
) -> Device | None:
    """Return the device that a text finds, or None.

    With `rosters`, a twin keeps its number while another is unplugged.
    """
    found = _instruments(selector, devices)
    if not found and (numbered := _NUMBERED.fullmatch(selector.strip())):
        twins = _instruments(numbered[1], devices, namesakes=True)
        roster = [] if rosters is None else rosters.setdefault(numbered[1].casefold(), [])
        if len(twins) >= len(roster):
            roster[:] = _places(twins)
        wanted = roster[int(numbered[2]) - 1 :][:1]
        found = [twin for twin, place in zip(twins, _places(twins), strict=True) if place in wanted]
    if len(found) > 1:
        choices = (f"{show(f'{selector}#{n}')} for {d.name}" for n, d in enumerate(found, start=1))
        raise AmbiguousPort(f"{show(selector)} matches several devices; write {', '.join(choices)}")
    return found[0] if found else None


def selector_for(device: Device, devices: Sequence[Device]) -> str:
    """Return the shortest text that finds just this port, and will again after a replug."""
    names = device.stable_names or [
        name for name in (device.client, device.port, device.name) if name
    ]
    for name in names:
        if _instruments(name, devices) == [device]:
            return name
    for name in (*names, device.name):
        if device in (twins := _instruments(name, devices, namesakes=True)):
            # Another port's own name may hold "NAME#2", and that would win.
            numbered = (f"{name}{' ' * n}#{twins.index(device) + 1}" for n in count())
            return next(each for each in numbered if not _instruments(each, devices))
    return device.name
