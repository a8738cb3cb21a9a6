"""Knobs that add, the ways back, latched and landing fills, and the master's own bar."""

import pytest

from subclockd.errors import InputError
from subclockd.score.controls.mappings import job_of
from subclockd.score.live import storing
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from subclockd.score.reading.playlist import playlist, whole_bars
from subclockd.score.warnings.piece import file_warnings, set_warnings
from tests.support.clocks import CONTINUE, START, STOP, song_position, steady
from tests.support.midi import program_change
from tests.support.music import follow, load, ons, play, voice
from tests.support.random_pieces import FILES

BAR = 3840


def at(tick):
    return 1 + tick / 1920


def pad(number, down, up=None):
    return (at(down), bytes((0x9F, number, 127))), (at(up or down + 9), bytes((0x8F, number, 0)))


def knob(number, position, tick=-500):
    return at(tick), bytes((0xBF, number, position))


def loudness(velocity, tick=-500, number=2):
    """A knob from 1 to 127 is one above its position, in its lower half."""
    return knob(number, velocity - 1, tick)


def mapped(*mappings, more=""):
    return f"[control]\nchannel = 16\n{more}\nmap = [{', '.join(f'{{ {m} }}' for m in mappings)}]\n"


def heard(text, bars, *hands, byte=1, **files):
    return [
        m.data[byte]
        for m in ons(
            follow(text, steady(bars).trace(*hands, (at(bars * BAR - 20), STOP)), **files)[0]
        )
    ]


@pytest.mark.parametrize(
    ("keys", "adds", "position", "byte", "wanted"),
    [
        ("velocity = [20, 100]", '"v.velocity", range = [-40, 40]', 127, 2, [60, 127, 60, 127]),
        ("velocity = [20, 100]", '"v.velocity", range = [-40, 40]', 0, 2, [1, 60, 1, 60]),
        ("velocity = [20, 100]", '"v.velocity"', 64, 2, [20, 100, 20, 100]),
        (
            'velocity = { shape = "ramp", range = [10, 50] }',
            '"v.velocity"',
            127,
            2,
            [73, 83, 93, 103],
        ),
        ('notes = ["C4", 120]', '"v.notes"', 127, 1, [72, 120, 72, 120]),
        ('notes = [3, "C4 E4"]; pattern = "xx.."', '"v.notes"', 0, 1, [3, 48, 52]),
        (
            'key = "A minor"; degrees = [1, 3, 5]',
            '"v.degrees", range = [-1, 1]',
            127,
            1,
            [71, 74, 77, 71],
        ),
        ('key = "C major pentatonic"; degrees = 1', '"v.degrees"', 127, 1, [72] * 4),
        ('key = "C major"; degrees = [38, -33]', '"v.degrees"', 127, 1, [124, 14] * 2),
        ('key = "C major"; degrees = [38, -33]', '"v.degrees"', 0, 1, [112, 2] * 2),
        ('key = "C major"; degrees = 2', '"v.notes"', 127, 1, [62] * 4),
        ("notes = 50", '"v.degrees"', 127, 1, [50] * 4),
        ("hits = 1", '"v.hits"', 127, 1, [60] * 3),
        ("hits = 1", '"v.hits"', 0, 1, []),
        ('pattern = "x..."', '"v.hits"', 127, 1, [60]),
    ],
)
def test_an_amount_is_added_within_the_limits(keys, adds, position, byte, wanted):
    text = voice(f"steps = 4; accent = 0; {keys}") + mapped(f"cc = 1, add = {adds}")
    assert heard(text, 1, knob(1, position), byte=byte) == wanted


def test_an_amount_on_a_steady_controller_is_sent_at_once():
    text = voice("steps = 1; cc = { 74 = 50 }") + mapped('cc = 1, add = "v.cc.74", range = [-9, 9]')
    sent, _ = follow(text, steady(0.9).trace(knob(1, 127, 900)))
    assert [m.data[2] for m in sent if m.data[0] == 0xB0] == [50, 59]


