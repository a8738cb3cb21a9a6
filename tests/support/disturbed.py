"""Following a master on a server that is running, while something happens to that server.

The master is our own, as jack_midi_clock stops when PipeWire changes driver.
"""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

from tests.support.clocks import CLOCK, START, STOP
from tests.support.jack_rig import note_errors
from tests.support.music import left_sounding
from tests.support.processes import Running, wait_for

BPM = 150
PIECE = """
    [clock]
    input = "drums"
    [outputs.o]
    port = "drums:back"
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


def _play_on(tick, bars):
    """Wait for a beat and then some bars at the master's own pace, and return where those began.

    After freewheeling, the daemon may still be counting the dozens of bars that went by in a flash.
    """
    asked_at, position = time.monotonic(), tick()
    settled = position + 960

    def is_done():
        nonlocal asked_at, position, settled
        before, since = position, asked_at
        asked_at, position = time.monotonic(), tick()
        if position - before > (time.monotonic() - since) * BPM * 16 + 960:
            settled = position + 960
        return position > settled + 3840 * bars

    wait_for(is_done)
    return settled


def follow_through(spawn, folder, disturb, bars=1):
    drums = spawn([sys.executable, "-m", "tests.support.jack_rig", str(BPM)], subprocess.PIPE)
    with Running(folder, PIECE, "--backend", "jack") as daemon:
        wait_for(lambda: daemon.status()["ports"][0]["connected"])
        wait_for(lambda: daemon.status()["ports"][1]["connected"])
        os.write(drums.stdin.fileno(), b"\n")

        def tick():
            return int(daemon.status()["ticks"])

        wait_for(lambda: tick() > 3840 * (bars + 1))
        began = tick()
        disturb()
        time.sleep(0.1)  # until the server has acted on it
        settled = _play_on(tick, bars)
        os.write(drums.stdin.fileno(), b"\n")
        wait_for(lambda: daemon.status()["state"] == "stopped")
        end = tick()
        assert daemon.stop() == 0, daemon.log
    log = json.loads(drums.communicate()[0])
    heard = sorted(((frame, bytes(data)) for frame, data in log), key=lambda each: each[0])
    errors, stream = note_errors(heard, 7), [data for _, data in heard]
    pulses = stream[stream.index(START) : stream.index(STOP)].count(CLOCK)
    wanted = range(-(-settled * 7 // 3840), (end - 200) * 7 // 3840)
    return Outcome(
        end // 40 - pulses,
        left_sounding((data for _, data in heard), strict=False),
        {step: error for step, error in errors.items() if step * 3840 / 7 < began - 200},
        {step: error for step, error in errors.items() if step in wanted},
        len(wanted),
    )
