"""What the synth is sent after a pause, a locate, a replug or a knob, and at an ending."""

import pytest

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from subclockd.score.warnings.piece import file_warnings
from tests.support.clocks import CONTINUE, STOP, song_position, steady
from tests.support.expected import in_words
from tests.support.midi import controller, note_off, note_on, pad_down, pad_up, program_change
from tests.support.music import assert_silent, follow, load, ons, play, voice
from tests.support.smf import note, smf, track
from tests.support.synth import Synth

BAR = 3840
CONTROL = "[control]\nchannel = 16\nmap = [%s]\n"


def at(tick):
    return 1 + tick / 1920


def words(sent):
    return [in_words(each).removeprefix("v ") for each in sent]


def after_a_locate(text, sixteenth, **files):
    """What is sent on the tick to which a master that has yet to play goes."""
    moves = (0.9, song_position(sixteenth)), (0.99, CONTINUE)
    sent, _ = follow(text, steady(0.1).trace(*moves, start=False), **files)
    return words(each for each in sent if each.tick == 240 * sixteenth)


SETTINGS = smf(
    track(
        (0, controller(0, 2, channel=2)),
        (0, program_change(5, channel=2)),
        (48, controller(74, 16, channel=2)),
        (96, controller(64, 127, channel=2)),
        (120, b"\xe1\x00\x50"),
        (192, controller(74, 32, channel=2)),
        (288, controller(64, 0, channel=2)),
        (300, controller(6, 1, channel=2)),
        (380, b"\xe1\x00\x40"),
        *note(24, 300, 60),
        end=384,
    )
)
SOUND = ["cc ch2 0 2", "program ch2 5"]


@pytest.mark.parametrize(
    ("keys", "sixteenth", "wanted"),
    [
        ("", 1, [*SOUND, "on ch1 60 70"]),
        ("", 17, [*SOUND, "cc ch2 74 32", "cc ch2 64 0", "bend ch2 0 64", "on ch1 60 70"]),
        ("", 6, [*SOUND, "cc ch2 74 16", "cc ch2 64 127", "bend ch2 0 80"]),
        ("", 8, [*SOUND, "cc ch2 64 127", "bend ch2 0 80", "cc ch2 74 32"]),
        ("", 30, [*SOUND, "bend ch2 0 80", "cc ch2 74 32", "cc ch2 64 0"]),
        ("once = true", 22, [*SOUND, "cc ch2 74 32", "cc ch2 64 0", "bend ch2 0 64"]),
        ("length = 2", 9, [*SOUND, "cc ch2 74 16", "cc ch2 64 0", "bend ch2 0 64", "on ch1 60 70"]),
        ("cc = { 74 = 9 }; channel = 2", 3, [*SOUND, "cc ch2 74 9"]),
        ("chase = true", 3, [*SOUND, "cc ch2 74 16", "on ch1 60 70"]),
        ("chase = true", 13, [*SOUND, "bend ch2 0 80", "cc ch2 74 32", "cc ch2 64 0"]),
    ],
)
def test_a_locate_into_a_clip_sets_what_the_clip_had_set(keys, sixteenth, wanted):
    assert after_a_locate(voice(f'clip = "a.mid"; {keys}'), sixteenth, a_mid=SETTINGS) == wanted


@pytest.mark.parametrize(
    ("keys", "sixteenth", "wanted"),
    [
        ('steps = 16; pattern = "x..............."; gate = 12', 11, ["on ch1 60 96"]),
        ('steps = 16; pattern = "x..............."; gate = 12', 12, []),
        ('steps = 16; pattern = "x______________."; gate = 1', 14, ["on ch1 60 96"]),
        ("steps = 2; notes = [60, 62]; gate = 2", 9, ["on ch1 62 96"]),
    ],
)
def test_chase_strikes_the_latest_hit_if_a_sixteenth_of_it_remains(keys, sixteenth, wanted):
    assert after_a_locate(voice(f"{keys}; accent = 0; chase = true"), sixteenth) == wanted


def test_a_pedal_from_a_send_is_lifted_by_a_stop_and_comes_back():
    text = voice("steps = 1") + "[scenes.base]\nsend = [{ cc = 64, value = 127 }]"
    sent, _ = follow(text, steady(1).trace((1.5, STOP), (1.7, CONTINUE), (2.5, STOP)))
    assert [m.data[2] for m in sent if m.data[:2] == b"\xb0\x40" and m.seconds > 1.1] == [0, 127, 0]


def test_a_pedal_stays_down_until_its_last_holder_lifts_it():
    text = voice("steps = 2; cc = { 64 = [127, 0] }")
    text += "[voices.w]\nsteps = 4\nnotes = 50\ncc = { 64 = [127, 127, 127, 0] }"
    assert [m.tick for m in play(text) if m.data == controller(64, 0, channel=1)] == [2880]


