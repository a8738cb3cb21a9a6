"""A whole set on a real ALSA sequencer, with a master, two controllers and a keyboard."""

from contextlib import closing

import pytest

from tests.support.clocks import CONTINUE, STOP, steady
from tests.support.midi import controller, note_off, note_on
from tests.support.music import WIRED, is_on, left_sounding
from tests.support.processes import Running, wait_for

pytestmark = [pytest.mark.alsa, pytest.mark.vm]

SET = (
    'setlist = ["0.toml", "1.toml", "2.toml"]\n'
    + WIRED
    + """
[keyboard]
input = "Keys"
thru = "rack"
thru_channel = 3
[control]
feedback = true
map = [
  { note = 1, input = "Echoing", toggle = "a.mute", wait = "bar" },
  { note = 2, input = "Echoing", hold = "up" },
  { note = 1, input = "Plain", fire = "up" },
  { note = 2, input = "Plain", action = "next-piece" },
  { note = 3, input = "Absent", action = "panic" },
]
"""
)
PIECE = """ending = "next-piece"
song = [{ scene = "base", bars = 4 }]
voices.a = { steps = 1, notes = %d }
fills.up.voices.a.notes = %d
"""


def test_a_set_through_a_replug_and_a_pause(rig, tmp_path):
    from tests.support.alsa_rig import Rig

    def at_bar(number):
        rig.sleep_until(origin + 2 * number - 1)

    def tap(device, note):
        device.play([(0.5, bytes((0x90, note, 127))), (0.55, bytes((0x90, note, 0)))])

    for number in range(3):
        (tmp_path / f"{number}.toml").write_text(PIECE % (40 + 10 * number, 41 + 10 * number))
    piano = [
        note_on(60, 64),
        controller(64, 30, channel=1),
        controller(64, 30, channel=1),
        note_off(60, 32),
        controller(64, 0, channel=1),
    ]
    echoing = Rig("Echoing", echoes=True)
    with (
        closing(Rig("Plain")) as plain,
        closing(Rig("Keys")) as keys,
        Running(tmp_path, SET) as daemon,
    ):
        origin = rig.play(steady(14).trace((13.995, STOP), (15.995, CONTINUE)))
        for bar in (1.3, 2.3):  # bar 2 is muted
            at_bar(bar)
            tap(echoing, 1)
        keys.play([(0.5 + n / 4, data) for n, data in enumerate(piano)])
        at_bar(3.3)
        echoing.send(note_on(2, 127))  # held into bar 4, and never let go
        at_bar(4.1)
        echoing.close()
        at_bar(4.6)
        tap(plain, 2)  # in the last bar: no piece is skipped
        at_bar(5.1)
        with closing(Rig("Echoing", echoes=True)) as echoing:
            wait_for(lambda: echoing.heard)
            at_bar(5.6)
            for bar in (5.6, 5.8):  # the second press, on a blinking pad, calls off the mute
                at_bar(bar)
                tap(echoing, 1)
            at_bar(7.2)
            tap(plain, 1)  # it waits through the pause
            at_bar(14.5)
            status = daemon.status()
    notes = [data[1] for _, data in rig.heard if is_on(data) and data[0] & 15 == 0]
    assert notes == [40, 40, 41, 50, 50, 50, 51, 60, 60, 60, 60]
    through = [data for _, data in rig.heard if data[0] & 15 == 2]
    assert through == [bytes((data[0] + 2, *data[1:])) for data in piano]
    assert left_sounding(data for _, data in rig.heard) == set()
    assert (status["state"], status["piece"]["number"]) == ("stopped", 3)
    assert 'waiting for "Absent"; plug it in, or correct line 18 of' in daemon.log
