import pytest

from subclockd.errors import InputError
from subclockd.score.voices.clip import is_ending
from tests.support.clocks import STOP, steady
from tests.support.midi import controller, note_off, program_change
from tests.support.music import assert_silent, follow, load, ons, play, ticks, voice
from tests.support.smf import meta, note, scale, smf, track

RIFF = smf(track(*scale(5)))
PEDAL = smf(
    track(
        (0, controller(64, 127, channel=3)),
        (10, b"\xe2\x00\x50"),
        (20, program_change(5, channel=3)),
        *note(0, 9, channel=2),
    )
)


def clip(keys=""):
    return voice(f'clip = "a.mid"; {keys}')


def test_a_clip_loops_at_whole_bars_with_its_own_velocities():
    notes = ons(play(clip(), 3, a_mid=RIFF))
    assert [note.tick for note in notes] == [0, 960, 1920, 2880, 3840, 7680, 8640, 9600, 10560]
    assert {note.data[2] for note in notes} == {70}


def test_a_five_beat_riff_over_one_bar():
    played = play(clip("bars = 1; transpose = 2; channel = 4; accent = 5"), 2, a_mid=RIFF)
    assert ticks(played) == list(range(0, 7680, 768))
    assert [(m.tick, m.data.hex()) for m in played[:2]] == [(0, "933e4b"), (384, "833e00")]


@pytest.mark.parametrize("keys", ["", "beats = 3", "bars = 3; grid = 24"])
def test_locating_in_a_clip(keys):
    performance = load('[meter]\nchanges = { 3 = "2/4" }\n' + clip(keys), a_mid=RIFF)
    through = ons(play(performance, 12))
    for tick in range(0, 20000, 480):
        assert ons(play(performance, 12, start=tick)) == [m for m in through if m.tick >= tick]


@pytest.mark.parametrize("which", ["2", '"BÄSS"'])
def test_a_track_by_number_or_name(which):
    data = smf(track(*scale(4)), track((0, meta(3, "Bäss".encode())), *note(48, 1)))
    assert ticks(play(clip(f"track = {which}"), a_mid=data)) == [480]


def test_markers_and_quantize_lock_a_free_take():
    take = smf(track(*note(0, 9, 1), *note(94, 9), *note(213, 9), *note(259, 9)))
    files = {"a_mid": take, "a_beats": b"0.5 1\n1.1 2\n1.6 3\n"}
    assert ticks(play(clip('markers = "a.beats"'), **files)) == [0, 978, 1438]
    assert ticks(play(clip('markers = "a.beats"; quantize = "1/32"'), **files)) == [0, 960, 1440]


def test_controllers_play_and_stop_lifts_the_pedal_and_the_bend():
    sent, _ = follow(clip(), steady(1).trace((2.01, STOP)), a_mid=PEDAL)
    assert [m.data.hex() for m in sent] == [
        *("b2407f", "923c46", "823c00", "e20050", "c205", "b24000", "e20040")
    ]


def test_the_pedal_is_lifted_by_the_loop_and_by_a_scene():
    text = clip() + "[scenes.s]\nprogram = 0\nvoices.v.steps = 1"
    sent, _ = follow(text, steady(3).trace((3.5, program_change(0, channel=1))), a_mid=PEDAL)
    pedal = [(m.tick, m.data[2]) for m in sent if m.data[:2] == b"\xb2\x40"]
    assert pedal == [(0, 127), (3840, 0), (3840, 127), (7680, 0)]
    assert_silent(sent)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("track = 3", "tracks 1 to 1"),
        ('track = "bass"', "no track"),
        ('quantize = "1/7"', "note value"),
        ("transpose = 64", "to 128"),
        ("swing = 60", "only for a voice with steps"),
    ],
)
def test_mistakes(keys, words):
    with pytest.raises(InputError, match=words):
        load(clip(keys), a_mid=RIFF)


def bar_of(*events, end=None):
    """At 960 to the quarter, with a note on the downbeat."""
    return smf(track(*note(0, 100), *events, end=end), division=960)


