"""`select`, `values`, and recording a pattern."""

import random
from collections import Counter

import pytest

from subclockd.errors import InputError
from subclockd.files.performance.writing import scene_text
from subclockd.score.live import storing
from subclockd.score.live.saving import as_a_scene
from tests.support.clocks import steady
from tests.support.music import ROOT, follow, load, ons, play, steered

TWO = "[voices.a]\nsteps = 4\nvelocity = 20\n[voices.b]\nsteps = 8\nvelocity = 100\nnotes = 70\n"
SELECT = '{ note = 1, select = 1 }, { note = 2, select = "b" }'


def mapped(voices, *mappings, control=""):
    rack = f"[keyboard]\nchannel = 1\n[control]\nchannel = 16\n{control}\n"
    return f"{voices}{rack}map = [{', '.join(mappings)}]\n"


def pad(number, velocity=127):
    return bytes((0x9F, number, velocity))


def knob(value, number=1):
    return bytes((0xBF, number, value))


def state_after(text, *messages):
    arrivals = [(1.1 + n / 20, data) for n, data in enumerate(messages)]
    return follow(text, steady(1).trace(*arrivals))[1].arrangement.current


def test_a_knob_serves_the_selected_voice_once_it_has_passed_its_value():
    text = mapped(TWO, SELECT, '{ cc = 1, set = "selected.velocity" }')
    moves = [knob(50), pad(2), knob(51), knob(90)]
    assert state_after(text, *moves).by_hand.tweaks == {"a": {"velocity": 51}}
    passed = state_after(text, *moves, knob(110), knob(0))
    assert passed.by_hand.tweaks == {"a": {"velocity": 51}, "b": {"velocity": 1}}
    assert storing.restored(storing.stored(passed), passed.performance).selected_voice == "b"
    assert state_after(text, *moves, pad(1), knob(91)).by_hand.tweaks == {"a": {"velocity": 51}}


@pytest.mark.parametrize(
    ("own", "mapping", "message", "wanted"),
    [
        ("", 'set = "selected.velocity", relative = true', 2, {"velocity": 102}),
        ("gate = [0.2, 0.9]", 'set = "selected.gate"', 127, {"gate": 1.0}),
        ("", 'set = "selected.steps", range = [1, 4]', 0, {"steps": 1}),
        ("", 'set = "selected.rate", values = ["1/8", "1/20"]', 64, {"rate": "1/20"}),
        ("", 'set = "selected.direction", values = ["forward", "random"]', 127, None),
        ("", 'set = "selected.when", values = ["a", "b"]', 127, None),
    ],
)
def test_when_such_a_knob_acts_at_once(own, mapping, message, wanted):
    text = mapped(f"{TWO}{own}\n", SELECT, f"{{ cc = 1, {mapping} }}")
    assert state_after(text, pad(2), knob(message)).by_hand.tweaks.get("b") == wanted


def test_pads_and_their_lights_follow_the_selection():
    pads = '{ note = 3, toggle = "selected.mute" }, { note = 4, action = "revert" }'
    text = mapped(
        TWO, SELECT, pads, '{ cc = 1, set = "selected.velocity" }', control="feedback = true"
    )
    arrivals = [(1.1 + n / 10, pad(each)) for n, each in enumerate((3, 2, 4))]
    sent, engine = follow(text, steady(1).trace(*arrivals))
    shown = {
        each.data[:2]: each.data[2] for each in sent if each.data[0] & 15 == 15 and each.seconds < 2
    }
    assert shown == {pad(1)[:2]: 0, pad(2)[:2]: 127, pad(3)[:2]: 0, pad(4)[:2]: 0, knob(0)[:2]: 100}
    assert engine.arrangement.current.by_hand.tweaks == {"a": {"mute": True}}
    assert engine.arrangement.current.selected_voice == "b"


def test_a_voice_that_is_called_selected_keeps_its_name():
    text = mapped(TWO.replace("voices.b", "voices.selected"), '{ cc = 1, set = "selected.steps" }')
    assert state_after(text, knob(0)).by_hand.tweaks == {"selected": {"steps": 1}}