LAYERS = (
    voice("steps = 1; accent = 0; velocity = 10")
    + """[scenes.loud]
voices.v.velocity = 50
[scenes.home]
as_written = true
[fills.a]
voices.v.notes = 61
[fills.b]
voices.v.notes = 62
[fills.c]
voices.v.velocity = 90
over_knobs = true
"""
)
HANDS = (
    'cc = 1, add = "v.velocity", range = [-5, 5]',
    'cc = 2, set = "v.velocity"',
    'note = 1, action = "revert"',
    'note = 2, action = "temporary"',
    'note = 3, toggle = "v.mute"',
    'note = 4, scene = "loud"',
    'note = 5, scene = "home"',
    'note = 6, toggle = "a"',
    'note = 7, toggle = "b"',
    'note = 8, hold = "c"',
    'note = 9, hold = "a"',
    'note = 10, action = "temporary", wait = 2',
    'note = 11, hold = "home"',
    'note = 12, scene = "home", wait = 2',
    'cc = 3, set = "v.velocity", wait = 2',
    'note = 13, action = "revert", wait = 2',
)


@pytest.mark.parametrize(
    ("hands", "wanted"),
    [
        ([knob(1, 127), loudness(30, 900), *pad(1, 4000)], [15, 35, 10, 10]),
        ([knob(1, 127), *pad(4, 900), *pad(8, 5000, 9000)], [15, 55, 90, 55]),
        ([knob(1, 127), *pad(11, 900, 5000)], [15, 10, 15, 15]),
        ([loudness(30), *pad(2, 500, 5000), loudness(40, 900)], [30, 40, 30, 30]),
        ([loudness(30), *pad(2, 500, 9000), *pad(1, 900)], [30, 10, 10, 10]),
        ([loudness(30), *pad(2, 500, 9000), *pad(4, 900)], [30, 50, 50, 50]),
        ([*pad(2, 500, 5000), *pad(3, 900)], [10, 10, 10]),
        ([*pad(3, 900), *pad(1, 1000)], [10]),
        ([*pad(10, 500, 1000), loudness(40, 900)], [10, 40, 10, 10]),
        ([*pad(10, 500, 1000), loudness(40, 900), *pad(10, 2000, 20000)], [10, 40, 40, 40]),
        ([loudness(40, 400, 3), *pad(2, 500, 9000)], [10, 10, 40, 40]),
        ([*pad(2, 500, 2000), loudness(40, 900, 3)], [10] * 4),
        ([loudness(40, 400, 3), *pad(1, 900)], [10] * 4),
        ([*pad(13, 400), loudness(40, 900)], [10, 40, 10, 10]),
        ([*pad(13, 400), loudness(40, 900, 3)], [10, 10, 40, 40]),
        ([knob(1, 127), *pad(3, 500), *pad(5, 900)], [15, 10, 10, 10]),
        ([loudness(30), *pad(12, 500), knob(1, 127, 900)], [30, 35, 15, 15]),
        ([*pad(4, 500), loudness(30, 900), *pad(1, 1000)], [10, 50, 50, 50]),
    ],
)
def test_the_ways_back(hands, wanted):
    assert heard(LAYERS + mapped(*HANDS), 4, *hands, byte=2) == wanted


@pytest.mark.parametrize(
    ("hands", "wanted"),
    [
        ([*pad(6, 500), *pad(6, 9000)], [60, 61, 61, 60]),
        ([*pad(6, 500), *pad(7, 5000), *pad(7, 9000)], [60, 61, 62, 60]),
        ([*pad(9, 400, 5000), *pad(7, 500)], [60, 61, 62, 62]),
        ([*pad(6, 500), *pad(4, 900), *pad(1, 5000), *pad(5, 9000)], [60, 61, 61, 60]),
        ([*pad(6, 500), *pad(9, 900), (at(7650), START)], [60, 61, 61, 61]),
    ],
)
def test_latched_fills(hands, wanted):
    assert heard(LAYERS + mapped(*HANDS), 4, *hands) == wanted


