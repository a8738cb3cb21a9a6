"""`subclockd` following the built-in drum machine, for machines with no MIDI system."""

import os
import sys
from pathlib import Path

from subclockd.cli.main import main
from subclockd.daemon import launch
from subclockd.daemon.ports.patchbay import Inlet
from subclockd.demo.drum_machine import DrumMachine


class Wired(DrumMachine):
    """In the folder WIRED, a file `in` holds a message to receive, and `out` logs what is sent."""

    def receive(self, timeout):
        arrivals = super().receive(timeout)
        if (message := Path(WIRED, "in")).exists() and (data := message.read_bytes()):
            message.unlink()
            arrivals.append((self.now(), Inlet(None), data))
        return arrivals

    def _emit(self, message):
        with Path(WIRED, "out").open("a") as log:
            print(message.tick, *message.data, file=log)


WIRED = os.environ.get("WIRED")
launch.open_backend = lambda name: (Wired if WIRED else DrumMachine)(400, 1000 * 3840, None)
sys.exit(main())
