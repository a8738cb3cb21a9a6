import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from subclockd.cli.view import draw
from subclockd.daemon.control.status import describe
from subclockd.daemon.control.voice_page import voice_page
from subclockd.daemon.ports.patchbay import Endpoint
from tests.support.clocks import steady
from tests.support.music import follow, load, play, ticks, voice
from tests.support.strategies import voices


def screen(text, ports):
    _, engine = follow(text, steady(1.5).trace())
    engine.transport.rolling, engine.transport.lost = True, False
    status = describe(engine.snapshot(4.0), 4.0, ports) | {"file": "f"}
    console = Console(width=80, height=24)
    with console.capture() as captured:
        console.print(draw(status, 80, 24))
    return captured.get().splitlines()


def test_transport_ports_and_a_playhead():
    lines = screen(voice('steps = 5; pattern = "x.xxx"'), [Endpoint("rack", "output", "UM-ONE")])
    assert lines[1].startswith("PLAYING   120.0 BPM   bar 2 beat")
    assert lines[4].replace("=", " ").split() == [
        "v",
        "5",
        "in",
        "4",
        "beats",
        "x",
        ".",
        "X",
        "x",
        "x",
    ]
    assert lines[-1] == "output rack: waiting for UM-ONE"


@pytest.mark.long
def test_a_big_piece_fits_80_by_24_and_names_stay_text():
    text = 'title = "[bold]\\u001b[2J"\n'
    text += "".join(f'[voices."[red]{n}{"太" * 30}"]\nsteps = {n * 40}\n' for n in range(1, 60))
    lines = screen(text, [Endpoint(f"o{n}", "output", "x" * 200) for n in range(20)])
    assert len(lines) <= 24
    assert lines[0] == "[bold]\\x1b[2J"
    assert lines[4].startswith("[red]1")


def test_a_shifted_clap_is_drawn_on_two_and_four():
    row = screen(voice("steps = 2; shift = 0.5"), [])[4].partition("beats ")[2]
    assert [column for column, mark in enumerate(row) if mark in "xX"] == [10, 30]


@given(voices(), st.integers(0, 30_000))
def test_the_view_has_the_notes_that_are_played(keys, tick):
    keys = re.sub(r"nudge = .*", "", keys)  # which can move a note into the next cycle
    if "beats =" in keys:  # So can a groove, if the cycle does not end on a bar line.
        keys = re.sub(r"groove = .*", "", keys)
    performance = load(f"[outputs.a]\n[outputs.b]\n[voices.v]\n{keys}".replace("mute = true", ""))
    own = performance.scenes["base"].voices["v"]
    page, (start, _) = voice_page(own, tick), own.at(tick).cycle_at(tick)
    length = own.at(tick).cycle_at(tick)[1] - start
    played = sorted({t for t in ticks(play(performance, 14)) if start <= t < start + length})
    assert [round(start + place * length) for place in page["hits"]] == pytest.approx(played, abs=1)


def test_a_pushed_downbeat_is_shown_just_before_the_end_of_the_cycle():
    own = load("[voices.v]\nsteps = 2\nnudge = -96").scenes["base"].voices["v"]
    assert voice_page(own, 0)["hits"] == [0.475, 0.975]
