"""Following Ardour on JACK: play, a locate, a change of tempo, and a loop of one bar at 133 BPM."""

import re
import subprocess

import pytest

from tests.support.clocks import CLOCK, CONTINUE, START, STOP
from tests.support.jack_rig import RATE, Listener, start_server
from tests.support.music import ROOT, is_on, left_sounding
from tests.support.processes import Running

pytestmark = pytest.mark.ardour

PIECE = '[clock]\ninput = "MIDI Clock out"\n[outputs.o]\nport = "listener"\n[voices.v]\nsteps = 16'
BAR = round(282_240_000 * 240 / 133)  # in Ardour's superclocks
PERIOD = 256


def ardour(*arguments):
    script = ROOT / "tests/support/ardour.lua"
    done = subprocess.run(["ardour7-lua", script, *arguments], capture_output=True, timeout=120)
    assert b"Error" not in done.stdout + done.stderr


def write_session(folder):
    ardour(folder, "new")
    file = folder / "follow.ardour"
    text = file.read_text().replace('npm="120"', 'npm="133"')
    first = re.search(r"<Tempo npm.*/>", text)[0]
    place = f'sclock="{4 * BAR}" quarters="16:0" bbt="5|1|0"'
    second = re.sub(r'sclock=.*bbt="\S*"', place, first.replace("133", "100"))
    loop = (
        f'<Location id="9000" name="Loop" start="a0" end="a{BAR}" flags="IsAutoLoop" locked="0"/>'
    )
    text = text.replace("<Locations/>", f"<Locations>{loop}</Locations>")
    file.write_text(text.replace(first, first + second))


def sixteenths(heard):
    """The frame of each pulse on which a plain follower would play, and the number of takes."""
    rolling, position, frames, takes = False, 0, [], 0
    for frame, data in heard:
        if data in (START, CONTINUE, STOP):
            takes += data != STOP
            rolling, position = data != STOP, 0 if data == START else position
        elif data[0] == 0xF2:
            position = 0
        elif data == CLOCK and rolling:
            frames += [frame] * (position % 6 == 0)
            position += 1
    return frames, takes


def test_every_sixteenth_lies_on_its_pulse(spawn, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    start_server(spawn, PERIOD)
    write_session(tmp_path / "session")
    listener = Listener(spawn)
    with Running(tmp_path, PIECE, "--backend", "jack") as daemon:
        ardour(tmp_path / "session")
        assert daemon.stop() == 0
    heard, _ = listener.finish()
    wanted, takes = sixteenths(heard)
    notes = [frame for frame, data in heard if is_on(data)]
    errors = sorted(min(abs(note - frame) for note in notes) / RATE for frame in wanted)
    print(f"{takes} takes, {len(wanted)} sixteenths, {len(notes)} notes, ms:")
    print([round(1000 * error, 2) for error in errors[-2 * takes :]])
    assert takes >= 6 and len(wanted) > 120
    assert len(wanted) <= len(notes) <= len(wanted) + takes  # a take's end cannot be foreseen
    # Nor can its first note, which goes in a later period, or the first at another tempo.
    assert errors[-takes - 2] <= 0.5e-3
    assert errors[-1] <= 4 * PERIOD / RATE
    assert left_sounding((data for _, data in heard), strict=False) == set()