def test_values_share_the_travel_and_an_encoder_moves_one_a_click():
    patterns = 'set = "a.pattern", values = ["x.", "xx.", "x..", "xxx."]'
    text = mapped(TWO, f"{{ cc = 1, {patterns} }}", f"{{ cc = 2, relative = true, {patterns} }}")
    found = [state_after(text, knob(n)).by_hand.tweaks["a"]["pattern"] for n in (0, 31, 32, 96)]
    assert found == ["x.", "x.", "xx.", "xxx."]
    assert state_after(text, *[knob(1, 2)] * 3).by_hand.tweaks["a"]["pattern"] == "x.."


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("note = 1, select = 3", "places run from 1 to 2"),
        ('cc = 1, set = "a.rate", values = ["1/8", "8"]', r'values\[2\] = "8": must be a share'),
        ('cc = 1, set = "a.steps", values = [1, 0]', r"values\[2\]"),
        ('cc = 1, set = "a.steps", values = [1]', "2 to 128"),
        ('cc = 1, set = "a.steps", values = [1, 2], range = [1, 2]', "instead of range"),
        ('cc = 1, add = "a.steps", values = [1, 2]', "only goes with set"),
        ('cc = 1, set = "selected.stpes"', 'did you mean "steps"'),
        ('note = 1, record = ["a.pattern", "b.notes"]', "records one voice"),
        ('note = 1, record = "a.swing"', "cannot be recorded"),
        ('note = 1, record = "c.pattern"', "list of steps cannot record"),
    ],
)
def test_what_is_refused(mapping, words):
    voices = TWO + ("[voices.c]\nsteps = [3, 4]\n" if "c." in mapping else "")
    with pytest.raises(InputError, match=words):
        load(mapped(voices, f"{{ {mapping} }}"))


RECORD = '{ note = 9, record = ["v.pattern", "v.notes", "v.velocity", "v.gate"] }'


def recorded(keys, strokes, jitter=0, bars=8, until=None):
    """Each stroke is a tick and a pitch, held for 100 ticks. Return the file, notes and state."""
    text, master = mapped(f"[voices.v]\n{keys}\n", RECORD), steady(bars)
    dice, first = random.Random(jitter), master.pulses[0]

    def at(tick):
        return first + tick / 1920

    end = until or max(tick for tick, _ in strokes) + 110
    played = [(at(1), pad(9)), (at(end), pad(9, 0))]
    for tick, pitch in strokes:
        played += [(at(tick), bytes((0x90, pitch, 80))), (at(tick + 100), bytes((0x80, pitch, 0)))]
    rough = [
        (t + dice.uniform(-jitter, jitter) * (data == b"\xf8"), data)
        for t, data in master.trace(*played)
    ]
    sent, engine = follow(text, sorted(rough, key=lambda each: each[0]))
    return (
        text,
        [(e.tick, e.data[1]) for e in ons(sent) if e.tick > end + 100],
        engine.arrangement.current,
    )


@pytest.mark.parametrize("swing", [50, 62])
@pytest.mark.parametrize("steps", range(3, 17))
def test_a_rhythm_tapped_roughly_comes_back_on_the_steps_that_were_meant(steps, swing):
    dice, keys = random.Random(steps), f"steps = {steps}\nswing = {swing}\n"
    grid = [each.tick for each in ons(play(load(f"[voices.v]\n{keys}"), 9))]
    meant = [
        steps + dice.randrange(steps),
        *dice.sample(range(steps, 3 * steps), steps),
        3 * steps - 1,
    ]
    pitches = {step: dice.randrange(40, 80) for step in sorted(meant)}
    strokes = [(grid[n] + dice.uniform(-0.3, 0.3) * 3840 / steps, p) for n, p in pitches.items()]
    in_the_way = "hits = 1\nrotate = 1\noffset = 2\ntranspose = 3\ndirection = 'backward'"
    text, heard, state = recorded(keys + in_the_way, strokes, jitter=0.001)
    wanted = [(grid[n + lap * 2 * steps], p) for lap in range(1, 4) for n, p in pitches.items()]
    in_bars_5_to_7 = [each for each in wanted if 4 * 3840 <= each[0] < 7 * 3840]
    assert [each for each in heard if 4 * 3840 <= each[0] < 7 * 3840] == in_bars_5_to_7
    song = 'song = [{ scene = "s", bars = 8 }]\n'
    saved = play(load(song + text + scene_text("s", as_a_scene(state, 0))), 7)
    assert [(e.tick, e.data[1]) for e in ons(saved) if e.tick >= 4 * 3840] == in_bars_5_to_7


