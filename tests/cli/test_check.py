import re

import pytest

from tests.support.cables import DIN, SIX
from tests.support.music import SEVEN, voice
from tests.support.smf import scale, smf, track


def test_a_summary(cli):
    printed = cli("check p.toml", p_toml='title = "a\\u001b[31m"\n' + SEVEN)
    assert "seven  7 steps in 1 bar" in printed.out
    assert "\x1b" not in printed.out
    assert printed.err == ""


@pytest.mark.long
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


def test_it_shows_patterns_notes_and_mappings(cli):
    text = '[voices.v]\nsteps = 8\nhits = 3\nrotate = 1\nnotes = ["C3 G3", 61]\n'
    text += '[[song]]\nscene = "base"\nbars = 1\n[control]\nmap = [{ cc = 9, toggle = "v.mute" }]'
    shown = cli("check a.toml", a_toml=text).out
    assert re.search(r"\.x\.\.x\.\.x +C3\+G3 C#4", shown)
    assert re.search(r"cc 9 .* mutes and unmutes v", shown)
    assert "1 section, 1 bar, then again\n" in shown


def test_it_gives_a_clips_length_and_stretch(cli):
    shown = cli(
        "check a.toml", a_toml='[voices.v]\nclip = "a.mid"\nbars = 1', a_mid=smf(track(*scale(5)))
    ).out
    assert "5 beats long, stretched to 80% over 1 bar" in shown


def test_it_checks_every_piece_of_a_set(cli):
    files = {
        "s_toml": 'setlist = ["a.toml", "b.toml"]',
        "a_toml": "x = 1\ny = 2",
        "b_toml": DIN + SIX,
    }
    done = cli("check s.toml", 2, **files)
    assert ("2. b.toml: OK" in done.out, done.err.count("a.toml: line")) == (True, 2)
    assert "the set goes on without it" in cli("render s.toml --piece b").err
