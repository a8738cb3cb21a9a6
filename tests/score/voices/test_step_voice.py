from fractions import Fraction
from math import ceil

import pytest

from tests.support.music import load, ons, play, ticks, voice


def pitches(text, bars=1):
    return [message.data[1] for message in ons(play(text, bars))]


def offs(text):
    return [message.tick for message in play(text) if message.data[0] == 0x80]


@pytest.mark.parametrize("grid", [24, 960])
def test_every_step_is_on_its_rounded_tick_at_the_start_and_after_5000_bars(grid):
    unit = 960 // grid
    for steps, bars in [*((steps, 1) for steps in range(1, 97)), (63, 15)]:
        performance = load(voice(f"steps = {steps}; bars = {bars}; grid = {grid}"))
        exact = (Fraction(step * bars * 3840, steps * unit) for step in range(steps))
        cycle = [ceil(place - Fraction(1, 2)) * unit for place in exact]
        for first in (0, 5010):
            played = ticks(play(performance, first + bars, start=first * 3840))
            assert played == [first * 3840 + tick for tick in cycle]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("steps = 2; beats = 1.5", [0, 720, 1440, 2160, 2880, 3600]),
        ("steps = 1; beats = 1.333", [0, 1280, 2560]),
        ('steps = 4; pattern = "X. | x"', [0, 1920, 2880]),
        ('steps = 4; pattern = "x..."; rotate = 1', [960]),
        ("steps = 8; hits = 3; rotate = -1", [960, 2400, 3360]),
        ("steps = 2; shift = 0.5", [960, 2880]),
        ("steps = 2; shift = 1.5", [2880]),
        ("steps = 2; shift = -0.25", [1440, 3360]),
        ("steps = 3; swing = 75", [0, 1920, 2560]),
        ("steps = 2; ratchet = [1, 3]", [0, 1920, 2560, 3200]),
        ("steps = 2; swing = 75; ratchet = 2", [0, 1440, 2880, 3360]),
        ('steps = 7; shift = 0.5; pattern = "xxx...."', [274, 823, 1371]),
        ("steps = 5; shift = 0.5; grid = 24", [400, 1160, 1920, 2680, 3440]),
        ("steps = 4; chance = [1, 0]", [0, 1920]),
        ("steps = 4; mute = true", []),
    ],
)
def test_where_steps_fall(keys, expected):
    assert ticks(play(voice(keys))) == expected


def test_swing_pairs_start_again_with_each_cycle():
    assert ticks(play(voice("steps = 3; swing = 75"), 2))[3:] == [3840, 5760, 6400]


def test_a_cycle_of_bars_takes_their_lengths():
    meter = '[meter]\nchanges = { 2 = "3/4" }\n'
    assert ticks(play(meter + voice("steps = 2; bars = 2"), 4)) == [0, 3360, 6720, 9600]


def test_a_metronome_accents_downbeats_and_groups():
    click = voice('steps = "Beats"; velocity = 100; accent = 31; accent_note = 80; transpose = 1')
    played = ons(play('[meter]\ntime = "2+3/8"\n' + click))
    assert [(m.tick, *m.data[1:]) for m in played] == [
        *((0, 81, 127), (480, 61, 100), (960, 61, 115), (1440, 61, 100), (1920, 61, 100))
    ]


def test_lanes_advance_on_hits_whether_or_not_they_sound():
    keys = 'steps = 8; pattern = "x.x"; notes = [1, 2, 3, 4]; chance = [1, 0, 1]'
    assert pitches(voice(keys)) == [1, 3, 4]


def test_when_counts_cycles():
    assert ticks(play(voice('steps = 1; when = "3:4"'), 8)) == [2 * 3840, 6 * 3840]
    assert len(ticks(play(voice('steps = 1; when = "!3:4"'), 8))) == 6


def test_gates():
    assert offs(voice("steps = 2; gate = [0.25, 1.5]; notes = [1, 2]")) == [480, 4800]
    assert offs(voice("steps = 1; gate = 0.00001")) == [1]
    assert offs(voice("steps = 1; ratchet = 2")) == [960, 2880]
    legato = voice("steps = 7; gate = 1; notes = [1, 2]")
    assert offs(legato) == [*ticks(play(legato))[1:], 3840]


def test_chance_depends_on_seed_and_name_only():
    text = voice("steps = 16; chance = 0.5")
    played = ticks(play(text, 100))
    assert 720 < len(played) < 880
    assert ticks(play("seed = 1\n" + text, 100)) != played
    assert ticks(play(text.replace(".v]", ".w]"), 100)) != played


def test_chance_stays_as_released():
    assert [tick // 240 for tick in ticks(play(voice("steps = 16; chance = 0.5")))] == [
        0,
        3,
        4,
        5,
        6,
        11,
        12,
        13,
        14,
    ]


def test_controllers_go_just_before_their_note():
    played = play(voice("steps = 2; channel = 3; gate = 1; cc = { 74 = [20, 64] }"))
    assert [message.data.hex() for message in played[:5]] == [
        *("b24a14", "923c78", "823c00", "b24a40", "923c60")
    ]
