import os
from contextlib import closing

import pytest

from tests.support import jack_rig


@pytest.fixture(scope="session", autouse=True)
def steady_guest_time():
    """An idle guest jumps to its next timer, even while it waits for the host's disk.

    That would fire time-outs of a minute at once. A fast timer keeps the jumps small.
    """
    if "ALSA_VM" not in os.environ:
        yield
        return
    from alsa_midi import SequencerClient

    from tests.support.alsa_rig import start_queue

    with closing(SequencerClient("pace")) as client, closing(start_queue(client)):
        yield


@pytest.fixture
def rig():
    from tests.support.alsa_rig import Rig  # needs libasound

    rig = Rig()
    yield rig
    rig.close()


@pytest.fixture
def spawn(monkeypatch):
    """Starts programs that share a JACK server of their own."""
    for name, value in jack_rig.environment().items():
        monkeypatch.setenv(name, value)
    with jack_rig.programs() as spawn:
        yield spawn
