"""Running subclockd as users do."""

import signal
import subprocess
import sys
import time
from pathlib import Path

from subclockd.daemon.control.connection import ask

COMMAND = [sys.executable, "-m", "subclockd"]
DRUMMED = [sys.executable, Path(__file__).with_name("drummed.py")]


def wait_for(condition, patience=60):
    """Its first true result. The patience only ends a test that has already failed."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def shell(script):
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, f"status {done.returncode}: {done.stdout}{done.stderr}"
    return done.stdout


def usb(action, name):
    """Plug or unplug one of the virtual machine's devices."""
    shell(f"usb-midi {action} {name}")


class Running:
    """A daemon that is ready, playing `text` from a file in `folder`."""

    def __init__(self, folder, text, *options, command=COMMAND, socket=True):
        self.file, self.socket = Path(folder, "piece.toml"), Path(folder, "s")
        self._log = Path(folder, "log")
        self.file.write_text(text)
        options = (*options, "--socket", self.socket) if socket else options
        with self._log.open("w") as log:
            self.process = subprocess.Popen([*command, "run", self.file, *options], stderr=log)
        wait_for(lambda: "ready" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return self._log.read_text()

    def ask(self, command, **fields):
        return ask(self.socket, {"command": command, **fields}, 60)

    def status(self):
        return self.ask("status")

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
