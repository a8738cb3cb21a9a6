"""`subclockd` following the built-in drum machine, for machines with no MIDI system."""

import sys

from subclockd.cli.main import main
from subclockd.daemon import launch
from subclockd.demo.drum_machine import DrumMachine

launch.open_backend = lambda name: DrumMachine(400, 1000 * 3840, None)
sys.exit(main())
