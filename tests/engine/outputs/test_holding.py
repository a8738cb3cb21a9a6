"""After a pause, a locate, a loop, a fill or a revert, a synth holds what playing through leaves.

Two outputs share one channel of one synth, which uses controller 96 for a job of its own.
"""

import random
from itertools import accumulate, groupby

import pytest

from subclockd.piece import Piece
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from tests.engine.test_laws import seeds
from tests.support.clocks import CONTINUE, STOP, song_position, steady
from tests.support.midi import controller, pad_down, pad_up, program_change
from tests.support.music import follow, load, ons, play, voice
from tests.support.random_pieces import as_text, some
from tests.support.smf import note, smf, track
from tests.support.synth import Synth

BAR, BARS = 1920, 7
TABLE = b"name,cc\nCutoff,74\nDrum,96\n"
OPENING = [
    {"program": 1, "bank": [2, 3]},
    *({"cc": n, "value": v} for n, v in ((101, 0), (100, 0), (6, 2), (99, 1), (98, 5), (6, 9))),
    *(
        {"cc": n, "value": v}
        for n, v in ((7, 100), (39, 50), (71, 40), ("cutoff", 90), ("drum", 3))
    ),
]


def cc(number, value):
    return controller(number, value, channel=1)


def clip(dice):
    def value():
        return dice.randrange(128)

    kinds = [
        lambda: [cc(0, dice.randrange(2)), cc(32, dice.randrange(2)), program_change(4, 1)],
        lambda: [cc(101, 0), cc(100, 0), cc(6, value()), cc(38, value())],
        lambda: [cc(99, 1), cc(98, 5), cc(6, value())],
        lambda: [cc(7, value()), cc(39, value())],
        lambda: [cc(dice.choice([1, 11, 71, 74]), value())],
        lambda: [bytes((0xE0, 0, value()))],
        lambda: [cc(64, dice.choice([0, 127]))],
    ]
    ticks = sorted(dice.sample(range(3, 380, 6), 9))
    controls = [(tick, data) for tick in ticks for data in dice.choice(kinds)()]
    return smf(track(*controls, *(e for n in range(4) for e in note(96 * n, 40, 70)), end=384))


def lanes(dice):
    def values():
        return [dice.randrange(128) for _ in range(3)]

    choices = [
        {"cutoff": values()},
        {"drum": values(), "11": values()},
        {"7": values(), "39": values()},
        {"7": values()},
        {"99": 1, "98": 5, "6": values()},
        {"71": {"shape": "ramp", "bars": 2}},
    ]
    return dice.choice(choices)


def piece(dice):
    def stepped(pitch):
        keys = {"steps": dice.randint(1, 7), "notes": pitch, "cc": lanes(dice)}
        return keys | some(dice, {"bars": [2, 3], "chance": [0.5], "restart": [1, 2]}, 0.25)

    voices = {
        "a": stepped(40),
        "b": stepped(41),
        "sweep": stepped(42) | {"mute": True},
        "clip": {"clip": "a.mid"}
        | some(dice, {"restart": [1, 3], "once": [True], "length": [3]}, 0.2),
        "probe": {"steps": 7, "notes": 90, "shift": 0.31},
    }
    for keys in voices.values():
        keys["output"] = dice.choice("op")
    changes = {
        "a": [{"cc": lanes(dice)}, {"mute": True}, {"steps": 9}, {"cc": {}}],
        "sweep": [{"mute": False}],
        "clip": [{"mute": True}, {"clip": "b.mid"}],
    }
    sends = [[{"cc": "cutoff", "value": 70}], [{"program": 7, "bank": [2, 0]}]]
    synth = {"port": "synth", "cc_names": "a.csv"}
    knobs = [{"set": "a.cc.cutoff"}, {"set": "b.steps"}, {"set": "clip.cc.71"}, {"add": "b.cc.7"}]
    pads = [{"hold": "f"}, {"toggle": "f"}, {"fire": "f"}, {"hold": "x"}, {"action": "revert"}]
    return {
        "meter": {"time": "2/4"},
        "outputs": {"o": synth, "p": synth},
        "voices": voices,
        "scenes": {
            "base": {"send": OPENING},
            **{
                n: {"voices": some(dice, changes, 0.5)} | some(dice, {"send": sends}, 0.5)
                for n in "xy"
            },
        },
        "fills": {"f": {"voices": some(dice, changes, 0.5) or {"a": {"cc": lanes(dice)}}}},
        "song": [{"scene": name, "bars": dice.randint(1, 2)} for name in ("base", "x", "y")],
        "control": {
            "channel": 16,
            "map": [
                *({"cc": n} | each for n, each in enumerate(knobs)),
                *({"note": n} | each for n, each in enumerate(pads)),
            ],
        },
    }


def at(tick):
    return 1 + tick / 1920


def sounds(timed):
    """What the synth holds at each tick that has a note. The last pass over a tick counts."""
    synth, found = Synth(plain=[96]), {}
    for tick, together in groupby(timed, lambda each: each[0]):
        if struck := [channel for _, data in together if (channel := synth.receive(data))]:
            found[tick] = struck[0].sound
    return found


