import struct

import pytest

from subclockd.midi.alsa import events as alsa_events


@pytest.mark.parametrize(
    "message",
    [
        "913c7f",
        "8f0000",
        "a00102",
        "b2407f",
        "c305",
        "d406",
        "e50040",
        "e57f7f",
        "f27f01",
        "f8",
        "fc",
    ],
)
def test_there_and_back(message):
    (event,) = alsa_events.unpack(alsa_events.pack(bytes.fromhex(message), 86400.25, 0, 1))
    assert (event.seconds, alsa_events.decode(event.kind, event.payload).hex()) == (
        86400.25,
        message,
    )


def test_sysex_is_stepped_over():
    sysex = bytes((130, 4)).ljust(16, b"\0") + struct.pack("=I8x", 0xC000001D) + b"\x24" * 56
    assert [e.kind for e in alsa_events.unpack(sysex + alsa_events.pack(b"\xfa", 0, 0, 0))] == [30]
