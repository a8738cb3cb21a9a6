"""Nudge, groove, shapes, loops and shared chords, against an oracle in exact fractions."""

from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import ceil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.errors import InputError
from subclockd.files.performance.writing import toml_value
from tests.support.music import assert_silent, calls_made, load, ons, play, ticks, voice

GROOVES = st.sampled_from([58, 66.5, 75]) | st.fixed_dictionaries(
    {"shares": st.lists(st.integers(1, 9), min_size=2, max_size=5)},
    optional={"beats": st.sampled_from([0.5, 1, 3])},
)
NUDGES = st.lists(st.integers(-240, 240), min_size=1, max_size=4)
METERS = st.sampled_from([(4, 4), (7, 8), (5, 16)])
RANDOM = 'notes = { shape = "random", range = [0, 127] }'


def bent(tick, groove, bar):
    shares = groove["shares"] if isinstance(groove, dict) else [groove, 100 - groove]
    shares = list(map(Fraction, shares))
    beats = groove.get("beats") if isinstance(groove, dict) else None
    period = Fraction(beats or len(shares) / 4) * 960
    start = tick - tick % bar % period
    if start % bar + period > bar:
        return tick
    part, within = divmod((tick - start) / period * len(shares), 1)
    return start + period * (sum(shares[:part]) + within * shares[part]) / sum(shares)


def piece(meter, groove, keys):
    return f'groove = {toml_value(groove)}\n[meter]\ntime = "{meter[0]}/{meter[1]}"\n{voice(keys)}'


def heard(text, bars=1, **options):
    return [(m.tick, *m.data[1:]) for m in ons(play(text, bars, **options))]


def pitches(text, bars, **options):
    return [note[1] for note in heard(text, bars, **options)]


@given(
    METERS,
    GROOVES,
    st.integers(1, 13),
    NUDGES,
    st.sampled_from([24, 960]),
    st.sampled_from([0, 0.25]),
)
def test_a_step_is_placed_then_bent_then_nudged_then_rounded(
    meter, groove, steps, nudges, grid, shift
):
    bar, unit = 3840 * meter[0] // meter[1], 960 // grid
    keys = (
        f"steps = {steps}; nudge = {nudges}; grid = {grid}; shift = {shift}; notes = {[*range(40)]}"
    )
    played = play(piece(meter, groove, keys), 3)
    expected = []
    for step in range(3 * steps):
        exact = (
            bent((step + Fraction(shift)) * bar / steps, groove, bar) + nudges[step % len(nudges)]
        )
        expected.append((step, max(ceil(exact / unit - Fraction(1, 2)) * unit, 0)))
    assert sorted((m.data[1], m.tick) for m in ons(played)) == expected
    assert_silent(played)


BUSY = f"{RANDOM}; velocity = [9, 50, 90]; chance = 0.8; ratchet = [1, 2]; accent_note = 0"
SONG = "[scenes.s]\nvoices.v.channel = 2\n"
SONG += '[[song]]\nscene = "base"\nbars = 1\n[[song]]\nscene = "s"\nbars = 1\n'


@given(st.integers(1, 7), NUDGES, st.sampled_from(["", "restart = 1", 'pattern = "x[xx]_."']))
def test_a_nudge_changes_no_notes_pitch_velocity_or_scene(steps, nudges, more):
    text = voice(f"steps = {steps}; {BUSY}; {more}; nudge = %s") + SONG
    straight, nudged = (Counter(m.data for m in ons(play(text % n, 4))) for n in (0, nudges))
    assert nudged == straight


@given(METERS, GROOVES, st.integers(1, 7), st.integers(2, 4))
def test_a_groove_moves_no_bar_line_and_what_coincides_still_does(meter, groove, steps, times):
    text = (
        piece(meter, groove, f"steps = {steps}") + f"[voices.w]\nsteps = {steps * times}\nnotes = 1"
    )
    played, bar = ons(play(text, 3)), 3840 * meter[0] // meter[1]
    few, many = ([m.tick for m in played if m.voice == name] for name in "vw")
    assert (few, few[::steps]) == (many[::times], [0, bar, 2 * bar])


@given(GROOVES, NUDGES, st.integers(1, 60), st.sampled_from(["", "loop = 2; evolve = 0.3"]))
def test_playing_from_a_locate_equals_playing_through(groove, nudges, sixteenth, more):
    text = piece((4, 4), groove, f"steps = 7; nudge = {nudges}; {BUSY}; {more}") + SONG
    start, performance = 240 * sixteenth, load(text)
    through, located = (heard(performance, 5, start=tick) for tick in (0, start))
    assert [n for n in located if n[0] > start] == [n for n in through if n[0] > start]


@given(GROOVES, st.lists(st.integers(-40, 40), min_size=2, max_size=4), st.sampled_from([1, 1.1]))
def test_legato_stays_legato(groove, nudges, gate):
    played = play(
        piece(
            (4, 4), groove, f"steps = 5; nudge = {nudges}; gate = {gate}; notes = {[*range(10)]}"
        ),
        2,
    )
    starts, ends = ({m.data[1]: m.tick for m in played if m.data[0] == s} for s in (0x90, 0x80))
    overlaps = [ends[n] - starts[n + 1] for n in range(9)]
    assert all(each == 0 if gate == 1 else each > 0 for each in overlaps)


def test_a_pushed_downbeat_belongs_to_its_own_bar():
    text = voice("steps = 2; nudge = -19") + SONG.replace("channel = 2", "mute = true")
    assert heard(text, 4) == [(0, 60, 120), (1901, 60, 96), (7661, 60, 120), (9581, 60, 96)]