HOME = "[scenes.base]\nsend = [{ cc = 74, value = 90 }]\n"


def test_a_controller_goes_back_while_the_transport_is_stopped():
    text = voice("steps = 4") + HOME
    text += CONTROL % '{ cc = 1, set = "v.cc.74" }, { note = 1, action = "revert" }'
    sent, _ = follow(text, [(1.0, controller(1, 0)), (1.5, pad_down(1)), (2.0, pad_up(1))])
    assert [(m.seconds, m.data[2]) for m in sent] == [(1.0, 90), (1.0, 0), (1.5, 90)]


def test_a_lane_that_a_fill_leaves_alone_stays_where_it_was_left():
    text = voice("steps = 4; cc = { 74 = 5 }") + HOME
    text += "[fills.f]\nvoices.v.velocity = 9\n[scenes.x]\nvoices.v.mute = true\n"
    text += CONTROL % '{ note = 1, hold = "f" }, { note = 2, scene = "x", wait = "beat" }'
    hands = (1.1, pad_down(1)), (1.7, pad_down(2))
    sent, _ = follow(text, steady(1).trace(*hands))
    assert [m.data[2] for m in sent if m.data[:2] == b"\xb0\x4a"] == [90, 5, 5]


@pytest.mark.parametrize(
    ("lanes", "wanted"),
    [
        ("99 = 1, 98 = [5, 6], 6 = 0", ["cc ch1 99 1", "cc ch1 98 5"]),
        ("101 = 0, 100 = 2, 6 = 0", ["cc ch1 101 0", "cc ch1 100 2"]),
        ("101 = 0, 100 = 2, 99 = 1, 98 = 5", ["cc ch1 99 1", "cc ch1 98 5"]),
    ],
)
def test_a_knob_on_data_entry_first_names_its_parameter(lanes, wanted):
    text = voice(f"steps = 1; cc = {{ {lanes} }}") + CONTROL % '{ cc = 1, set = "v.cc.6" }'
    assert words(follow(text, [(1.0, controller(1, 127))])[0]) == [*wanted, "cc ch1 6 127"]


@pytest.mark.parametrize("has_rejoined", [False, True])
def test_a_replugged_synth_is_sent_its_program_again(has_rejoined):
    text = voice('clip = "a.mid"')
    replay, sent = Replay(LiveState(0, load(text, a_mid=SETTINGS))), []
    for number, (seconds, data) in enumerate(steady(3.5).trace()):
        sent += replay.wait_until(seconds)
        replay.receive(data)
        if number == 150 and has_rejoined:
            replay.engine.outputs.rejoin(sent[0].route, [], seconds)
        elif number == 150:
            replay.engine.inputs.note_replugged(sent[0].route)
    first, again = (m.tick for m in sent if m.data == program_change(5, channel=2))
    assert (first, again) == (0, pytest.approx(149 * 40, abs=9) if has_rejoined else 2 * BAR)


@pytest.mark.parametrize("times", [1, 2])
@pytest.mark.parametrize("chase", ["", "; chase = false"])
def test_a_replugged_synth_gets_its_drone_back(times, chase):
    replay, sent = Replay(LiveState(0, load(voice("steps = 1; bars = 8; gate = 1" + chase)))), []
    for number, (seconds, data) in enumerate(steady(3).trace()):
        sent += replay.wait_until(seconds)
        replay.receive(data)
        for _ in range(times if number == 150 else 0):
            replay.engine.rejoin(sent[0].route, [], seconds)
    again = [] if chase else [pytest.approx(149 * 40, abs=9)]
    assert [m.tick for m in ons(sent)] == [0, *again]
    assert ons([sent[-1]]) == ([] if chase else [sent[-1]])


LATE = voice("steps = 16; notes = [60, 62]; nudge = 240")


@pytest.mark.parametrize(
    ("top", "hands"),
    [
        ('ending = "stop"\nsong = [{ scene = "base", bars = 1 }]\n', []),
        ('control.map = [{ note = 1, action = "stop", wait = "bar" }]\n', [(2, note_on(1, 127))]),
    ],
    ids=["an ending", "a waiting stop"],
)
@pytest.mark.parametrize(("gate", "ticks"), [(0.25, 60), (4, 240)])
def test_a_note_that_feel_moves_past_the_end_still_sounds(top, hands, gate, ticks):
    sent, _ = follow(f"{top}{LATE}gate = {gate}", steady(1.5).trace(*hands))
    assert [m.data[1] for m in ons(sent)] == [60, 62] * 8
    on, off = sent[-2:]
    assert (on.data[:2], off.data[:2]) == (b"\x90\x3e", b"\x80\x3e")
    assert (on.seconds, off.seconds) == pytest.approx((at(BAR), at(BAR + ticks)), abs=1e-3)
    assert_silent(sent)


