"""Link peers for the virtual machine. Link multicasts, so nothing here may run anywhere else."""

import os
import pty
import re
import subprocess
import time
from contextlib import contextmanager, suppress

from tests.support.processes import wait_for


class Peer:
    """Ableton's library in this process. It notes each timeline that the session has had."""

    def __init__(self, rig, bpm=120):
        assert "ALSA_VM" in os.environ
        import link

        self._rig, self.link = rig, link.Link(bpm)
        self.link.startStopSyncEnabled = self.link.enabled = True
        self._seen = []

    @property
    def state(self):
        return self.link.captureAppSessionState()

    def do(self, call, *values):
        state = self.state
        getattr(state, call)(*values, self.link.clock().micros())
        self.link.commitAppSessionState(state)
        self.look()

    def look(self):
        clock = self.link.clock()
        lead = min(-self._rig.now() + clock.micros() / 1e6 for _ in range(3))
        self._seen.append((self._rig.now(), lead, self.state))

    def watch(self, seconds):
        until = self._rig.now() + seconds
        while self._rig.now() < until:
            self.look()
            time.sleep(0.02)

    def watch_past_a_step(self, steps):
        """Until just after the next of that many steps in the session's bar."""
        state = self.state
        step = state.phaseAtTime(self.link.clock().micros(), 4) * steps / 4
        self.watch((1 - step % 1) * 240 / steps / state.tempo() + 0.01)

    def tempos(self, since):
        return {round(state.tempo(), 2) for at, _, state in self._seen if at > since}

    def error(self, seconds, steps):
        """From a time on the rig's clock to the nearest of that many steps in the session's bar."""
        _, lead, state = next(each for each in reversed(self._seen) if each[0] <= seconds)
        step = state.phaseAtTime(round((seconds + lead) * 1e6), 4) * steps / 4
        return (step - round(step)) * 240 / steps / state.tempo()

    def close(self):
        self.link.enabled = False


class LinkHut:
    """Ableton's own example, driven through its terminal."""

    def __init__(self, terminal):
        self._terminal, self._screen = terminal, ""

    def press(self, keys):
        for key in keys:
            os.write(self._terminal, key.encode())
            time.sleep(0.3)
            self.shows()  # or its output would fill the terminal

    def shows(self):
        """Its peers, whether it is playing, and its tempo."""
        with suppress(BlockingIOError):
            while True:
                self._screen = (self._screen + os.read(self._terminal, 65536).decode())[-2000:]
        rows = re.findall(
            r"(?:yes|no) *\| (\d+) .*?\[(playing|stopped)\] *\| ([\d.]+) ", self._screen
        )
        return rows and (int(rows[-1][0]), rows[-1][1] == "playing", float(rows[-1][2]))


@contextmanager
def link_hut():
    """It needs a JACK server."""
    assert "ALSA_VM" in os.environ
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    with subprocess.Popen("LinkHut", stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            hut = LinkHut(ours)
            wait_for(hut.shows)
            hut.press("as")  # Link on, and start and stop with the others
            yield hut
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