def test_the_groove_at_the_top_serves_voices_with_no_groove_or_swing_of_their_own():
    played = {
        keys: ticks(play("groove = 75\n" + voice(f"steps = 16; {keys}")))[1]
        for keys in ("", "groove = 50", "groove = 60", "swing = 55")
    }
    assert list(played.values()) == [360, 240, 288, 264]


def test_a_clip_takes_the_groove_and_a_nudge():
    from tests.support.smf import scale, smf, track

    text, files = voice('clip = "a.mid"; bars = 1; nudge = %d'), {"a_mid": smf(track(*scale(16)))}
    straight, felt = (ticks(play(t, **files)) for t in (text % 0, "groove = 60\n" + text % 7))
    assert felt == [int(bent(Fraction(tick), 60, 3840)) + 7 for tick in straight]


@pytest.mark.parametrize(
    ("keys", "column", "expected"),
    [
        (
            'velocity = { shape = "ramp", range = [10, 90], bars = 2 }',
            2,
            [10, 20, 30, 40, 50, 60, 70, 80],
        ),
        ('notes = { shape = "triangle", range = ["C4", "E4"] }', 1, [60, 62, 64, 62] * 2),
        ('key = "C"; degrees = { shape = "square", range = [3, 1] }', 1, [64, 64, 60, 60] * 2),
        ('chance = { shape = "square", range = [1, 0], bars = 2 }', 0, [0, 960, 1920, 2880]),
        (
            'ratchet = { shape = "square", range = [1, 2] }; once = true',
            0,
            [0, 960, 1920, 2400, 2880, 3360],
        ),
        ('nudge = { shape = "sine", range = [0, 20] }; once = true', 0, [0, 970, 1940, 2890]),
    ],
)
def test_a_shape_on_any_lane_of_numbers(keys, column, expected):
    assert [note[column] for note in heard(voice(f"steps = 4; accent = 0; {keys}"), 2)] == expected


def test_a_shape_on_the_gate():
    played = play(voice('steps = 4; gate = { shape = "ramp", range = [0.1, 0.9] }'))
    assert [off.tick - on.tick for on, off in pairwise(played)][::2] == [96, 288, 480, 672]


def test_a_random_shape_reaches_both_ends_as_often_as_the_middle():
    counts = Counter(
        pitches(voice('steps = 16; notes = { shape = "random", range = [1, 3] }'), 100)
    )
    assert [round(counts[n] / 1600, 1) for n in (1, 2, 3)] == [0.3] * 3


@pytest.mark.parametrize("more", ["", "restart = 2", 'pattern = "xx.xxxx"'])
def test_a_loop_repeats_every_random_choice(more):
    keys = 'notes = [1, 2, 3, 4]; direction = "random"; chance = 0.6; velocity.shape = "random"'
    notes = heard(voice(f"steps = 7; loop = 2; {keys}; {more}"), 6)
    laps = [[(t % 7680, *rest) for t, *rest in notes if t // 7680 == lap] for lap in range(3)]
    assert laps[0] == laps[1] == laps[2]
    assert [n[1:] for n in notes if n[0] < 3840] != [n[1:] for n in notes if 3840 <= n[0] < 7680]


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 1])
def test_evolve_is_the_share_that_is_drawn_anew_and_kept(share):
    notes = pitches(voice(f"steps = 16; {RANDOM}; evolve = {share}"), 300)
    changed = sum(a != b for a, b in zip(notes, notes[16:], strict=False)) / (len(notes) - 16)
    assert changed == pytest.approx(share, abs=0.1 * share + 0.003 * bool(share))


def test_locating_into_an_evolving_tune_costs_the_same_anywhere():
    performance = load(voice(f"steps = 16; {RANDOM}; evolve = 0.01"))
    near, far = (
        calls_made(partial(play, performance, n + 1, start=3840 * n)) for n in (500, 100_000)
    )
    assert far < 1.5 * near


def test_a_shared_progression_moves_on_at_bar_lines_and_a_scene_can_change_it():
    text = 'key = "C"\nprogression = [1, 4]\n' + voice("steps = 1; beats = 3; degrees = 1")
    text += '[scenes.s]\nkey = "D"\nprogression = { degrees = [1, 2], bars = 2 }\n'
    assert pitches(text, 3) == [60, 60, 65, 60]
    assert pitches(text, 3, scene="s") == [62, 62, 62, 64]
    assert pitches(text.replace("degrees = 1", "degrees = 1\nprogression = [5]"), 1) == [67, 67]


def test_a_bend_is_sent_before_its_note_and_centred_when_the_voice_is_muted():
    text = voice("steps = 4; cc.bend = [-1, 0, 0.5, 1]") + SONG.replace(
        "channel = 2", "mute = true"
    )
    bends = [(m.tick, m.data[1] | m.data[2] << 7) for m in play(text, 2) if m.data[0] == 0xE0]
    assert bends == [(0, 0), (960, 8192), (1920, 12287), (2880, 16383), (3840, 8192)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("nudge = 241", "-240 to 240"),
        ("groove = 49", "50 to 75"),
        ("groove = { shares = [] }", "2 to 64 numbers above 0"),
        ("groove = { shares = [1, 0] }", "numbers above 0"),
        ("evolve = 2", "0 to 1"),
        ("loop = 0", "from 1"),
        ('when = { shape = "ramp" }', "a shape is only for a lane of numbers"),
        ('velocity = { shape = "ramp", range = [0, 9] }', "each end must be a whole number from 1"),
        ("cc.bend = 2", "-1 to 1"),
        ("cc.74 = 0.5", "whole number from 0 to 127"),
        ("humanize = 10", 'nudge = { shape = "random", range = [-10, 10] }'),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError) as refusal:
        load(voice(f"steps = 4; {keys}"))
    assert words in str(refusal.value)