def gig(dice, kind):
    """Return what the master and the player do, and the ticks in which it should leave no trace."""
    clock, first = steady(BARS / 2), 240 * dice.randrange(2, 20)
    then = first + dice.randrange(100, 3000)
    if kind == "pause":
        stop = at(first + dice.randrange(240))
        pulse = int((stop - 1) * 48) + 1
        return clock.pause(pulse, 0.5).trace((stop, STOP), (stop + 0.3, CONTINUE)), first + 280
    if kind == "locate":
        place = 240 * dice.randrange(24)
        moves = (at(first) - 0.012, STOP), (at(first) - 0.011, song_position(place // 240))
        return clock.trace(*moves, (at(first) - 0.01, CONTINUE)), place
    if kind == "loop":
        start = 240 * dice.randrange(first // 240)
        ends = range(first, 5 * first, first - start)[:3]
        return clock.trace(*((at(end) - 0.003, song_position(start // 240)) for end in ends)), start
    if kind == "revert":
        turns = [
            (at(dice.uniform(first, then - 50)), controller(n, dice.randrange(128)))
            for n in range(4)
        ]
        return clock.trace(*dice.sample(turns, 2), (at(then), pad_down(4))), then + 10
    pad = dice.randrange(4)
    hands = [(at(first + 7), pad_down(pad)), (at(then), pad_down(pad) if pad == 1 else pad_up(pad))]
    return clock.trace(*hands), (first // BAR + 2) * BAR if pad == 2 else then + 10


@seeds(20, 2000)
def test_random_gigs(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        files = {"a_mid": clip(dice), "b_mid": clip(dice), "a_csv": TABLE}
        performance = load(text := as_text(piece(dice)), **files)
        through = sounds((m.tick, m.data) for m in play(performance, BARS))
        kind = ("pause", "locate", "loop", "fill", "revert")[seed % 5]
        trace, since = gig(dice, kind)
        heard = sounds((m.tick, m.data) for m in follow(text, trace, **files)[0])
        ticks = [tick for tick in heard.keys() & through.keys() if since <= tick < BARS * BAR - 300]
        assert len(ticks) > 5
        for tick in sorted(ticks):
            assert heard[tick] == through[tick], (seed, kind, since, tick)
        exported = [
            (tick, bytes(message.bytes()))
            for track in Piece(performance).midi_file(BARS).tracks
            for tick, message in zip(accumulate(m.time for m in track), track, strict=True)
            if not message.is_meta
        ]
        written = sounds(sorted(exported, key=lambda each: each[0]))
        for tick in ticks:
            assert written[tick] == through[tick], (seed, "export", tick)


def values(sent, number):
    return [m.data[2] for m in sent if m.data[:2] == bytes((0xB0, number))]


PAUSE = (1.6, STOP), (1.7, CONTINUE)
PADS = (
    '[control]\nchannel = 16\nmap = [{ note = 1, hold = "f" }, { note = 2, toggle = "v.mute" }]\n'
)
HOLD = (1.4, pad_down(1)), (1.8, pad_up(1))


def test_a_fade_at_a_clips_end_is_not_heard_after_a_pause_in_its_first_bar_or_a_start():
    fading = smf(track(*note(0, 90, 60), *note(192, 90, 62), (380, cc(11, 0)), end=384))
    assert not values(
        follow(voice('clip = "a.mid"'), steady(0.7).trace(*PAUSE), a_mid=fading)[0], 11
    )
    again = steady(1.5).trace((3.49, song_position(0)))
    assert values(follow(voice('clip = "a.mid"'), again, a_mid=fading)[0], 11) == [0, 127]


def test_a_value_from_the_keyboard_stays_until_the_piece_next_sets_it():
    text = '[outputs.o]\n[keyboard]\nthru = "o"\n' + voice("steps = 1; cc = { 74 = 5 }")
    trace = steady(1.2).trace((1.3, cc(74, 99)), (1.61, song_position(4)))
    assert values(follow(text, trace)[0], 74) == [5, 99, 5]


def test_a_pause_leaves_alone_what_a_muted_voice_had_set():
    text = voice("steps = 1; cc = { 74 = 5 }") + "[scenes.base]\nsend = [{ cc = 74, value = 90 }]\n"
    trace = steady(1).trace((1.3, pad_down(2)), *PAUSE)
    assert values(follow(text + "[fills.f]\n" + PADS, trace)[0], 74) == [90, 5]


def test_a_fill_goes_back_to_what_an_earlier_scene_sent():
    text = voice("steps = 8") + "[fills.f]\nvoices.v.cc = { 74 = 5 }\n" + PADS
    text += "[scenes.base]\nsend = [{ cc = 74, value = 90 }]\n[scenes.y]\nprogram = 2\n"
    text += "[scenes.x]\nprogram = 1\nsend = [{ cc = 74, value = 70 }]\n"
    choices = (0.5, program_change(1)), (0.6, program_change(2))
    assert values(follow(text, steady(1).trace(*choices, *HOLD))[0], 74) == [90, 70, 5, 5, 70]


@pytest.mark.parametrize(
    ("later", "wanted"), [((8, 1), [8, 1]), ((0, 2), [0, 2]), ((0, 1), [0, 1])]
)
def test_a_bank_goes_whole_with_its_program(later, wanted):
    sounds = [(0, (0, 1), 5), (192, later, 6)]
    events = [
        (at, d) for at, (a, b), n in sounds for d in (cc(0, a), cc(32, b), program_change(n, 1))
    ]
    sent = play(voice('clip = "a.mid"'), a_mid=smf(track(*events, *note(0, 9, 60), end=384)))
    assert [m.data[-1] for m in sent if m.tick == 1920] == [*wanted, 6]


@pytest.mark.parametrize("number", [0, 6, 32, 96, 99, 121])
def test_a_named_controller_goes_back_whatever_its_number(number):
    text = '[outputs.o]\ncc_names = "a.csv"\n' + voice("steps = 8") + PADS
    text += (
        '[fills.f]\nvoices.v.cc = { tone = 5 }\n[scenes.base]\nsend = [{ cc = "tone", value = 90 }]'
    )
    sent, _ = follow(text, steady(1).trace(*HOLD), a_csv=f"name,cc\nTone,{number}".encode())
    assert [m.data for m in sent if m.data[0] >= 0xB0] == [cc(number, v) for v in (90, 5, 5, 90)]


def test_a_tables_range_is_that_of_a_shape_and_a_knob_and_stops_an_amount():
    table = b"name,cc,cc_min_value,cc_max_value\nWave,19,1,5\nWide,20,0,255"
    text = '[outputs.o]\ncc_names = "a.csv"\n' + voice(
        'steps = 2; cc.wave.shape = "square"; cc.wide.shape = "square"'
    )
    text += "[control]\nchannel = 16\n"
    text += 'map = [{ cc = 1, add = "v.cc.wave" }, { cc = 2, set = "v.cc.wave" }]'
    sent, _ = follow(text, steady(1.9).trace((2.5, controller(1, 127))), a_csv=table)
    assert (values(sent, 19), values(sent, 20)) == ([1, 5, 3, 5], [0, 127, 0, 127])
    assert values(follow(text, [(1, controller(2, 127))], a_csv=table)[0], 19) == [5]


def test_reset_all_controllers_puts_back_what_the_keyboard_sent_through():
    moved = [cc(1, 90), cc(11, 20), cc(7, 30), b"\xd0\x30", b"\xa0\x3c\x10"]
    text = '[outputs.o]\n[keyboard]\nthru = "o"\n' + voice("steps = 1")
    sent, _ = follow(text, [(1 + n / 9, data) for n, data in enumerate([*moved, cc(121, 0)])])
    assert [m.data for m in sent[5:]] == [b"\xa0\x3c\0", cc(1, 0), cc(11, 127), b"\xd0\0"]


@pytest.mark.parametrize(("port", "track_name"), [("other", "b"), ("synth", "scenes and keyboard")])
def test_an_export_keeps_a_controller_in_a_track_of_its_own_output(port, track_name):
    text = f'[outputs.o]\nport = "{port}"\n[outputs.p]\nport = "synth"\n'
    text += '[voices.a]\nsteps = 1\noutput = "p"\n[voices.b]\nsteps = 1\nnotes = 9\ncc = { 74 = 1 }'
    (own,) = (t for t in Piece(load(text)).midi_file(1).tracks if any(m.is_cc() for m in t))
    assert (own[0].name, own[1].name) == (track_name, "o")


@pytest.mark.parametrize(("tick", "is_over"), [(7679, False), (7680, True)])
def test_a_fade_that_has_finished_is_saved_as_the_value_where_it_stays(tick, is_over):
    fade = {"shape": "ramp", "range": [100, 0], "bars": 2, "once": True}
    performance = load(as_text({"voices": {"v": {"steps": 1, "cc": {"7": fade}}}}))
    saved = as_a_scene(LiveState(0, performance).tweaked("v", {"cc.74": 70}, 0), tick)
    assert saved["voices"] == {"v": {"cc": {"7": 0 if is_over else fade, "74": 70}}}


SONG = 'song = [{ scene = "base", bars = 1 }, { scene = "x", bars = 3 }]\n'


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (voice("steps = 1; shift = 0.5; gate = 1; restart = 1; chase = true"), [60]),
        (SONG + voice("steps = 1; bars = 2; gate = 1") + "[scenes.x]\nvoices.v.notes = 70", [60]),
        (
            SONG
            + voice("steps = 1; bars = 2; gate = 1; restart = 'never'; mute = true")
            + "[scenes.x]\nvoices.v.mute = false",
            [],
        ),
    ],
    ids=["across a restart", "across a scene", "never struck"],
)
def test_chase_strikes_what_playing_through_would_have_left_ringing(text, wanted):
    assert [m.data[1] for m in ons(play(text, 2, start=4080)) if m.tick == 4080] == wanted