@pytest.mark.parametrize(("over", "bars"), [(1, 1), (240, 1), (241, 2)])
@pytest.mark.parametrize("what", ["note", "pedal", "track"])
def test_what_merely_ends_past_the_bar_line_adds_no_bar(what, over, bars):
    end = 3840 + over
    ending = {
        "note": note(3000, end - 3000, 61),
        "pedal": [(9, controller(64, 127, channel=1)), (end, controller(64, 0, channel=1))],
    }
    played = play(clip(), 3, a_mid=bar_of(*ending.get(what, ()), end=end))
    assert [m.tick for m in ons(played) if m.data[1] == 60][:2] == [0, 3840 * bars]
    assert what != "note" or (end, note_off(61)) in [(m.tick, m.data) for m in played]
    assert_silent(played)


def test_a_pedal_in_the_tail_is_lifted_before_the_next_pass_presses_it():
    played = play(
        clip(),
        3,
        a_mid=bar_of((5, controller(64, 127, channel=1)), (3900, controller(64, 0, channel=1))),
    )
    pedal = [(m.tick, m.data[2]) for m in played if m.data[0] == 0xB0]
    assert pedal[:3] == [(5, 127), (3845, 0), (3845, 127)]


def test_quantize_wraps_a_note_from_the_end_to_the_start():
    played = play(clip('quantize = "1/16"'), 2, a_mid=bar_of(*note(3800, 30, 61)))
    assert sorted((m.tick, m.data[1]) for m in ons(played)) == [
        (0, 60),
        (0, 61),
        (3840, 60),
        (3840, 61),
    ]


@pytest.mark.parametrize("rest", [b"\xe0\0\x40", controller(1, 32, channel=1)])
def test_events_on_the_last_tick_play(rest):
    played = play(clip(), 3, a_mid=bar_of((500, rest[:2] + b"\x70"), (3840, rest)))
    assert [m.tick for m in played if m.data == rest][:2] == [3840, 7680]


@pytest.mark.parametrize(
    ("keys", "step", "loop"),
    [
        ("beats = 3.5", 480, 3360),
        ("length = 3.5", 480, 3360),
        ("length = 3.5; beats = 7", 960, 6720),
        ("beats = 2", 240, 1920),
    ],
)
def test_a_clip_of_seven_eighths(keys, step, loop):
    played = ticks(play(clip(keys), 4, a_mid=smf(track(*scale(7, 48), end=336))))
    assert played[:8] == [*range(0, 7 * step, step), loop]


def test_many_tracks_are_merged_in_order():
    tracks = [track(*((3 * n + k, bytes((0x90, k, 1))) for n in range(30_000))) for k in range(3)]
    notes = load(clip(), a_mid=smf(*tracks, division=960)).scenes["base"].voices["v"].clip.notes
    assert (list(notes.ticks), notes.firsts) == (list(range(90_000)), b"\0\1\2" * 30_000)


def test_a_clip_that_rings_just_as_far_as_it_may_past_its_cycle_is_not_stretched():
    riff = smf(track(*scale(7, 48), end=360))
    assert ticks(play(clip("beats = 3.5"), 1, a_mid=riff))[:3] == [0, 480, 960]


def test_a_pedal_that_rings_over_is_lifted_in_each_pass_however_the_meter_changes():
    riff = smf(
        track((48, controller(64, 127, channel=1)), *scale(4), (396, controller(64, 0, channel=1)))
    )
    text = clip("bars = 1") + '[meter]\nchanges = { 2 = "2/4", 3 = "4/4" }'
    lifted = [m.tick for m in play(text, 3, a_mid=riff) if m.data == controller(64, 0, channel=1)]
    assert lifted[:2] == [3900, 5880]


@pytest.mark.parametrize(
    ("message", "is_rest"),
    [
        *(("b0403f", True), ("b04040", False), ("b0453f", True), ("b0073f", False)),
        *(("b00700", True), ("e00040", True), ("e00000", False), ("c000", False), ("d000", True)),
    ],
)
def test_which_controllers_only_come_back_to_rest(message, is_rest):
    assert is_ending(bytes.fromhex(message)) == is_rest