@pytest.mark.parametrize(
    ("keys", "strokes", "wanted"),
    [
        ("steps = 4", [(3840, 1), (5760, 2), (7700, 3)], {"pattern": "x.x.", "notes": [1, 2]}),
        ("steps = 4", [(3800, 1), (3900, 5)], {"pattern": "x...", "notes": ["1 5"], "gate": [0.1]}),
        ("steps = 2", [(3840, 1), (9600, 2)], {"pattern": ".xx.", "notes": [2, 1]}),
        ('steps = 2\nlanes = "step"', [(1920, 7)], {"pattern": ".x", "notes": [7, 7]}),
        ('steps = 3\nrate = "1/4"', [(960, 1), (4800, 2)], {"pattern": "..x", "notes": [2]}),
        ("steps = 3\nbeats = 3\nrestart = 1", [(3800, 1), (4800, 2)], {"pattern": "xx."}),
        ("steps = 4\naccelerate = 4\nshift = 1", [(1500, 1)], {"pattern": "x..."}),
    ],
)
def test_what_a_take_is(keys, strokes, wanted):
    tweaks = recorded(keys, strokes)[2].by_hand.tweaks["v"]
    assert {key: tweaks[key] for key in wanted} == wanted


def test_with_no_key_struck_nothing_changes():
    assert not recorded("steps = 4\nhits = 2", [], until=4000)[2].by_hand.tweaks


def test_a_piece_is_made_from_the_blank_instrument_and_recalled_from_pads():
    text = (ROOT / "config/blank.toml").read_text()

    def bar(number, share=0.0):
        return 1 + 2 * (number - 1 + share)

    def sweep(cc, start, first, last):
        way = 1 if last > first else -1
        return [(start + n / 500, knob(v, cc)) for n, v in enumerate(range(first, last + way, way))]

    def heard(sent, first):
        ticks = range(3840 * (first - 1), 3840 * (first + 1))
        return sorted(
            (e.tick % 7680, e.voice, e.data) for e in ons(sent) if e.voice and e.tick in ticks
        )

    saved = []

    def save(engine, now):
        saved.append(as_a_scene(*engine.presses.to_save_as_a_scene(now)))

    tune = [
        (bar(3, at), bytes((0x90, pitch, 90))) for at, pitch in ((0.01, 62), (0.3, 65), (0.7, 69))
    ]
    hands = [*sweep(21, bar(1), 0, 32), (bar(1, 0.5), pad(38)), *sweep(21, bar(1, 0.6), 32, 0)]
    hands += [*sweep(21, bar(2), 0, 127), *sweep(28, bar(2, 0.3), 0, 40), (bar(2, 0.7), pad(39))]
    hands += [(bar(2, 0.9), pad(41)), *tune, (bar(3, 0.9), pad(41, 0)), (bar(4, 0.5), save)]
    hands += [
        (bar(7, 0.1), pad(37)),
        *sweep(21, bar(7, 0.2), 127, 0),
        *sweep(21, bar(7, 0.5), 0, 90),
    ]
    hands += [*sweep(27, bar(7, 0.7), 60, 110), (bar(8, 0.9), save)]
    made, _ = steered(text, steady(10).trace(*hands))
    first, second = heard(made, 5), heard(made, 9)
    assert Counter(name for _, name, _ in first) == {"kick": 8, "bass": 24, "lead": 6}
    assert Counter(name for _, name, _ in second)["hats"] == 22
    text += scene_text("saved-1", saved[0]) + scene_text("saved-2", saved[1])
    again, _ = follow(text, steady(6).trace((bar(2, 0.5), pad(46)), (bar(4, 0.5), pad(45))))
    assert (heard(again, 1), heard(again, 3), heard(again, 5)) == ([], second, first)
