from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd import round_ties_down
from subclockd.errors import InputError
from tests.support.clocks import START, steady
from tests.support.midi import controller, program_change
from tests.support.music import assert_silent, calls_made, follow, load, ons, play, ticks, voice
from tests.support.smf import note, smf, track
from tests.support.strategies import nested_patterns


def pitches(messages):
    return [message.data[1] for message in ons(messages)]


def test_restart_begins_cycle_pattern_lanes_and_when_afresh():
    keys = 'steps = 2; beats = 3; pattern = "xx.xx"; notes = [1, 2, 3]; when = "!2:3"'
    first = [(m.tick, m.data) for m in ons(play(voice(keys), 2))]
    played = ons(play(voice(keys + "; restart = 2"), 6))
    assert [(m.tick % 7680, m.data) for m in played] == first * 3


def test_once_plays_the_first_cycle_after_each_restart():
    assert ticks(play(voice("steps = 2; beats = 1; once = true"), 9)) == [0, 480]
    assert ticks(play(voice("steps = 1; once = true; restart = 3"), 7)) == [0, 11520, 23040]


def test_a_clip_restarts_and_lifts_its_pedal():
    clip = smf(
        track(
            (0, controller(64, 127, channel=1)),
            *note(0, 9),
            *note(500, 9, 61),
            (600, controller(64, 0, channel=1)),
        )
    )
    played = play(voice('clip = "a.mid"; restart = 1'), 2, a_mid=clip)
    assert [(m.tick, m.data[2]) for m in played if m.data[0] == 0xB0][:3] == [
        (0, 127),
        (3840, 0),
        (3840, 127),
    ]
    assert pitches(played) == [60, 60]


def test_a_riff_chosen_for_bar_2_enters_on_its_first_note_and_from_the_top_after_start():
    text = voice(
        'steps = 8; bars = 2; notes = [1, 2, 3, 4, 5, 6, 7, 8]; restart = "scene"; mute = true'
    )
    text += "[scenes.riff]\nprogram = 1\nvoices.v.mute = false"
    sent = follow(text, steady(3).trace((2.0, program_change(1, channel=1)), (5.49, START)))[0]
    assert pitches(sent)[:8] == [1, 2, 3, 4, 5, 1, 2, 3]


def test_offset_moves_pattern_and_lanes_and_rotate_only_the_pattern():
    keys = 'steps = 4; pattern = "xx.x"; notes = [1, 2, 3]; '
    moved, turned = (ons(play(voice(keys + each))) for each in ("offset = 1", "rotate = -1"))
    assert ticks(moved) == ticks(turned) == [0, 1920, 2880]
    assert (pitches(moved), pitches(turned)) == ([2, 3, 1], [1, 2, 3])


def test_a_fraction_of_a_beat_never_drifts():
    played = ticks(play(voice('steps = 3; beats = "4/7"'), 90_001, start=90_000 * 3840))
    assert played == [
        round_ties_down(Fraction(3840 * n, 21)) for n in range(21 * 90_000, 21 * 90_001)
    ]


def test_ties_and_brackets():
    played = play(voice('steps = 5; pattern = "x[xxx]_x."; gate = 1'))
    assert ticks(played) == [0, 768, 1280, 1792, 2304]
    assert [m.tick for m in play(voice('steps = 4; pattern = "x__x"; gate = 0.5'))] == [
        0,
        2400,
        2880,
        3360,
    ]


def spans(text, start, length):
    """The hits of a pattern, by splitting its text."""
    items, depth = [], 0
    for mark in text:
        if depth or mark == "_":
            items[-1] += mark
        else:
            items.append(mark)
        depth += (mark == "[") - (mark == "]")
    weights = [1 + len(item) - len(item.rstrip("_")) for item in items]
    share = length / sum(weights) if length else Fraction(1)
    for item, weight in zip(items, weights, strict=True):
        if item[0] == "[":
            yield from spans(item.rstrip("_")[1:-1], start, share * weight)
        elif item[0] == "x":
            yield start
        start += share * weight
    if not length:
        yield start


@given(nested_patterns(), st.integers(1, 11), st.sampled_from([24, 960]))
def test_nested_positions_are_the_exact_fractions_rounded_once(pattern, steps, grid):
    *hits, length = spans(pattern, Fraction(0), 0)
    places = (Fraction(3840, steps) * (hit + n * length) for n in range(3 * steps) for hit in hits)
    expected = {round_ties_down(place * grid / 960) * 960 // grid for place in places}
    played = play(voice(f'steps = {steps}; grid = {grid}; pattern = "{pattern}"'), 2)
    assert ticks(played) == sorted(tick for tick in expected if tick < 7680)
    assert_silent(played)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('pattern = "_x"', "cannot come first"),
        ('pattern = "x[x"', "never closed"),
        ('pattern = "x]"', "no .. before"),
        ('pattern = "[]x"', "is empty"),
        (f'pattern = "{"[" * 100_000}x"', "limit is 8"),
        ('beats = "4/0"', "such as"),
        ("beats = 0.5714; grid = 24", '"4/7"'),
    ],
    ids=range(7),
)
def test_mistakes(keys, words):
    with pytest.raises(InputError, match=words.replace("..", "...")):
        load(voice(f"steps = 1; {keys}"))


def test_locating_far_into_a_phrased_voice_costs_no_more():
    performance = load(voice('steps = 9; restart = 3; pattern = "x_[x[xx]]_."'))
    near, far = (
        calls_made(lambda n=n: play(performance, n + 3, start=n * 3840)) for n in (3, 900_000)
    )
    assert far <= 1.2 * near