def test_a_new_program_change_goes_home_and_a_repeated_one_does_not():
    text = LAYERS + "[scenes.base]\nas_written = true\nprogram = 1\n" + mapped(*HANDS)
    programs = [(at(tick), program_change(1)) for tick in (500, 900, 9000)]
    assert heard(text, 4, loudness(30), *programs, loudness(40, 5000), byte=2) == [30, 10, 40, 40]


def test_a_latched_fill_and_an_amount_are_saved_and_outlast_a_crash():
    text = LAYERS.replace("v.notes = 61", 'v = { notes = 61, restart = "fill" }') + mapped(*HANDS)
    _, engine = follow(text, steady(1).trace(knob(1, 127), *pad(6, 500), *pad(8, 600, 700)))
    state = engine.arrangement.current
    keys = {"notes": 61, "restart": "scene", "velocity": 15}
    assert as_a_scene(state, 900) == {"as_written": True, "voices": {"v": keys}}
    again = storing.restored(storing.stored(state), state.performance)
    assert (again.latched, again.by_hand.added) == (["a"], {"v": {"velocity": 5}})


def test_the_pads_for_revert_temporary_and_a_latch_are_lit():
    hands = *pad(2, 300, 3000), knob(1, 127, 600), *pad(6, 900), *pad(6, 1500)
    sent, _ = follow(LAYERS + mapped(*HANDS, more="feedback = true"), steady(1).trace(*hands))
    lit = [(m.data[1], m.data[2]) for m in sent if m.data[0] == 0x9F and m.seconds > at(200)]
    assert list(dict.fromkeys(each for each in lit if each[0] in (1, 2, 6, 9))) == [
        *((2, 127), (1, 127), (6, 127), (6, 0), (1, 0), (2, 0))
    ]


def test_one_knob_moves_several_keys_and_pickup_goes_by_the_first():
    text = voice("steps = 4; accent = 0; hits = 1; velocity = 1")
    text += mapped('cc = 1, set = ["v.velocity", "v.hits"]', more="pickup = true")
    assert heard(text, 1, knob(1, 127), byte=2) == [1]
    assert heard(text, 1, knob(1, 0, -600), knob(1, 127), byte=2) == [127] * 4
    assert (
        job_of(load(text).controls.mappings[0].job) == "sets v.velocity, 1 to 127; v.hits, 0 to 4"
    )


LANDING = (
    voice("steps = 1")
    + '[fills.roll]\nbars = 2\nvoices.v = { notes = [71, 72], restart = "fill" }\n'
)
LANDING += mapped('note = 1, fire = "roll", land = 4')


@pytest.mark.parametrize(
    ("hands", "wanted"),
    [
        (pad(1, 500), [60, 60, 71, 72, 60, 60]),
        (pad(1, -900), [60, 60, 71, 72, 60, 60]),
        (pad(1, 2 * BAR + 500), [60, 60, 60, 72, 60, 60]),
        ([*pad(1, 500), (at(BAR - 900), STOP), (at(BAR - 25), START)], [60, 60, 60, 71, 72, 60]),
        (
            [
                *pad(1, 500),
                *((at(BAR - 30 + n), d) for n, d in enumerate((STOP, song_position(80), CONTINUE))),
            ],
            [60, 60, 71, 72, 60, 60],
        ),
    ],
)
def test_a_fill_lands(hands, wanted):
    assert heard(LANDING, 6, *hands) == wanted


SEVEN = '[meter]\ntime = "7/8"\n' + voice("steps = 1; notes = 50")
FOUR = voice("steps = 1; notes = 70") + "[scenes.x]\nvoices.v.notes = 71"
SET = 'setlist = ["a.toml", "b.toml"]\n[clock]\nmeter = "4/4"\n'
SET += mapped(
    'note = 1, action = "next-piece"',
    'note = 2, scene = "x"',
    'note = 3, action = "next-piece", wait = 2',
)


def in_the_set(first, *hands):
    trace = steady(2.9).trace(*hands)
    sent, _ = follow(SET, trace, a_toml=(first + "[scenes.x]\n").encode(), b_toml=FOUR.encode())
    return [(m.tick, m.data[1]) for m in ons(sent)]


