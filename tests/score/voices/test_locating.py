"""Every kind of voice gives, from any tick, the rest of what it gives from the start."""

from itertools import islice, takewhile

import pytest

from tests.support.crowded_gigs import FILES
from tests.support.music import calls_made, load, ons, play, voice

BAR = 3840
METER = '[meter]\ntime = "2+2+3/8"\nchanges = { 2 = "2/4" }\nloop = 3\n'
VOICES = pytest.mark.parametrize(
    "keys",
    [
        'steps = "beats"; notes = [60, 62, 64]',
        'steps = "beats"; bars = 2; pattern = "x.x_"; swing = 60; shift = 0.5',
        'steps = "beats"; restart = 2; chance = 0.6; loop = 1; evolve = 0.3',
        'steps = 5; rate = "1/8t"; pattern = "X-x"; lanes = "step"; velocity = [9, 99]',
        'steps = 7; beats = 3; restart = 1; pattern = "x[xx]_."; ratchet = [1, 2]',
        "steps = 6; offset = { every = 1, by = 1 }; notes = [60, 62, 64, 65]",
        'clip = "sounds.mid"',
        'clip = "pedal.mid"; bars = 1; quantize = "1/8t"',
        'clip = "pedal.mid"; length = 3; restart = 2',
    ],
)


def events(own, start, end):
    return [each for each in takewhile(lambda each: each[0] < end, own.events(start)) if each[1]]


@VOICES
def test_a_voice_can_begin_at_any_tick(keys):
    own = load(METER + voice(keys), **FILES).voices["v"]
    whole = events(own, 0, 3 * BAR)
    for start in {tick + beside for tick, _ in whole for beside in (0, 1)}:
        assert events(own, start, 3 * BAR) == [each for each in whole if each[0] >= start], start


@VOICES
def test_beginning_far_into_a_piece_costs_no_more(keys):
    performance = load(METER + voice(keys), **FILES)

    def cost(bar):
        own, start = performance.voices["v"], performance.meter.bar_start(bar) + 1000
        return calls_made(lambda: list(islice(own.events(start), 20)))

    assert cost(6001) < 1.5 * cost(61)


def test_a_song_that_holds_stays_in_its_last_section():
    song = 'ending = "hold"\nsong = [{ scene = "base", bars = 2 }, { scene = "x", bars = 1 }]\n'
    text = song + voice('steps = 3; bars = 3; notes = [60, 62, 64]; restart = "scene"')
    assert [m.data[1] for m in ons(play(text + "[scenes.x]", 6))] == [60, 62, 60, 62, 64, 60]


def test_a_shape_with_equal_ends_plays_that_note():
    text = voice('steps = 2; notes = { shape = "ramp", range = [62, 62] }')
    assert [m.data[1] for m in ons(play(text))] == [62, 62]
