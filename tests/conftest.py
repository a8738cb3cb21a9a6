import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    phases=list(Phase) if os.environ.get("SHRINK") else [Phase.explicit, Phase.generate],
    max_examples=int(os.environ.get("EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

IN_VM = "ALSA_VM" in os.environ
NEEDS = {
    "alsa": (os.access("/dev/snd/seq", os.W_OK), "there is no ALSA sequencer (/dev/snd/seq)"),
    "vm": (IN_VM, "runs only under tests/support/alsa-vm"),
    "systemd": (
        IN_VM and Path("/run/systemd/system").exists(),
        "runs only under tests/support/alsa-vm --systemd",
    ),
    "synth": (shutil.which("fluidsynth"), "needs fluidsynth and a soundfont"),
    "browser": (shutil.which("chromium"), "needs chromium"),
    "ardour": (shutil.which("ardour7-lua"), "needs Ardour 7 and jackd"),
    "pipewire": (shutil.which("pw-jack"), "needs pipewire, pipewire-jack, wireplumber and dbus"),
    "jack": (
        find_spec("jack") and all(map(shutil.which, ("jackd", "jack_midi_clock", "fluidsynth"))),
        "needs JACK-Client, jackd, jack_midi_clock and fluidsynth",
    ),
}


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


def pytest_runtest_setup(item):
    for marker, (available, reason) in NEEDS.items():
        if item.get_closest_marker(marker) and not available:
            pytest.skip(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(autouse=True)
def private_runtime_folder(tmp_path_factory, monkeypatch):
    """So that no test finds another's daemon, or the user's."""
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("run")))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)


@pytest.fixture(autouse=True)
def faults_in_live_changes_are_raised(monkeypatch):
    """The daemon only logs them, and plays on."""

    def raise_it(error):
        raise error

    monkeypatch.setattr("subclockd.score.live.voice_cache.fault_report", raise_it)
