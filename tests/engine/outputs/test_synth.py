"""At each note, a model synth holds what the music says.

Each note of the random gigs says, by its own pitch or velocity, what its channel should hold. So
the check needs no model of when a change takes effect.
"""

import random

import pytest

from subclockd.errors import InputError
from tests.support.clocks import CONTINUE, STOP, song_position, steady
from tests.support.midi import controller, program_change
from tests.support.music import follow, load, ons, play, voice
from tests.support.random_pieces import as_text, playing
from tests.support.smf import note, smf, track
from tests.support.synth import CENTRE, Synth

# Each pair of notes has a modulation, a bend and a pedal of its own.
STATES = {60: (10, CENTRE, 0), 62: (20, 0x2800, 127), 64: (30, 0x1000, 127), 65: (40, CENTRE, 0)}
CLIP = smf(
    track(
        (0, program_change(9, channel=3)),
        *(
            event
            for beat, (pitch, (wheel, bend, pedal)) in enumerate(STATES.items())
            for event in (
                (96 * beat, bytes((0xB2, 1, wheel))),
                (96 * beat, bytes((0xE2, bend & 127, bend >> 7))),
                (96 * beat, bytes((0xB2, 64, pedal))),
                *((at, bytes((d[0] | 2, *d[1:]))) for at, d in note(96 * beat + 6, 20, pitch)),
                *((at, bytes((d[0] | 2, *d[1:]))) for at, d in note(96 * beat + 54, 20, pitch)),
            )
        ),
        end=384,
    )
)
PADS = [
    *({"scene": name} for name in ("base", "x", "song")),
    {"hold": "dark"},
    {"fire": "dark"},
    {"toggle": "dark"},
    {"toggle": "clip.mute"},
    {"toggle": "a.mute"},
    {"solo": "b"},
    {"action": "revert"},
    {"action": "temporary"},
]


def rack(dice):
    output = {"latency_ms": dice.choice([0, 0, 12, -20]), "cable": dice.choice(["usb", "din"])}
    pads = [{"note": n} | each | dice.choice([{}, {"wait": "beat"}]) for n, each in enumerate(PADS)]
    knob = {"cc": 1, "set": ["b.notes", "b.cc.71"], "range": [60, 100]}
    return {
        "meter": {"time": "4/4"},
        "outputs": {"o": output},
        "voices": {
            "a": {"steps": dice.randint(3, 9), "velocity": 50, "accent": 0},
            "b": {"steps": dice.randint(3, 9), "notes": 40, "channel": 2},
            "clip": {"clip": "clip.mid"},
        },
        "scenes": {
            "base": {"send": [{"cc": 74, "value": 50}, {"cc": 71, "value": 40, "channel": 2}]},
            "x": {"send": [{"cc": 74, "value": 70}], "voices": {"a": {"velocity": 70}}},
        },
        "fills": {"dark": {"voices": {"a": {"velocity": 5, "cc": {"74": 5, "bend": 0.5}}}}},
        "song": [{"scene": "base", "bars": 1}, {"scene": "x", "bars": 1}],
        "control": {"channel": 16, "map": [*pads, knob]},
    }


def gesture(dice):
    pad = dice.randrange(len(PADS))
    press = [(0, (0x9F, pad, 127)), (dice.uniform(0.02, 1.2), (0x9F, pad, 0))]
    return dice.choice(
        [press, press, [(0.007 * n, (0xBF, 1, dice.randrange(128))) for n in range(3)]]
    )


def check_gig(seed):
    dice, synth = random.Random(seed), Synth()
    sent, _ = follow(as_text(rack(dice)), playing(dice, 300, gesture), clip_mid=CLIP)
    for message, channel in synth.play(sent):
        _, pitch, velocity = message.data
        held = channel.controllers
        if message.voice == "a":
            assert (held[74], channel.bend != CENTRE) == (velocity, velocity == 5), (seed, message)
        elif message.voice == "b":
            assert held[71] == pitch, (seed, message)
        else:
            found = held.get(1), channel.bend, held.get(64, 0)
            assert (found, channel.program) == (STATES[pitch], 9), (seed, message)
    assert synth.is_at_rest, seed


@pytest.mark.parametrize(
    "first", [0, 10, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(20, 2000, 10))]
)
def test_random_gigs(first):
    for seed in range(first, first + 10):
        check_gig(seed)


def test_a_revert_just_before_a_wrap_returns_its_controller_ahead_of_the_next_note():
    check_gig(1538)


def at(tick):
    return 1 + tick / 1920


def pad(number, down, up):
    return (at(down), bytes((0x9F, number, 127))), (at(up), bytes((0x8F, number, 0)))


def controllers(sent, number):
    return [m.data[2] for m in sent if m.data[0] & 0xF0 == 0xB0 and m.data[1] == number]


