"""What the obvious file does: ties, accents, drones, fills over knobs, and the rack."""

import pytest

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, steady
from tests.support.midi import controller, note_on, pad_down, pad_up, program_change
from tests.support.music import follow, load, ons, play, ticks, voice
from tests.support.smf import note, smf, track

PAUSE = (1.99, STOP), (1.995, CONTINUE)


def mapped(*mappings):
    return f"[control]\nmap = [{', '.join(f'{{ {each} }}' for each in mappings)}]\n"


def values(sent, number):
    return [(m.tick, m.data[2]) for m in sent if m.data[0] >> 4 == 11 and m.data[1] == number]


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ('pattern = "x__."; gate = 0.25', 2160),
        ('pattern = "x_.."; gate = 1.5', 2400),
        ('pattern = "x_.."; swing = 75', 1680),
        ('pattern = "x_.."; nudge = 10; groove = { shares = [3, 1], beats = 2 }', 1690),
        ('pattern = "x_.."; ratchet = 2', 480),
        ('pattern = "[x_.]..."', 320),
        ('pattern = ".x_."; rotate = -1; rate = "1/8"', 720),
    ],
)
def test_a_tie_holds_its_earlier_steps_in_full(keys, end):
    assert play(voice(f"steps = 4; {keys}"))[1].tick == end


def test_the_usual_accent_fades_with_the_voice():
    text = 'meter.time = "2+2/4"\n' + voice("steps = 4; velocity = 70")
    text += mapped('cc = 1, add = "v.velocity"')
    sent, _ = follow(text, steady(0.9).trace((0.5, controller(1, 0))))
    assert [each.data[2] for each in ons(sent)] == [14, 7, 10, 7]


@pytest.mark.parametrize(
    ("keys", "is_struck_again"),
    [
        ("gate = 1", True),
        ("gate = 0.99", False),
        ("gate = 1; channel = 10", False),
        ("gate = 1; once = true", False),
        ("gate = 1; chase = false", False),
        ("gate = 0.6; chase = true", True),
    ],
)
def test_a_long_note_is_struck_again_after_a_pause(keys, is_struck_again):
    sent, _ = follow(voice(f"steps = 1; {keys}"), steady(0.9).trace(*PAUSE))
    assert ticks(sent) == [0, 1920][: 1 + is_struck_again]


def test_a_long_note_is_left_if_less_than_a_quarter_remains():
    sent, _ = follow(
        voice("steps = 1; gate = 1"), steady(0.95).trace((2.55, STOP), (2.555, CONTINUE))
    )
    assert ticks(sent) == [0]


@pytest.mark.parametrize(
    ("job", "notes"), [('toggle = "v.mute"', 1), ('hold = "f"', 0), ('hold = "x"', 0)]
)
def test_a_long_note_is_struck_when_a_hand_unmutes_it_but_not_a_scene_or_a_fill(job, notes):
    text = "fills.f.voices.v.mute = false\nscenes.x.voices.v.mute = false\n"
    text += voice("steps = 1; gate = 1; mute = true") + mapped(f"note = 1, {job}")
    assert len(ons(follow(text, steady(0.9).trace((1.5, pad_down(1))))[0])) == notes


@pytest.mark.parametrize(
    ("job", "key", "pitch"),
    [
        ("hold", "", 21),
        ("fire", "", 21),
        ("toggle", "", 51),
        ("toggle", "over_knobs = true", 20),
        ("hold", "over_knobs = false", 51),
    ],
)
def test_where_a_fill_lies_among_the_knobs(job, key, pitch):
    text = voice("steps = 1") + f"[fills.f]\nvoices.v.notes = 20\n{key}\n"
    text += mapped(f'note = 1, {job} = "f"', 'cc = 1, set = "v.notes"', 'cc = 2, add = "v.notes"')
    hands = (1.1, controller(1, 50)), (1.2, controller(2, 69)), (1.5, pad_down(1))
    assert ons(follow(text, steady(1.5).trace(*hands))[0])[1].data[1] == pitch


def test_a_knob_goes_on_working_on_a_controller_that_the_fill_does_not_give():
    text = voice("steps = 1") + "[fills.f]\nvoices.v.cc = { 74 = 5 }\n"
    text += mapped('note = 1, hold = "f"', 'cc = 1, set = "v.cc.74"', 'cc = 2, set = "v.cc.71"')
    hands = (1.1, pad_down(1)), (1.2, controller(1, 50)), (1.3, controller(2, 60))
    sent, _ = follow(text, steady(1.5).trace(*hands))
    assert [{value for _, value in values(sent, n)} for n in (74, 71)] == [{5}, {60}]


def test_an_encoder_under_a_held_fill_goes_on_from_its_own_value():
    text = voice("steps = 4") + "[fills.f]\nvoices.v.steps = 12\n"
    text += mapped('note = 1, hold = "f"', 'cc = 1, set = "v.steps", relative = true')
    _, engine = follow(text, steady(1).trace((1.1, pad_down(1)), (1.2, controller(1, 1))))
    assert engine.arrangement.current.by_hand.tweaks == {"v": {"steps": 5}}


@pytest.mark.parametrize(
    ("steps", "more", "most"),
    [
        ("5", "", 5),
        ("5", "[fills.f]\nvoices.v.steps = 40", 40),
        ("5", '[[control.map]]\ncc = 2\nset = "v.steps"\nrange = [23, 3]', 23),
        ('"beats"', "", 16),
    ],
)
def test_a_knob_on_hits_reaches_the_most_steps_that_the_file_gives(steps, more, most):
    text = voice(f"steps = {steps}") + f'[[control.map]]\ncc = 1\nset = "v.hits"\n{more}'
    assert load(text).controls.knobs()[0].high == most


