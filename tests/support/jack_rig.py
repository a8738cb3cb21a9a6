"""A JACK server, and a client in a process of its own that notes the frame of all it hears."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from statistics import linear_regression

from tests.support.clocks import CLOCK, START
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
    """Its port is listener:in. It also hears jack_midi_clock, if that is running."""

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
    pulses = [frame for frame, data in since if data == CLOCK]
    errors = {}
    for step, frame in enumerate(frame for frame, data in since if is_on(data)):
        place = step * 96 / steps
        near = range(int(place) - 2, int(place) + 4)
        if step >= steps and near[-1] < len(pulses):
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
        for master in client.get_ports("jack_midi_clock", is_midi=True):
            port.connect(master)
        print(flush=True)
        sys.stdin.read()
    print(json.dumps({"heard": heard, "xruns": len(xruns)}))


if __name__ == "__main__":
    _listen()
