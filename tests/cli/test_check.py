import re

from tests.support.cables import DIN, SIX
from tests.support.music import SEVEN, voice


def test_a_summary(cli):
    printed = cli("check p.toml", p_toml='title = "a\\u001b[31m"\n' + SEVEN)
    assert "seven  7 steps in 1 bar" in printed.out
    assert "\x1b" not in printed.out
    assert printed.err == ""


def test_a_din_cable_is_judged_in_every_scene_at_the_files_tempo(cli):
    text = voice("steps = 1040") + "[scenes.more]\nvoices.v.steps = {}"
    assert cli("check p.toml", p_toml=text.format(1041)).err == ""
    assert (
        'in scene "more"; a DIN cable carries 3,125'
        in cli("check p.toml", p_toml=text.format(1043)).err
    )
    assert "3,146 bytes" in cli("check p.toml", p_toml="[clock]\nbpm = 121\n" + text.format(1)).err


def test_a_knob_that_stops_short(cli):
    text = SEVEN + '[control]\nmap = [{ cc = 1, set = "seven.hits", range = [1, 9] }]'
    assert "cannot reach 9" in cli("check p.toml", p_toml=text).err


def test_it_gives_the_worst_note_on_a_cable_with_and_without_the_key(cli):
    shown = cli("check a.toml", a_toml=DIN + SIX).out
    # A pulse, six note-offs, six controllers and six note-ons are 55 bytes.
    assert re.search(r'without cable = "din" +17.6 ms late, in bar 2\n', shown)
    assert re.search(r'with cable = "din" +2.9 ms off, in bar \d+ +\(as in this file', shown)