THRU = '[outputs.o]\n[keyboard]\nthru = "o"\n'


def test_reset_all_controllers_lifts_the_keyboards_own_pedal_and_bend_and_goes_no_further():
    held = [
        controller(64, 127, channel=4),
        b"\xe3\x00\x50",
        note_on(60, 80, channel=4),
        controller(64, 127, channel=5),
    ]
    arrivals = [(1 + n / 10, data) for n, data in enumerate([*held, controller(121, 0, channel=4)])]
    sent, _ = follow(THRU + voice("steps = 1"), arrivals)
    assert [m.data for m in sent if m.seconds < 1.41] == [
        *held,
        controller(64, 0, channel=4),
        b"\xe3\x00\x40",
    ]


def test_a_key_and_a_voice_on_one_pitch_sound_until_both_have_let_go():
    text = THRU + voice('steps = 4; pattern = ".x.."')
    keys = (at(100), note_on(60, 80)), (at(2000), note_off(60))
    sent, _ = follow(text, steady(0.9).trace(*keys))
    assert [(round(m.tick, -1), m.data[0]) for m in sent] == [
        (100, 0x90),
        (960, 0x80),
        (960, 0x90),
        (2000, 0x80),
    ]


def test_transposing_a_clip_spares_its_drums_and_moves_its_key_pressure():
    drum = (0, note_on(36, 100, channel=10)), (9, note_off(36, channel=10))
    both = smf(track(*drum, *note(24, 48, 60), (30, b"\xa0\x3c\x11"), end=384))
    text = voice('clip = "a.mid"; transpose = 2')
    assert [m.data[1] for m in play(text, a_mid=both) if m.data[0] >= 0x90] == [36, 62, 62]
    assert [m.data[1] for m in ons(play(text, a_mid=smf(track(*drum, end=384))))] == [38]


@pytest.mark.parametrize(
    ("name", "pedals", "is_lifted"),
    [
        ("Glide", "", False),
        ("Glide", "pedals = [64, 66]", True),
        ("Sostenuto On/Off", "", True),
        ("Soft Pedal", "", True),
        ("Glide,66\nSostenuto", "", True),
    ],
)
def test_a_pedals_number_that_the_table_gives_to_something_else(name, pedals, is_lifted):
    text = f'[outputs.o]\ncc_names = "a.csv"\n{pedals}\n' + voice("steps = 1; cc = { 66 = 99 }")
    sent = play(text, a_csv=f"name,cc\nCutoff,74\n{name},66".encode())
    assert [m.data[2] for m in sent if m.data[:2] == b"\xb0\x42"] == [99, 0][: 1 + is_lifted]


def test_a_held_clips_bank_needs_no_value_to_go_back_to():
    text = voice('clip = "a.mid"') + "[scenes.x]\nvoices.v.transpose = 1\n"
    performance = load(text + CONTROL % '{ note = 1, hold = "x" }', a_mid=SETTINGS)
    assert not [each for each in file_warnings(performance) if "controller 0" in str(each)]


def test_learn_is_offered_the_shortest_name_that_finds_each_controller():
    table = b"section,name,cc,nrpn_msb,nrpn_lsb\nF,Cut,1,,\nF,Attack,2,,\nA,Attack,3,,\nA,Q,,1,5"
    performance = load('[outputs.o]\ncc_names = "a.csv"\n' + voice("steps = 1"), a_csv=table)
    assert performance.outputs["o"].cc_names.unique_names() == ["Cut", "F Attack", "A Attack"]


def test_a_revert_before_a_wrap_sends_its_controller_back_ahead_of_the_next_laps_first_note():
    text = "[outputs.o]\nlatency_ms = 12\n" + voice("steps = 4; notes = 90") + HOME
    text += "[voices.w]\nsteps = 1\nchannel = 2\n[fills.f]\nvoices.w.cc = { 1 = 5 }\n"
    text += CONTROL % (
        '{ cc = 1, set = ["v.notes", "v.cc.74"], range = [20, 30] }, '
        '{ note = 1, action = "revert" }, { note = 2, hold = "f" }'
    )
    wraps = [(at(BAR * lap) - 0.003, song_position(0)) for lap in (1, 2, 3)]
    # The other voice's fill moves a controller too, which has gone back by then.
    hands = (at(BAR - 500), pad_down(2)), (at(BAR + 500), pad_up(2))
    for early in range(0, 100, 4):
        knob = (at(2 * BAR + 500), controller(1, 0)), (at(3 * BAR - early), pad_down(1))
        sent, _ = follow(text, steady(3.3).trace(*wraps, *hands, *knob))
        for message, channel in Synth().play(sent):
            assert message.voice == "w" or channel.controllers[74] == message.data[1], early
