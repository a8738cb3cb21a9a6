from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given

from subclockd.score.live.state import LiveState
from subclockd.score.reading.played import by_voice, first_cycle, rounding_errors, sections
from tests.support.cables import DIN, SIX
from tests.support.clocks import steady, trace_text
from tests.support.music import load, ons, play, voice
from tests.support.smf import scale, smf, track
from tests.support.strategies import performances


def words_in(path):
    return "\n".join(ElementTree.parse(path).getroot().itertext())


def test_names_stay_text(cli):
    text = "title = '$\\x$ <b>&'\n[voices.'_$a^$ 太鼓']\nsteps = 9\n[voices.c]\nclip = 'a.mid'"
    assert cli("plot p.toml -o o.svg", p_toml=text, a_mid=smf(track(*scale(3)))).err == ""
    assert "$\\x$ <b>&" in words_in("o.svg")
    assert words_in("o.svg").count("_$a^$ 太鼓") == 3


@pytest.mark.parametrize(
    ("keys", "ticks"),
    [
        ("steps = 9; grid = 24", [0, 40 / 3, -40 / 3] * 3),
        ("steps = 16; swing = 54; grid = 24", [0, -19.2] * 8),
        ('steps = 7; grid = "exact"', [0] * 7),
    ],
)
def test_a_flower_shows_each_notes_rounding(keys, ticks):
    spans = sections(LiveState(0, load(voice(keys))), 3840)
    assert rounding_errors(first_cycle(spans, "v"), spans[0][1]) == pytest.approx(ticks)


def test_no_flower_is_left_out_without_a_word(cli):
    text = "".join(f"[voices.v{n}]\nsteps = {n}\ngrid = 24\n" for n in (4, 5, 7, 9, 10, 11, 13, 14))
    cli("plot p.toml -o o.svg", p_toml=text)
    assert words_in("o.svg").count("ms off") == 6
    assert "On their exact times: v4" in words_in("o.svg")
    assert "not shown: v9" in words_in("o.svg")


@pytest.mark.long
@given(performances())
def test_lanes_and_rings_show_the_notes_that_are_played(text):
    performance = load(text)
    end, names = performance.meter.bar_start(7), list(performance.scenes["base"].voices)
    spans = sections(LiveState(0, performance), end)
    drawn = {
        (each.tick, note.channel, note.pitch)
        for strikes in by_voice(spans, names, end).values()
        for each in strikes
        for note in each.notes
    }
    assert drawn == {(m.tick, m.data[0] & 15, m.data[1]) for m in ons(play(performance, 6))}
    for name in names if len(spans) == 1 else ():
        ring = (
            each
            for each in first_cycle(spans, name).strikes
            if each.tick >= 0 and each.written < end
        )
        assert {(each.tick, n.channel, n.pitch) for each in ring for n in each.notes} <= drawn


def test_a_trace(cli):
    cli("plot t -o o.svg", t=trace_text(steady(8, jitter=1e-3).trace()))
    assert "before the tracker: 0.5" in words_in("o.svg")
    cli("plot t -o o.png", t=trace_text(steady(0.1).trace()))
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes(cli):
    assert "too few" in cli("plot t -o o.png", 2, t="0 fa").err
    assert ".svg or .png" in cli("plot t -o o.gif", 2).err
    assert not list(Path().glob("o.*"))


def test_the_cable_byte_by_byte(cli):
    cli("plot a.toml --cable -o a.svg", a_toml=DIN + SIX)
    picture = Path("a.svg").read_text()
    assert ("+12.8 to +17.6 ms" in picture, picture.count(">F8<"), picture.count(">95<")) == (
        True,
        2,
        2,
    )
