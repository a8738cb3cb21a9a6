"""The arpeggiator, and what else the keyboard does to a voice."""

import pytest

from tests.support.clocks import steady
from tests.support.music import follow, load, ons, play, voice


def key(pitch, down, up=None, channel=0):
    lift = [(1 + up / 1920, bytes((0x80 | channel, pitch, 0)))] if up else []
    return (1 + down / 1920, bytes((0x90 | channel, pitch, 64))), *lift


def pitches(text, *keys, bars=1):
    sent, _ = follow(text, steady(bars).trace(*(each for one in keys for each in one)))
    return [m.data[1] for m in ons(sent) if m.tick < 3840 * bars]


TRIAD = [key(pitch, -900) for pitch in (64, 60, 67)]


@pytest.mark.parametrize(
    ("struck", "played"),
    [
        (69, [69, 72, 76, 81]),
        (48, [48, 52, 55, 60]),
        (61, [60, 64, 67, 72]),
        (71, [71, 74, 77, 83]),
    ],
)
def test_the_key_struck_is_degree_1(struck, played):
    text = voice('steps = 4; key = "A minor"; degrees = [1, 3, 5, 8]; keys = "root"')
    assert pitches(text, key(struck, -900)) == played
    assert pitches(text) == [69, 72, 76, 81]


def test_with_notes_the_first_becomes_the_key():
    text = voice('steps = 2; notes = ["C2", "G2"]; keys = "root"')
    assert (pitches(text), pitches(text, key(50, -900))) == ([36, 43], [50, 57])


@pytest.mark.parametrize(
    ("keys", "played"),
    [
        ('direction = "backward"', [67, 64, 60, 67, 64, 60, 67, 64]),
        ('direction = "pendulum"', [60, 64, 67, 64, 60, 64, 67, 64]),
        ("octaves = 2", [60, 64, 67, 72, 76, 79, 60, 64]),
        ('octaves = 2; direction = "pendulum"', [60, 64, 67, 72, 76, 79, 76, 72]),
    ],
)
def test_an_arpeggios_order(keys, played):
    assert pitches(voice(f'steps = 8; keys = "arpeggio"; {keys}'), *TRIAD) == played


def test_a_random_order_and_a_random_shape_depend_only_on_the_seed():
    text = voice('steps = 64; notes = [1, 2, 3]; direction = "random"')
    text += 'cc.1 = { shape = "random", range = [10, 20] }'
    first, again, other = ([m.data for m in play(f"seed = {n}\n{text}")] for n in (1, 1, 2))
    assert first == again != other
    assert {d[1] for d in first if d[0] == 0x90} == {1, 2, 3}
    assert {d[2] for d in first if d[0] == 0xB0} == set(range(10, 21))


@pytest.mark.parametrize(
    ("shape", "values"), [("square", [0, 0, 100, 100]), ("saw", [0, 25, 50, 75])]
)
def test_square_and_saw(shape, values):
    text = voice(f'steps = 4; cc.1 = {{ shape = "{shape}", range = [0, 100] }}')
    assert [m.data[2] for m in play(text) if m.data[0] == 0xB0] == values


def test_without_a_latch_it_plays_only_the_keys_that_are_down():
    text = voice('steps = 8; keys = "arpeggio"; latch = false')
    assert pitches(text, key(60, 400, 2500), key(64, 400, 1500)) == [64, 60, 64, 60, 60]


def test_each_part_of_a_split_keyboard_keeps_its_own_chord():
    text = voice('steps = 2; keys = "root"; key_range = ["C1", "B2"]')
    text += '[voices.arp]\nsteps = 2\nshift = 0.5\nkeys = "arpeggio"\nkey_range = ["C3", 127]\n'
    keys = key(40, -900, -800), key(64, -700, -600), key(67, -700, -600), key(43, 1000, 1100)
    assert pitches(text, *keys) == [40, 64, 43, 67]


def test_thru_range():
    text = '[keyboard]\nthru = "main"\nthru_range = ["C4", "B4"]'
    assert pitches(text, key(59, 10, 20), key(60, 30, 40), key(72, 50, 60)) == [60]


def test_a_new_chord_restarts_the_lanes():
    text = voice('steps = 8; keys = "arpeggio"; restart = "key"')
    assert pitches(text, *(key(pitch, 700) for pitch in (60, 64, 67))) == [60, 64, 67] * 2


def test_the_keyboard_can_wait_for_the_bar_line():
    text = '[keyboard]\nwait = "bar"\n' + voice('steps = 2; keys = "root"')
    assert pitches(text, key(50, 100, 200), key(52, 300, 400), bars=2) == [60, 60, 52, 52]


def test_with_no_keyboard_table_drums_are_no_keys():
    text, kick = voice('steps = 2; keys = "root"'), key(36, 100, 120, channel=9)
    own_port = '[keyboard]\ninput = "Keys"\n'
    assert (pitches(text, kick), pitches(own_port + text, kick)) == ([60, 60], [60, 36])


def test_an_offset_that_grows_is_the_same_as_one_for_each_stage():
    keys = 'steps = 5; pattern = "x.x_[xx]"; notes = [1, 2, 3]; shift = 0.5; offset = {}'
    grown = play(voice(keys.format("{ every = 2, by = -1 }")), 7)
    for stage in range(3):
        fixed = play(voice(keys.format(-stage)), 7)
        within = range(7680 * stage + 384, 7680 * (stage + 1) + 384)
        found = (
            [(m.tick, m.data) for m in ons(each) if m.tick in within] for each in (grown, fixed)
        )
        assert next(found) == next(found)


def test_a_set_lists_middle_c_serves_a_piece_that_has_none():
    files = {"a_toml": voice('steps = 1; notes = "C3"').encode()}
    files["b_toml"] = b'middle_c = "C5"\n' + files["a_toml"]
    pieces = load('setlist = ["a.toml", "b.toml"]\nmiddle_c = "C3"', **files).pieces
    assert [play(each)[0].data[1] for each in pieces] == [60, 36]
