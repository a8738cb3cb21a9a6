"""A JACK server, and a client in a process of its own that notes the frame of all it hears."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from statistics import linear_regression

from tests.support.clocks import CLOCK, START, STOP
from tests.support.music import ROOT, is_on

RATE = 48000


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
        return [(frame, bytes(data)) for frame, data in report["heard"]], report["xruns"]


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
        start = client.last_frame_time
        heard.extend((start + at, list(bytes(data))) for at, data in port.incoming_midi_events())

    client.set_xrun_callback(xruns.append)
    with client:
        for master in client.get_ports("jack_midi_clock|drums", is_midi=True):
            port.connect(master)
        print(flush=True)
        sys.stdin.read()
    print(json.dumps({"heard": heard, "xruns": len(xruns)}))


def _send_clock(bpm):
    """A sequencer that counts its own frames. A line of input starts it, and another stops it.

    Notes can come back to its port drums:back. A separate listener is no judge of them, as it may
    be the one that misses a cycle. At the end it prints all that it sent and heard, by its count.
    """
    import gc

    import jack

    gc.disable()
    client, orders, log = jack.Client("drums", no_start_server=True), [], []
    port, back = client.midi_outports.register("out"), client.midi_inports.register("back")
    due = start = start_before = 0.0

    @client.set_process_callback
    def process(frames):
        nonlocal due, start, start_before
        port.clear_buffer()
        rate, sent = client.samplerate, [(0, orders.pop())] if orders else []
        while due < frames / rate:
            sent.append((min(round(due * rate), frames - 1), CLOCK))
            due += 2.5 / bpm
        for offset, data in sent:
            port.write_midi_event(offset, data)
        # What comes round a loop in the graph is a cycle old.
        for since, events in (start_before, back.incoming_midi_events()), (start, sent):
            log.extend((RATE * (since + at / rate), list(bytes(data))) for at, data in events)
        due, start, start_before = due - frames / rate, start + frames / rate, start

    with client:
        for order in (START, STOP, None):
            sys.stdin.readline()
            orders += [order] if order else []
    print(json.dumps(log))


if __name__ == "__main__":
    _send_clock(float(sys.argv[1])) if sys.argv[1:] else _listen()
