from argparse import Namespace
from contextlib import closing

from subclockd.cli.complaining import complain
from subclockd.cli.port_scan import scan_ports
from subclockd.cli.terminal import print_json, print_table, warn
from subclockd.errors import show
from subclockd.follow.delivery.doubled import TWO_PATHS
from subclockd.midi.choose import open_backend


def run(arguments: Namespace) -> None:
    with closing(open_backend(arguments.backend)) as backend:
        ports = scan_ports(backend, arguments.listen)
    if arguments.json:
        print_json({"ports": [port._asdict() for port in ports]})
        return
    if not ports:
        complain("there are no MIDI ports; plug a device in, or start a synth")
        return
    rows = [("", "port", "in the file, write", "clock" if arguments.listen else "")]
    for port in ports:
        silent = "none" if arguments.listen and port.direction == "input" else ""
        clock = f"{port.bpm:.1f} BPM" if port.bpm else silent
        clock += ", arriving twice" if port.doubled else ""
        rows.append((port.direction, port.name, show(port.selector, whole=True), clock))
    print_table(rows)
    warn(f"{port.name}: {TWO_PATHS}" for port in ports if port.doubled)
