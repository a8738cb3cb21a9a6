"""`subclockd` following the built-in drum machine, for machines with no MIDI system."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from subclockd.cli.main import main
from subclockd.daemon import launch
from subclockd.daemon.loading.saver import Saver
from subclockd.daemon.ports.patchbay import Inlet
from subclockd.demo.drum_machine import DrumMachine
from subclockd.midi.backend import Device


class Wired(DrumMachine):
    """In the folder WIRED, a file `in` holds a message to receive, and `out` logs what is sent.

    While there is a file `withheld`, the drum machine does not send the bytes that are in it.
    """

    def receive(self, timeout):
        arrivals = super().receive(timeout)
        with suppress(FileNotFoundError):
            withheld = Path(WIRED, "withheld").read_bytes()
            arrivals = [each for each in arrivals if each[2] not in withheld]
        if (message := Path(WIRED, "in")).exists() and (data := message.read_bytes()):
            message.unlink()
            arrivals.append((self.now(), Inlet(None), data))
        return arrivals

    def _emit(self, message):
        with Path(WIRED, "out").open("a") as log:
            print(message.tick, *message.data, file=log)


class Plugged(Wired):
    """With a synth and a controller, unless the folder WIRED has a file `unplugged`."""

    def devices(self, direction):
        name = "UM-ONE" if direction == "output" else "Pads"
        return [Device(name, "MIDI 1", name, name)] if self.peers(None) else []

    def connect(self, key, device):
        pass

    def peers(self, key):
        return set() if WIRED and Path(WIRED, "unplugged").exists() else {"UM-ONE", "Pads"}

    def ports_changed(self):
        return True


class Unheard(Plugged):
    def receive(self, timeout):
        return []


def slow_save(*arguments, save=Saver.save):
    """A save waits for as long as the folder WIRED has a file `slow`."""
    while WIRED and Path(WIRED, "slow").exists():
        time.sleep(0.05)
    return save(*arguments)


Saver.save = slow_save
WIRED = os.environ.get("WIRED")
BPM = int(os.environ.get("DRUMMED_BPM", 400))
launch.open_backend = lambda name: (Plugged if WIRED else DrumMachine)(BPM, 1000 * 3840, None)
if sys.argv[1] == "web":
    from subclockd.web import rack

    rack.open_backend = lambda name: Unheard(BPM, 0, None)
sys.exit(main())
