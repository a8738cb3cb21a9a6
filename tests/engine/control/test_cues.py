"""What a pause, a Start, a locate, a new piece and a reload do to a change that waits."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.clocks import CONTINUE, START, STOP, song_position, steady
from tests.support.gigs import Gig
from tests.support.music import follow, ons, reload, steered

PADS = """
[control]
channel = 16
map = [
  { note = 1, fire = "end", wait = 4 }, { note = 2, scene = "high", wait = 4 },
  { note = 3, action = "stop", wait = 4 }, { note = 4, toggle = "a.mute", wait = 4 },
  { note = 5, scene = "high" }, { note = 6, scene = "song", wait = "beat" }, %s
]
"""
MUSIC = "[voices.a]\nsteps = 1\nnotes = %d\n[scenes.high]\nvoices.a.notes = %d\n"
FILL = "[fills.end]\nvoices.a.notes = 72\n"
PIECE = (
    MUSIC % (60, 61) + FILL + PADS.replace('{ note = 6, scene = "song", wait = "beat" }, %s', "")
)
SONG = '[[song]]\nscene = "base"\nbars = 2\n'
SET = 'setlist = ["0.toml", "1.toml", "2.toml"]\n' + PADS % (
    '{ note = 7, action = "next-piece" }, { note = 8, action = "next-piece", wait = 4 }, '
    '{ note = 9, action = "previous-piece" }'
)
FILES = {
    f"{n}_toml": ('ending = "next-piece"\n' + MUSIC % (10 * n, 10 * n + 1) + FILL + SONG).encode()
    for n in range(3)
}


def bar(number):
    """Just before that place's pulse."""
    return 2 * number - 1.005


def pad(number, at):
    return bar(at), bytes((0x9F, number, 127))


def pitches(*extra, text=PIECE, bars=7):
    master = steady(bars)
    sent = follow(text, master.trace(*extra, (master.times[-1] - 0.005, STOP)), **FILES)[0]
    return [m.data[1] for m in ons(sent)]


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_pause_changes_no_note(number):
    pause = (bar(2.5), STOP), (bar(3.5), CONTINUE)
    assert pitches(pad(number, 1.5), *pause, bars=8) == pitches(pad(number, 1.5))


@pytest.mark.parametrize(("number", "then"), [(1, [72, 60]), (2, [61, 61]), (3, [60, 60]), (4, [])])
def test_on_a_start_it_comes_in_bar_1_but_a_stop_is_dropped(number, then):
    assert pitches(pad(number, 1.5), (bar(3), START), bars=4) == [60, 60, *then]


def test_after_a_locate_it_waits_for_the_next_such_line():
    assert pitches(pad(1, 1.5), (bar(2), song_position(7 * 16)), bars=4) == [60, 60, 72, 60]


@pytest.mark.parametrize("wrap", [[song_position(16)], [STOP, song_position(16), CONTINUE]])
@pytest.mark.parametrize(("number", "then"), [(1, [72, 60]), (3, [])])
def test_the_wrap_of_a_loop_is_a_line_of_every_kind(wrap, number, then):
    extra = [(bar(4), data) for data in wrap]
    assert pitches(pad(number, 1.5), *extra, bars=5) == [60, 60, 60, *then]


@pytest.mark.parametrize(
    ("pads", "expected"),
    [
        ([pad(7, 2.8)], [0, 0, 10, 10, 20, 20]),
        ([pad(5, 2.8)], [0, 0, 1, 1, 1, 1, 1]),
        ([pad(8, 2.8)], [0, 0, 0, 0, 10, 10, 20]),
        ([pad(8, 2.8), pad(9, 3.3)], [0, 0, 0, 10, 10, 20, 20]),
        ([pad(3, 1.5)], [0, 0, 10, 10]),
        ([pad(1, 1.5), pad(4, 1.5)], [0, 0, 10, 10, 20, 20]),
        ([pad(7, 1.5), pad(5, 1.6)], [0, 11, 11, 11, 11, 11, 11]),
        ([pad(5, 1.5), pad(6, 4.2)], [0, 1, 1, 1, 10, 10, 20]),
        ([(bar(3), STOP), (bar(4), START)], [0, 0, 0, 0, 10, 10]),
    ],
)
def test_an_ending_is_not_a_choice(pads, expected):
    assert pitches(*pads, text=SET) == expected


@given(st.integers(0, 2**32))
def test_random_gigs_play_as_the_model_of_the_rules_does(seed):
    Gig(seed).play().check()


@pytest.mark.parametrize("seed", [7337, 8080, 8095])
def test_calling_off_a_clock_switch_does_not_move_the_songs_end(seed):
    Gig(seed).play().check()


def test_saving_a_set_that_is_waiting_for_its_bar_line_plays_the_saved_version():
    saved = FILES | {"0_toml": FILES["0_toml"].replace(b"notes = 0", b"notes = 5")}
    loads = (bar(1.3), reload(SET, False, **FILES)), (bar(1.6), reload(SET, **saved))
    sent, _ = steered(PIECE, steady(3.9).trace(*loads))
    assert [m.data[1] for m in ons(sent)] == [60, 5, 5, 10]


@pytest.mark.parametrize(("rack", "tick"), [("", 2880), ('[clock]\nmeter = "4/4"\n', 3840)])
def test_a_set_that_is_loaded_begins_on_the_masters_bar_line_if_it_names_one(rack, tick):
    waltz = MUSIC % (60, 61) + '[meter]\ntime = "3/4"\n'
    a_set = reload(f'setlist = ["1.toml"]\n{rack}', False, **FILES)
    sent, _ = steered(waltz + rack, steady(2).trace((1.5, a_set)))
    assert next(m.tick for m in ons(sent) if m.data[1] == 10) == tick
