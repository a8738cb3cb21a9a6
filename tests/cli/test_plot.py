from pathlib import Path
from xml.etree import ElementTree

import pytest

from subclockd.cli.plots.circles import rounding_errors
from tests.support.cables import DIN, SIX
from tests.support.clocks import steady, trace_text
from tests.support.music import load, voice
from tests.support.smf import scale, smf, track


def words_in(path):
    return "\n".join(ElementTree.parse(path).getroot().itertext())


def test_names_stay_text(cli):
    text = "title = '$\\x$ <b>&'\n[voices.'_$a^$ 太鼓']\nsteps = 9\n[voices.c]\nclip = 'a.mid'"
    assert cli("plot p.toml -o o.svg", p_toml=text, a_mid=smf(track(*scale(3)))).err == ""
    assert "$\\x$ <b>&" in words_in("o.svg")
    assert words_in("o.svg").count("_$a^$ 太鼓") == 3


def test_a_flower_shows_each_steps_rounding():
    nine = load(voice("steps = 9; grid = 24")).scenes["base"].voices["v"]
    assert rounding_errors(nine.steps) == pytest.approx([0, 1 / 3, -1 / 3] * 3)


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
