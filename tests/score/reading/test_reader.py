import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.score.events import NoteEvent
from subclockd.score.reading.reader import delayed
from tests.support.music import (
    ROOT,
    assert_silent,
    calls_made,
    left_sounding,
    load,
    ons,
    play,
    ticks,
    voice,
)
from tests.support.strategies import performances


@given(performances(), st.integers(0, 20000))
def test_locating_gives_what_playing_through_gives(text, tick):
    performance = load(text)
    through = play(performance, 10)
    located, later = (
        ons(play(performance, 10, start=tick)),
        ons(m for m in through if m.tick >= tick),
    )
    assert [m for m in located if m.tick > tick or m in later] == later
    for chased in (m for m in located if m not in later):
        before = (m.data for m in through if m.tick < tick and m.route == chased.route)
        assert (chased.data[0] & 15, chased.data[1]) in left_sounding(before, strict=False)
    assert_silent(through)


def test_locating_to_bar_100000_costs_no_more_than_to_bar_2():
    performance = load((ROOT / "config/live-set.toml").read_text())

    def cost(bar):
        return calls_made(lambda: play(performance, bar, start=(bar - 1) * 3840))

    assert cost(100_000) <= 1.1 * cost(2)


def test_the_song_loops_and_a_chosen_scene_overrides_it():
    text = voice("steps = 1") + "[scenes.two]\nvoices.v.steps = 2\n"
    text += '[[song]]\nscene = "base"\nbars = 2\n[[song]]\nscene = "TWO"\nbars = 1\n'
    assert [tick / 3840 for tick in ticks(play(text, 6))] == [0, 1, 2, 2.5, 3, 4, 5, 5.5]
    assert len(ticks(play(text, 6, scene="two"))) == 12


def test_a_scene_sets_aside_the_keys_that_its_own_replace():
    text = voice('steps = 4; bars = 2; pattern = "x"')
    text += "[scenes.s]\nvoices.v = { beats = 4, hits = 1 }"
    assert ticks(play(text, 2, scene="s")) == [0, 3840]


@pytest.mark.parametrize(
    ("length", "late", "left"), [(100, 30, 70), (100, 80, 50), (3, 9, 1), (1, 9, 1)]
)
def test_a_late_note_keeps_its_end_or_else_half_its_length(length, late, left):
    note = delayed(NoteEvent("v", 0, 60, 96, length), late)
    assert (note.length, note.timing_offset) == (left, late)