def test_a_piece_begins_only_on_the_masters_bar():
    assert in_the_set(SEVEN, *pad(1, 500)) == [(0, 50), (3360, 50), (BAR, 70), (2 * BAR, 70)]
    assert in_the_set(SEVEN, *pad(3, 500))[-2:] == [(6720, 50), (2 * BAR, 70)]
    assert in_the_set(SEVEN, *pad(1, 500), *pad(2, 900))[1:3] == [(3360, 50), (BAR, 71)]


def test_a_piece_that_has_ended_rests_until_the_masters_bar():
    ending = 'ending = "next-piece"\nsong = [{ scene = "base", bars = 1 }]\n'
    assert in_the_set(ending + SEVEN) == [(0, 50), (BAR, 70), (2 * BAR, 70)]
    assert in_the_set(ending + SEVEN, *pad(2, 3500)) == [(0, 50), (BAR, 71), (2 * BAR, 71)]
    files = {"a_toml": (ending + SEVEN + "[scenes.x]").encode(), "b_toml": (ending + FOUR).encode()}
    live_state = LiveState(0, load(SET, **files))
    end, meter, _ = playlist(live_state, whole_bars(live_state))
    assert (end, [str(time) for _, time in meter.changes(3)]) == (2 * BAR, ["7/8", "1/8", "4/4"])


def played(keys, bars=1, more=""):
    return [(m.tick, *m.data[1:]) for m in ons(play(more + voice(keys), bars))]


def test_a_rate_makes_steps_the_length_and_lists_begin_again():
    found = played('steps = 3; rate = "1/4"; pattern = "x-"; notes = [1, 2, 3]', 2)
    assert [each[:2] for each in found] == [(0, 1), (1920, 2), (2880, 1), (4800, 2), (5760, 1)]
    assert [each[0] for each in played('steps = 3; rate = "1/4"; swing = 75')] == [
        0,
        1440,
        1920,
        3360,
    ]
    assert [each[0] for each in played('steps = 1; rate = "1/2t"')] == [0, 1280, 2560]
    tied = play(voice('steps = 2; rate = "1/4"; pattern = "x___"; gate = 1'))
    assert [m.tick for m in tied] == [0, 1920, 1920, 3840]
    turned = played('steps = 3; rate = "1/4"; pattern = "x..x"; offset = 1; notes = [1, 2]', 2)
    assert [each[:2] for each in turned] == [(1920, 1), (4800, 1)]


@pytest.mark.parametrize(("position", "count"), [(0, 2), (40, 6), (127, 32)])
def test_a_knob_goes_through_the_rates(position, count):
    assert (
        len(heard(voice("steps = 5") + mapped('cc = 1, set = "v.rate"'), 1, knob(1, position)))
        == count
    )


def test_by_step_a_value_stays_on_its_step():
    keys = 'steps = 4; lanes = "step"; notes = [1, 2, 3, 4]; '
    assert [each[1] for each in played(keys + 'pattern = "x.[xx]."')] == [1, 3, 3]
    assert [each[1] for each in played(keys + 'pattern = "x.x."; rotate = 1')] == [2, 4]
    assert [each[1] for each in played(keys + 'pattern = "x.x."; offset = 2')] == [3, 1]
    assert [each[1] for each in played(keys + 'hits = 2; direction = "backward"')] == [4, 2]
    every, thinned = (played(keys + f'direction = "random"; hits = {n}', 4) for n in (4, 2))
    assert thinned == every[::2]


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ('pattern = "XxX-"', [120, 96, 120]),
        ('pattern = "XxX-"; rotate = 1', [120, 96, 120]),
        ('pattern = "x[xX]x."', [96, 96, 120, 96]),
        ('pattern = "XXX-"', [120, 96, 96]),
        ('pattern = "XxX-"; velocity = [50, 60]', [74, 60, 74]),
        ('pattern = "XxX-"; velocity = [50, 60]; lanes = "step"', [74, 60, 74]),
    ],
)
def test_a_capital_is_an_accent(keys, wanted):
    assert [each[2] for each in played(f"steps = 4; {keys}")] == wanted


