"""Windows, on a fake of python-rtmidi and of the system's timers."""

import importlib
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from subclockd.midi.backend import OVERFLOW
from subclockd.midi.matching import find_device, selector_for
from subclockd.midi.rtmidi import waiting


class Handle:
    plugged: list[str]
    opened: list[str]
    waiting: list[tuple]

    def __init__(self, *_):
        self.ignore_types = self.close_port = self.delete = lambda **_: None

    def get_ports(self, encoding):
        assert encoding == "utf-8"
        return [f"{name} {place}" for place, name in enumerate(self.plugged)]

    def open_port(self, place, _):
        self.opened.append(self.plugged[place])

    def get_message(self):
        return self.waiting.pop() if self.waiting else None


@pytest.fixture
def backend(monkeypatch):
    apis = {"API_MACOSX_CORE": 1, "API_LINUX_ALSA": 2, "API_WINDOWS_MM": 4}
    fake = SimpleNamespace(
        **apis, get_compiled_api=lambda: [4], MidiIn=Handle, MidiOut=Handle, RtMidiError=OSError
    )
    Handle.plugged, Handle.opened, Handle.waiting = ["Wavetable", "TR-8S", "UM-ONE"], [], []
    monkeypatch.setitem(sys.modules, "rtmidi", fake)
    module = importlib.import_module("subclockd.midi.rtmidi.backend")
    monkeypatch.delitem(sys.modules, module.__name__)
    monkeypatch.setattr(module, "rtmidi", fake)
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    with closing(module.RtMidiBackend()) as backend:
        yield backend


def connect(backend, direction, selector):
    device = find_device(selector, backend.devices(direction))
    backend.open("key", "own", direction, virtual=False)
    backend.connect("key", device)
    return device


@pytest.mark.parametrize("selector", ["UM-ONE", "UM-ONE 2"])
def test_a_port_stays_connected_when_its_number_changes(backend, selector):
    device = connect(backend, "output", selector)
    assert selector_for(device, backend.devices("output")) == "UM-ONE"
    Handle.plugged.remove("TR-8S")
    assert (Handle.opened, backend.peers("key")) == (["UM-ONE"], {device.address})


def test_a_full_input_queue_is_reported(backend):
    connect(backend, "input", "TR-8S")
    Handle.waiting += [([0xF8], 0.001)] * 8192
    assert backend.receive(0)[-1][2] == OVERFLOW


@pytest.mark.parametrize("timeout", [0.0004, 0.007, 0.05, 0.3])
def test_waiting_does_not_move_in_the_steps_of_the_windows_timer(monkeypatch, timeout):
    clock = SimpleNamespace(now=0.001)

    def coarse(_, seconds):
        clock.now = -(-(clock.now + seconds) // 0.015625) * 0.015625 if seconds else clock.now
        return False

    def fine(seconds):
        clock.now += max(seconds, 1e-6)

    monkeypatch.setattr(waiting, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        waiting, "time", SimpleNamespace(perf_counter=lambda: clock.now, sleep=fine)
    )
    monkeypatch.setattr(threading.Event, "wait", coarse)
    assert not waiting.Alarm().wait(timeout)
    assert clock.now == pytest.approx(0.001 + timeout, abs=1e-5)


def test_two_outputs_on_one_device_open_it_once(backend):
    device = connect(backend, "output", "UM-ONE")
    backend.open("second", "own", "output", virtual=False)
    backend.connect("second", device)
    backend.close_port("key")
    assert (Handle.opened, backend.peers("second")) == (["UM-ONE"], {device.address})


def test_on_windows_an_input_whose_device_has_gone_is_never_closed(backend):
    closed = []
    for is_unplugged in (False, True):
        connect(backend, "input", "TR-8S")
        backend._ports["key"].handle.close_port = lambda gone=is_unplugged: closed.append(gone)
        Handle.plugged = ["UM-ONE"] if is_unplugged else Handle.plugged
        backend.close_port("key")
    assert closed == [False]