DARK = (
    voice("steps = 4")
    + """[fills.dark]
voices.v.cc = { 74 = 5 }
[control]
channel = 16
map = [{ note = 1, hold = "dark" }, { note = 2, toggle = "v.mute" }]
"""
)


def test_a_controller_goes_back_to_its_send_and_stays_if_there_is_none():
    trace = steady(1).trace(*pad(1, 500, 1500))
    home = "[scenes.base]\nsend = [{ cc = 74, value = 90 }]"
    assert controllers(follow(DARK + home, trace)[0], 74) == [90, 5, 90]
    assert controllers(follow(DARK, trace)[0], 74) == [5]


@pytest.mark.parametrize(("pedals", "wanted"), [("", [100]), ("pedals = [69]", [100, 0])])
def test_controller_69_is_lifted_only_if_it_is_a_pedal(pedals, wanted):
    text = f"[outputs.o]\n{pedals}\n" + voice("steps = 1; cc = { 69 = 100 }")
    assert controllers(follow(text, steady(0.5).trace((1.9, STOP)))[0], 69) == wanted


def test_a_song_that_repeats_a_scene_loads_its_program_once():
    text = (
        voice("steps = 1") + '[scenes.x]\nsend = [{ program = 3 }]\n[[song]]\nscene = "x"\nbars = 1'
    )
    synth = Synth()
    assert [channel.loads for _, channel in synth.play(play(text, 4))] == [1] * 4


@pytest.mark.parametrize(("chase", "wanted"), [("true", [0, 960]), ("false", [0])])
def test_a_drone_is_struck_again_after_an_unmute_or_a_locate(chase, wanted):
    text = DARK.replace("steps = 4", f"steps = 1\ngate = 1\nchase = {chase}")
    found = ons(follow(text, steady(0.9).trace(*pad(2, 300, 310), *pad(2, 960, 970)))[0])
    assert [round(m.tick / 960) * 960 for m in found] == wanted
    located = (1.2, STOP), (1.21, song_position(4)), (1.22, CONTINUE)
    assert [m.tick for m in ons(follow(text, steady(0.5).trace(*located))[0])] == wanted


def test_a_pitch_sounds_until_its_last_holder_lets_go():
    text = voice("steps = 1; gate = 1") + '[voices.w]\nsteps = 4\npattern = ".x.."'
    assert [(m.tick, m.data[0]) for m in play(text)] == [
        (0, 0x90),
        (960, 0x80),
        (960, 0x90),
        (3840, 0x80),
    ]


def test_a_detached_note_ends_before_the_next_whatever_their_nudge():
    sent = play(voice("steps = 16; notes = [60, 62]; gate = 0.9; nudge = [40, -40]"))
    assert {len(channel.keys) for _, channel in Synth().play(sent)} == {1}


TABLE = b"""section,parameter_name,cc_msb,nrpn_msb,nrpn_lsb
Filter,Cutoff,69,,
Filter,Attack,20,,
Amp,Attack,21,,
Amp,Drive,,1,5
"""
NAMED = '[outputs.o]\ncc_names = "synth.csv"\n'


@pytest.mark.parametrize(
    "table", [TABLE, b"Name;CC\r\ncutoff;69\r\n", "name\tcc\nCutoff\t69".encode("utf-16")]
)
def test_a_controller_is_named_from_a_table(table):
    sent = play(NAMED + voice('steps = 1; cc = { "CUT-OFF" = 7 }'), synth_csv=table)
    assert controllers(sent, 69) == [7]


def test_a_name_serves_in_a_send_and_a_mapping():
    text = NAMED + voice("steps = 1") + '[scenes.base]\nsend = [{ cc = "amp attack", value = 3 }]\n'
    text += '[control]\nmap = [{ cc = 1, set = "v.cc.filter attack" }]'
    sent, _ = follow(text, steady(0.5).trace((1.3, controller(1, 127, channel=1))), synth_csv=TABLE)
    assert (controllers(sent, 21), controllers(sent, 20)) == ([3], [127])


@pytest.mark.parametrize(
    ("name", "table", "words"),
    [
        ("attack", TABLE, "Filter.*Amp"),
        ("cutof", TABLE, "Cutoff"),
        ("drive", TABLE, "only an NRPN.*99 = 1, 98 = 5"),
        ("cutoff", b"name,value\ncutoff,3", "no column cc_msb"),
        ("cutoff", b"name,cc\ncutoff,300", "line 2"),
    ],
)
def test_a_name_or_a_table_that_will_not_do(name, table, words):
    with pytest.raises(InputError, match=words):
        load(NAMED + voice(f"steps = 1; cc = {{ {name} = 7 }}"), synth_csv=table)
