"""The length, meter and tempos of what plays with nobody there."""

import pytest

from subclockd.score.live.state import LiveState
from subclockd.score.reading.playlist import playlist, whole_bars
from tests.support.music import load, voice

BAR = 3840


def piece(bars, time, ending="next-piece", bpm=120):
    tables = f'[clock]\nbpm = {bpm}\n[meter]\ntime = "{time}"\n[[song]]\nscene = "base"\n'
    return f'ending = "{ending}"\n{voice("steps = 1")}{tables}bars = {bars}\n'.encode()


def a_set(first, second, rack=""):
    return LiveState(
        0, load(f'setlist = ["a.toml", "b.toml"]\n{rack}', a_toml=first, b_toml=second)
    )


def bar_lengths(found, bars):
    return [
        found.meter.bar_start(bar + 1) - found.meter.bar_start(bar) for bar in range(1, bars + 1)
    ]


def test_a_piece_alone_lasts_for_its_song_and_if_it_loops_for_four_bars_at_least():
    ending, looping = (LiveState(0, load(piece(3, "3/4", each))) for each in ("stop", "loop"))
    assert (whole_bars(ending), whole_bars(looping)) == (3, 4)
    assert [playlist(ending, bars).end for bars in (1, 3, 9)] == [2880, 8640, 8640]
    assert playlist(looping, 9).end == 9 * 2880


@pytest.mark.parametrize(
    ("rack", "time", "lengths"),
    [
        ("", "7/8", [3360, 3360, 2880]),
        ('[clock]\nmeter = "4/4"', "7/8", [3360, 3360, 960, 2880]),
        ('[clock]\nmeter = "4/4"', "5/16", [1200, 1200, 1440, 2880]),
        ('[clock]\nmeter = "4/4"', "2/4", [1920, 1920, 2880]),
    ],
)
def test_a_set_has_each_pieces_bars_and_a_rest_up_to_the_masters_line(rack, time, lengths):
    live_state = a_set(piece(2, time), piece(1, "3/4", "stop"), rack)
    assert whole_bars(live_state) == len(lengths)
    for bars in range(1, len(lengths) + 2):
        found, wanted = playlist(live_state, bars), lengths[:bars]
        assert (found.end, bar_lengths(found, len(wanted))) == (sum(wanted), wanted)


def test_a_last_piece_that_loops_fills_the_bars_that_are_left():
    assert playlist(a_set(piece(2, "4/4"), piece(1, "2/4", "loop")), 6).end == 4 * BAR


@pytest.mark.parametrize("base", ["", "[scenes.base]\nbpm = 120\n"])
def test_each_scene_of_a_song_has_its_own_tempo_or_else_the_pieces(base):
    text = piece(1, "4/4", "loop").decode() + '[[song]]\nscene = "slow"\nbars = 1\n'
    tempo = playlist(LiveState(0, load(text + base + "[scenes.slow]\nbpm = 60")), 3).tempo
    assert [tempo.seconds_at(beat) for beat in (5, 9, 13)] == pytest.approx([2, 6, 8])