@pytest.mark.parametrize(
    ("shape", "wanted"),
    [
        ("ramp", [90, 50, 10, 10]),
        ("square", [90, 10, 10, 10]),
        ("sine", [90, 10, 90, 90]),
        ("triangle", [90, 10, 90, 90]),
    ],
)
def test_a_shape_runs_once_from_where_it_was_set(shape, wanted):
    lane = f'{{ shape = "{shape}", range = [90, 10], once = true }}'
    assert [each[2] for each in played(f"steps = 2; accent = 0; velocity = {lane}", 2)] == wanted
    by_beats = played(f"steps = 2; beats = 2; accent = 0; velocity = {lane}")
    assert [each[2] for each in by_beats] == wanted
    text = voice("steps = 2; accent = 0") + f"[scenes.x]\nvoices.v.velocity = {lane}\n"
    text += f"[fills.f]\nbars = 2\nvoices.v.velocity = {lane}\n"
    text += mapped('note = 1, scene = "x"', 'note = 2, fire = "f"')
    for number in (1, 2):
        assert heard(text, 3, *pad(number, 500), byte=2) == [96, 96, *wanted]


def test_a_chorus_begins_on_its_first_chord():
    text = 'key = "C major"\nsong = [{ scene = "base", bars = 1 }, { scene = "x", bars = 3 }]\n'
    text += voice("steps = 1; degrees = 1") + "[scenes.x]\nprogression = { degrees = [1, 4, 5]"
    assert [m.data[1] for m in ons(play(text + ', restart = "never" }', 4))] == [60, 65, 67, 60]
    assert [m.data[1] for m in ons(play(text + " }", 4))] == [60, 60, 65, 67]
    assert [m.data[1] for m in ons(play(text + ', restart = "scene" }', 4))] == [60, 60, 65, 67]


def test_a_scale_of_ones_own_and_folding():
    assert [each[1] for each in played('steps = 4; key = "D A F#"; degrees = [1, 2, 3, 4]')] == [
        62,
        66,
        69,
        74,
    ]
    text = voice('steps = 1; key = "C C# D"; degrees = 1; keys = "transpose"')
    assert [heard(text, 1, (0.5, bytes((0x90, key, 9))))[0] for key in (67, 68)] == [62, 72]
    folded = played('steps = 1; notes = "C2 C6 G4 G3"; fold = ["G3", "F#4"]; transpose = 12')
    assert [each[1] for each in folded] == [72, 67]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (voice('steps = 4; rate = "fast"'), "share of a whole note"),
        (voice('steps = 4; rate = "1/16"; bars = 2'), "both bars and rate"),
        (voice('steps = "beats"; rate = "1/16"'), "cannot go with"),
        (voice('steps = 4; rate = "1/999"; grid = 24'), "shorter than a grid unit"),
        (voice('steps = 5000; rate = "1/16"'), "limit with rate"),
        (voice('steps = 4; fold = ["C4", "A#4"]'), "has 11 notes"),
        (voice('steps = 4; key = "C E C"; degrees = 1'), "three or more"),
        (voice('steps = 4; gate = { shape = "random", once = true }'), "no end"),
        ('[clock]\nmeter = "4"\n' + voice("steps = 4"), "time signature"),
        (LAYERS + mapped('cc = 1, add = "v.bars"'), "cannot add to"),
        (LAYERS + mapped('cc = 1, add = "v.notes", range = [0, 0.5]'), "whole amounts"),
        (LAYERS + mapped('cc = 1, set = "v.rate", range = [0, 3]'), "leave range out"),
        (LAYERS + mapped('note = 1, toggle = "d"'), "no fill"),
        (LAYERS + mapped('note = 1, hold = "a", land = 4'), "only goes with fire"),
        (LANDING.replace("land = 4", "land = 1"), "less than the fill's 2 bars"),
        (LANDING.replace("land = 4", "land = 4, wait = 4"), "cannot go with wait"),
    ],
)
def test_a_wrong_value_is_named_with_its_line(text, words):
    with pytest.raises(InputError, match=rf"piece.toml: line \d+.*{words}"):
        load(text)


