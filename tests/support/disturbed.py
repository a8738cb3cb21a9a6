"""Following a master on a server that is running, while something happens to that server.

The master is our own, as jack_midi_clock stops when PipeWire changes driver.
"""

import os
import sys
import time
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from subclockd.files.trace import read_arrivals
from tests.support.clocks import CLOCK, START, STOP
from tests.support.jack_rig import Listener, as_sent, note_errors
from tests.support.music import left_sounding
from tests.support.processes import Running, wait_for

BPM = 150
PIECE = """
    [clock]
    input = "drums"
    [outputs.o]
    port = "listener"
    [voices.seven]
    steps = 7
    notes = [60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70]
"""


class Outcome(NamedTuple):
    miscount: int  # our position less the master's pulses
    stuck: set
    before: dict  # each step's error in seconds
    after: dict  # the same, from a beat after the disturbance
    steps_after: int  # that there should be
    stretch: float  # seconds: the trace's length less the time that went by


def follow_through(spawn, folder, disturb, bars=1):
    trace = Path(folder, "t.trace")
    drums = spawn([sys.executable, "-m", "tests.support.jack_rig", str(BPM)])
    with Running(folder, PIECE, "--backend", "jack", "--record", trace) as daemon:
        wait_for(lambda: daemon.status()["ports"][0]["connected"])
        listener = Listener(spawn)
        wait_for(lambda: daemon.status()["ports"][1]["connected"])
        os.write(drums.stdin.fileno(), b"\n")

        def tick():
            return int(daemon.status()["ticks"])

        wait_for(lambda: tick() > 3840 * (bars + 1))
        began = tick()
        disturb()
        time.sleep(0.1)  # until the server has acted on it
        settled = tick() + 960
        wait_for(lambda: tick() > settled + 3840 * bars)
        os.write(drums.stdin.fileno(), b"\n")
        wait_for(lambda: daemon.status()["state"] == "stopped")
        end = tick()
        assert daemon.stop() == 0, daemon.log
        heard, _ = listener.finish()
    stream = [data for _, data in heard]
    first, last = stream.index(START), len(stream) - stream[::-1].index(STOP)
    recorded = [seconds for seconds, data, _ in read_arrivals(trace) if data in (START, STOP)]
    sent = as_sent(heard)
    errors = note_errors(sent, 7)
    pulses = [data for _, data in takewhile(lambda each: each[1] != STOP, sent)].count(CLOCK)
    wanted = range(-(-settled * 7 // 3840), (end - 200) * 7 // 3840)
    return Outcome(
        end // 40 - pulses,
        left_sounding(stream, strict=False),
        {step: error for step, error in errors.items() if step * 3840 / 7 < began - 200},
        {step: error for step, error in errors.items() if step in wanted},
        len(wanted),
        recorded[-1] - recorded[-2] - (listener.clocks[last - 1] - listener.clocks[first]),
    )