@pytest.mark.parametrize(
    ("clock", "control", "is_pressed"),
    [
        ('input = "TR"', "", False),
        ('input = "TR"; source = "auto"', 'input = "tr"', False),
        ('input = "TR"', "channel = 10", True),
        ('input = "TR"', 'input = "Pads"', True),
        ('input = "TR"; source = "internal"', "", True),
    ],
)
def test_channel_10_of_the_masters_port_is_the_drum_machines(clock, control, is_pressed):
    text = "[clock]\n" + clock.replace("; ", "\n") + "\n" + voice("steps = 1")
    replay = Replay(LiveState(0, load(text + mapped('note = 36, toggle = "v.mute"') + control)))
    list(replay.play(steady(0.5).trace(*((at, note_on(36, channel=10)) for at in (1.1, 1.2, 1.3)))))
    assert bool(replay.engine.arrangement.current.by_hand.tweaks) == is_pressed
    assert len([each for each in replay.notices if "channel 10" in each]) == (not is_pressed)


def test_the_drums_do_not_go_through_but_their_program_chooses_a_scene():
    text = 'keyboard.thru = "main"\nscenes.x = { program = 3, voices.v.notes = 9 }\n' + voice(
        "steps = 1"
    )
    hands = (1.1, note_on(36, channel=10)), (1.2, program_change(3, channel=10))
    assert [m.data[1] for m in ons(follow(text, steady(1.5).trace(*hands))[0])] == [60, 9]


def test_a_piece_changes_single_keys_of_the_sets_outputs():
    rack = 'setlist = ["p.toml"]\n[outputs]\n'
    rack += (
        'a = { port = "A", channel = 3, cc_names = "t.csv" }\nb = { port = "B", clock = true }\n'
    )
    rack += 'c = { port = "C", latency_ms = 9 }\nd = { port = "D" }'
    own = (
        'outputs = { B = { channel = 5, port = "b" }, new = {}, c.port = "X", a.latency_ms = 2 }\n'
    )
    outputs = load(rack, p_toml=(own + voice("steps = 1")).encode(), t_csv=b"name,cc\nx,1").outputs
    assert [
        (*o.route, o.channel, o.latency, bool(o.clock or o.cc_names)) for o in outputs.values()
    ] == [
        ("new", None, None, 0, False),
        ("c", "X", None, 0, False),
        ("a", "A", 3, 0.002, True),
        ("b", "B", 5, 0, True),
        ("d", "D", None, 0, False),
    ]


@pytest.mark.parametrize(
    ("number", "name", "wheel", "back"),
    [
        (1, "Cutoff,74", [], [0]),
        (11, "Expression,11", [], [127]),
        (1, "Mod wheel,1", [(1.05, controller(1, 33, channel=1))], [33]),
        (11, "Noise level,11", [], []),
    ],
)
def test_modulation_and_expression_go_back_by_themselves(number, name, wheel, back):
    text = f'outputs.o.cc_names = "t.csv"\nkeyboard.thru = "o"\nfills.f.voices.v.cc.{number} = 70\n'
    text += voice("steps = 4") + mapped('note = 1, hold = "f"')
    hands = *wheel, (1.2, pad_down(1)), (1.7, pad_up(1))
    sent, _ = follow(text, steady(0.9).trace(*hands), t_csv=f"name,cc\n{name}".encode())
    assert [value for _, value in values(sent, number)][len(wheel) :] == [70, *back]


@pytest.mark.parametrize("number", [120, 123, 124, 127])
def test_a_clips_all_notes_off_ends_its_own_notes_alone(number):
    clip = smf(track(*note(0, 300, 50), (96, controller(number, 0, 1)), *note(96, 96, 52), end=384))
    sent = play('voices.c.clip = "c.mid"\n' + voice("steps = 1; gate = 1"), c_mid=clip)
    assert {m.data[1]: m.tick for m in sent if m.data[0] != 0x90} == {50: 960, 52: 1920, 60: 3840}


def test_a_clips_reset_puts_back_its_own_controllers_alone():
    events = [(0, controller(n, 90, 1)) for n in (1, 7)] + [(96, controller(121, 0, 1))]
    sent = play('voices.c.clip = "c.mid"', c_mid=smf(track(*events, *note(0, 9, 50), end=384)))
    assert [(m.tick, *m.data[1:]) for m in sent if m.data[0] == 0xB0] == [
        (0, 1, 90),
        (0, 7, 90),
        (960, 1, 0),
    ]


@pytest.mark.parametrize(
    ("arrivals", "is_master"),
    [([START], True), ([START, STOP, CLOCK], True), ([CLOCK], True), ([CONTINUE, CLOCK], False)],
)
def test_auto_plays_on_until_another_masters_first_pulse(arrivals, is_master):
    trace = [
        (0, b"\xfe"),
        *((0.7 + n / 100, data) for n, data in enumerate(arrivals)),
        (1.9, b"\xfe"),
    ]
    sent, engine = follow('clock.source = "auto"\n' + voice("steps = 4"), trace)
    assert (engine.is_master, ticks(sent) == [0, 960, 1920, 2880]) == (is_master, is_master)
