"""A JACK server, and a client in a process of its own that notes the frame of all it hears."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from statistics import linear_regression

from tests.support.clocks import CLOCK, START, STOP
from tests.support.music import ROOT, is_on

RATE = 48000
_COUNT = 0xE9  # pitch bend on the drum channel, which subclockd ignores


@contextmanager
def programs():
    """Gives a function that starts a program. All are ended afterwards."""

    def end(process):
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

    with ExitStack() as running:

        def spawn(line, stdout=subprocess.DEVNULL):
            # FluidSynth runs for as long as its input stays open.
            words = line.split() if isinstance(line, str) else line
            pipes = {"stdin": subprocess.PIPE, "stdout": stdout, "stderr": subprocess.DEVNULL}
            process = running.enter_context(subprocess.Popen(words, cwd=ROOT, **pipes))
            running.callback(end, process)
            return process

        yield spawn


def environment():
    return {
        "JACK_DEFAULT_SERVER": f"subclockd-test-{os.getpid()}",
        "JACK_NO_AUDIO_RESERVATION": "1",
        "JACK_NO_START_SERVER": "1",
    }


def start_server(spawn, period=256, synchronous=True):
    """In synchronous mode, a busy machine makes the server wait instead of losing messages."""
    name, mode = os.environ["JACK_DEFAULT_SERVER"], "-S" if synchronous else ""
    server = spawn(f"jackd {mode} -n {name} -d dummy -r {RATE} -p {period}")
    subprocess.run(["jack_wait", "-w", "-t", "30"], capture_output=True, check=True)
    return server


def transport(command):
    subprocess.run(["jack_transport"], input=f"{command}\nquit\n", text=True, capture_output=True)


class Listener:
    """Its port is listener:in. It also hears a master, if one is running."""

    def __init__(self, spawn):
        self._process = spawn([sys.executable, "-m", __name__], stdout=subprocess.PIPE)
        self._process.stdout.readline()

    def finish(self):
        """The frame and bytes of each message, and the xruns."""
        report = json.loads(self._process.communicate()[0])
        self.clocks = [clock for _, _, clock in report["heard"]]  # monotonic, for each message
        return [(frame, bytes(data)) for frame, data, _ in report["heard"]], report["xruns"]


def as_sent(heard):
    """With the pulses that our own master sent from its Start: a listener misses cycles too."""
    mended, count = [], 0
    for frame, data in heard[[data for _, data in heard].index(START) :]:
        if data[0] == _COUNT:
            latest = max(data[1] | data[2] << 7, count)
            mended += [(frame, CLOCK)] * (latest - count)
            count = latest
        elif data != CLOCK:
            mended.append((frame, data))
    return mended


def note_errors(heard, steps):
    """Seconds from each note to its exact place among the master's pulses, from bar 2."""
    since = heard[[data for _, data in heard].index(START) :]
    pulses, errors = [frame for frame, data in since if data == CLOCK], {}
    counts = accumulate(data == CLOCK for _, data in since)
    for (frame, data), count in zip(since, counts, strict=True):
        step = round((count - 0.5) * steps / 96)
        place = step * 96 / steps
        near = range(int(place) - 2, int(place) + 4)
        if is_on(data) and step >= steps and near[-1] < len(pulses):
            slope, origin = linear_regression(near, pulses[near[0] : near[-1] + 1])
            errors[step] = (frame - origin - slope * place) / RATE
    return errors


def _listen():
    import gc

    import jack

    heard, xruns = [], []
    gc.disable()
    client = jack.Client("listener", no_start_server=True)
    port = client.midi_inports.register("in")

    @client.set_process_callback
    def process(frames):
        start, now = client.last_frame_time, time.monotonic()
        heard.extend(
            (start + at, list(bytes(data)), now) for at, data in port.incoming_midi_events()
        )

    client.set_xrun_callback(xruns.append)
    with client:
        for master in client.get_ports("jack_midi_clock|drums", is_midi=True):
            port.connect(master)
        print(flush=True)
        sys.stdin.read()
    print(json.dumps({"heard": heard, "xruns": len(xruns)}))


def _send_clock(bpm):
    """A sequencer that counts its own frames. A line of input starts it, and another stops it.

    After each pulse it sends the count since Start, for `as_sent`.
    """
    import gc

    import jack

    gc.disable()
    client, orders, due, count = jack.Client("drums", no_start_server=True), [], 0.0, 0
    port = client.midi_outports.register("out")

    @client.set_process_callback
    def process(frames):
        nonlocal due, count
        port.clear_buffer()
        rate = client.samplerate
        if orders:
            count *= orders[-1] != START
            port.write_midi_event(0, orders.pop())
        while due < frames / rate:
            offset, count = min(round(due * rate), frames - 1), count + 1
            port.write_midi_event(offset, CLOCK)
            port.write_midi_event(offset, (_COUNT, count & 0x7F, count >> 7 & 0x7F))
            due += 2.5 / bpm
        due -= frames / rate

    with client:
        for order in (START, STOP, None):
            sys.stdin.readline()
            orders += [order] if order else []


if __name__ == "__main__":
    _send_clock(float(sys.argv[1])) if sys.argv[1:] else _listen()
