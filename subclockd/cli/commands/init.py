from argparse import Namespace
from contextlib import closing

from subclockd.cli.complaining import complain
from subclockd.cli.port_scan import ScannedPort, scan_ports
from subclockd.errors import InputError, plain, show
from subclockd.midi.backend import Direction, MidiError
from subclockd.midi.choose import open_backend
from subclockd.setup.starter import STARTER
from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM

_LISTEN = 0.6


def run(arguments: Namespace) -> None:
    path = arguments.file
    if path.exists():
        raise InputError(f"{path} already exists; give another name")
    ports = found_ports(arguments.backend)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(starter(ports))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(plain(f"wrote {path}; play it with `subclockd run {path}`"))


def found_ports(backend_name: str) -> list[ScannedPort]:
    try:
        with closing(open_backend(backend_name)) as backend:
            return scan_ports(backend, _LISTEN)
    except MidiError as error:
        complain(f"found no ports: {error}")
        return []


def starter(ports: list[ScannedPort]) -> str:
    """Write a first piece, from the input that sends clock to another device's output."""
    inputs = [port for port in ports if port.direction == "input"]
    master = next((p for p in inputs if p.bpm), None) or next(
        (p for p in inputs if p.hardware), None
    )
    synths = [port for port in ports if port.direction == "output" and port.hardware]
    synths.sort(key=lambda port: master is not None and port.name == master.name)
    return STARTER.format(
        inputs=_choices("input", "input", ports, master) or '# input = "TR-8S"',
        outputs=_choices("port", "output", ports, next(iter(synths), None)) or '# port = "UM-ONE"',
        bpm=min(max(round(master.bpm), SLOWEST_BPM), FASTEST_BPM) if master and master.bpm else 120,
    )


def _choices(
    key: str, direction: Direction, ports: list[ScannedPort], chosen: ScannedPort | None
) -> str:
    return "\n".join(
        f"{'' if port is chosen else '# '}{key} = {show(port.selector, whole=True)}"
        for port in ports
        if port.direction == direction
    )
