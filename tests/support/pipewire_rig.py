"""A PipeWire server of our own, with a silent sound card that sleeps until something plays."""

import os
import subprocess
import tempfile
import time
import wave
from contextlib import contextmanager
from glob import glob
from pathlib import Path
from unittest.mock import patch

from tests.support import jack_rig
from tests.support.disturbed import follow_through
from tests.support.processes import wait_for

CARD = """context.objects = [{ factory = adapter, args = {
  factory.name = support.null-audio-sink, media.class = Audio/Sink, node.name = card,
  audio.position = "FL,FR", priority.driver = 1000, priority.session = 1000 } }]"""


def environment(folder):
    """For every program that is to reach it, as `pw-jack` would set it."""
    bus = f"unix:path={folder}/bus"
    return {
        **dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), str(folder)),
        "DBUS_SESSION_BUS_ADDRESS": bus,
        "DBUS_SYSTEM_BUS_ADDRESS": bus,
        "LD_LIBRARY_PATH": glob("/usr/lib/*/pipewire-0.3/jack")[0],
    }


def start_pipewire(spawn):
    folder = Path(os.environ["XDG_RUNTIME_DIR"])
    (folder / "pipewire/pipewire.conf.d").mkdir(parents=True)
    (folder / "pipewire/pipewire.conf.d/card.conf").write_text(CARD)
    spawn(f"dbus-daemon --session --nofork --address=unix:path={folder}/bus")
    wait_for((folder / "bus").exists)
    server = spawn("pipewire")
    wait_for((folder / "pipewire-0").exists)
    spawn("wireplumber")
    wait_for(lambda: "card:" in _output("jack_lsp") and "default" in _output("pw-metadata"))
    return server


def _output(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout


def _force(setting, value):
    _output("pw-metadata", "-n", "settings", "0", f"clock.force-{setting}", str(value))


def _play_a_sound():
    path = Path(os.environ["XDG_RUNTIME_DIR"], "sound.wav")
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 48000, 0, "NONE", ""))
        file.writeframes(bytes(24000))
    _output("pw-cat", "--playback", str(path))


def _freewheel():
    _output("jack_freewheel", "y")
    time.sleep(0.1)
    _output("jack_freewheel", "n")


ON_PIPEWIRE = {
    "another program plays a sound": _play_a_sound,
    "the rate changes": lambda: _force("rate", 44100),
    "the quantum changes": lambda: _force("quantum", 512),
}
ON_JACK = {
    "the buffer size changes": lambda: _output("jack_bufsize", "2048"),
    "it freewheels": _freewheel,
}
DISTURBANCES = [
    (server, what)
    for server, each in (("PipeWire", ON_PIPEWIRE), ("JACK", ON_JACK))
    for what in each
]


@contextmanager
def serving(kind):
    """Gives the server's process, a function that starts its clients, and a folder."""
    with tempfile.TemporaryDirectory() as folder:
        names = jack_rig.environment() if kind == "JACK" else environment(folder)
        with patch.dict(os.environ, names), jack_rig.programs() as spawn:
            server = jack_rig.start_server(spawn, 1024) if kind == "JACK" else start_pipewire(spawn)
            yield server, spawn, folder


def disturbed(kind, what, bars=1):
    with serving(kind) as (_, spawn, folder):
        return follow_through(spawn, folder, (ON_PIPEWIRE | ON_JACK)[what], bars)