def test_a_piece_may_not_change_the_masters_bar():
    broken = load(SET, a_toml=FOUR.encode(), b_toml=f'[clock]\nmeter = "3/4"\n{FOUR}'.encode())
    assert "the same for the whole set" in str(broken.set_list.broken["b.toml"][0])


KEYED = 'key = "C major"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KEYED + "progression = [1, 4]\n" + voice("steps = 4"), "no voice uses it"),
        (
            voice('steps = 4; restart = "fill"') + "[voices.w]\nsteps = 1\n[fills.f.voices.w]",
            "v = {}",
        ),
        (LAYERS + mapped('note = 1, scene = "loud"', 'note = 1, scene = "home"'), "only one scene"),
        (voice('steps = 4; pattern = "x.xx"; notes = [60, 62, 64, 65]'), 'add lanes = "step"'),
        (voice("steps = 4") + "[fills.f]\nvoices.v.cc = { 74 = 5 }", "no value to go back to"),
    ],
)
def test_what_check_warns_of(text, words):
    (warning,) = file_warnings(load(text))
    assert words in str(warning)


def test_a_set_of_different_meters_is_told_of_the_masters_bar():
    files = {"a_toml": (SEVEN + "[scenes.x]").encode(), "b_toml": FOUR.encode()}
    plain, own_clock = (SET.replace('meter = "4/4"', each) for each in ("", 'source = "internal"'))
    counts = [len([*set_warnings(load(text, **files))]) for text in (plain, own_clock, SET)]
    assert counts == [1, 0, 0]


@pytest.mark.parametrize("key", ["velocity", "gate", "notes", "nudge", "chance", "cc.74"])
def test_an_add_knob_reads_back_its_own_positions(key):
    own = load(voice("steps = 4") + mapped(f'cc = 1, add = "v.{key}"')).control.mappings[0].job
    assert own.value(64) == 0 and own.position(0) == 64
    assert [own.value(own.position(own.value(n))) for n in range(128)] == [
        *map(own.value, range(128))
    ]


@pytest.mark.parametrize("lanes", ["74 = 5, 1 = [1, 2]", "74 = 5, bend = 1"])
def test_a_clip_takes_only_single_controller_values(lanes):
    with pytest.raises(InputError, match="only for a voice with steps"):
        load(voice(f'clip = "riff.mid"; cc = {{ {lanes} }}'), **FILES)


@pytest.mark.parametrize(
    ("keys", "position", "wanted"),
    [
        ("notes = 5", 0, 5),
        ("notes = 12", 0, 0),
        ("notes = 20; transpose = -9", 0, 11),
        ("notes = 100; transpose = 15", 127, 127),
        ("notes = 100; transpose = 16", 127, 116),
        ('notes = 120; transpose = 9; fold = ["C4", "B4"]', 127, 69),
        ('key = "C"; degrees = -27', 0, 0),
        ('key = "C"; degrees = -28', 0, 11),
        ('key = "C"; degrees = 33', 127, 127),
        ('key = "C"; degrees = 34', 127, 117),
        ('key = "C"; degrees = 33; transpose = 1', 127, 116),
        ('key = "C"; degrees = -27; transpose = -1', 0, 11),
        ('key = "C"; degrees = 33; progression = [2, 1]', 127, 117),
    ],
)
def test_an_added_octave_comes_back_only_at_the_ends_of_midis_range(keys, position, wanted):
    text = voice(f"steps = 1; {keys}")
    text += mapped(f'cc = 1, add = "v.{"degrees" if "degrees" in keys else "notes"}"')
    assert heard(text, 1, knob(1, position)) == [wanted]


@pytest.mark.parametrize(
    ("target", "value", "words"),
    [
        ("groove", {"shares": [3, 1]}, "shares can only be changed in the file"),
        ("outputs.main.clock", True, "is not set, but switched"),
    ],
)
def test_set_refuses_what_no_knob_could_set(target, value, words):
    engine = follow("[outputs.main]\nclock = true\n" + voice("steps = 4"), [(0, STOP)])[1]
    with pytest.raises(InputError, match=words):
        engine.changes.knobs.set_key(target, value, 1.0)
