"""What a knob's position means, and what a mapping or a command may name."""

import pytest

from subclockd.errors import InputError
from subclockd.score.compiling.knob_builder import adding_knob, checked_amount, default_knob
from subclockd.score.controls.knob import KNOB_RANGES, Knob
from subclockd.score.controls.mappings import job_of
from tests.support.music import load, voice
from tests.support.smf import note, smf, track

PIECE = (
    "[outputs.o]\nclock = true\n[outputs.quiet]\n"
    + voice("steps = 6")
    + "[scenes.x]\n[fills.f]\nbars = 2\n"
)


def job(mapping, piece=PIECE):
    return load(f"{piece}[control]\nmap = [{{ {mapping} }}]").controls.mappings[0].job


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("grid", {0: 24, 63: 24, 64: 960, 127: 960}),
        ("beats", {0: 1, 2: 1, 3: 1.25, 64: 4.5, 122: 7.75, 127: 8}),
        ("bpm", {0: 60, 1: 61, 64: 124, 127: 187}),
        ("steps", {0: 1, 4: 1, 5: 2, 122: 15, 123: 16}),
        ("chance", {0: 0, 1: 1 / 127, 126: 126 / 127, 127: 1}),
    ],
)
def test_a_knob_runs_over_its_range(key, values):
    knob = default_knob("v", key)
    assert {position: knob.value(position) for position in values} == pytest.approx(values)


def test_a_knob_on_beats_keeps_its_ends_and_never_reaches_nothing():
    knob = Knob("v", "beats", 0.1, 1.1)
    assert [knob.value(position) for position in (0, 1, 126, 127)] == [0.1, 0.25, 1, 1.1]


@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize("ends", [(-1.0, 1.0), (9.0, 2.0)])
def test_position_is_the_inverse_of_value(ends, adds):
    knob = Knob("v", "gate", *ends, adds=adds)
    assert [knob.position(knob.value(each)) for each in range(128)] == list(range(128))
    assert {knob.position(-99), knob.position(99)} == {0, 127}
    assert Knob("v", "gate", 1.0, 1.0).position(1.0) == 0


@pytest.mark.parametrize(
    ("relative", "clicks"),
    [
        (True, [0, 1, 63, 0, -63, -1]),
        ("offset", [0, -63, -1, 0, 1, 63]),
        ("signed", [0, 1, 63, 0, -1, -63]),
    ],
)
def test_each_kind_of_encoder(relative, clicks):
    knob = Knob("v", "steps", 1, 16, relative)
    assert [knob.clicks(message) for message in (0, 1, 63, 64, 65, 127)] == clicks


@pytest.mark.parametrize(
    ("key", "value", "clicks", "turned"),
    [
        ("steps", 4, 3, 7),
        ("steps", 20, 1, 20),
        ("steps", 20, -1, 19),
        ("grid", 24, 1, 960),
        ("beats", 2, -3, 1.25),
        ("bpm", 120.5, 2, 122.5),
        ("latency_ms", 1, 3, 1.75),
        ("swing", 50, 2, 50 + 50 / 127),
    ],
)
def test_what_a_click_is_worth(key, value, clicks, turned):
    assert default_knob("v", key).turned(value, clicks) == pytest.approx(turned)
    backwards = Knob("v", key, *reversed(KNOB_RANGES[key]))
    assert backwards.turned(value, -clicks) == pytest.approx(turned)


@pytest.mark.parametrize(
    ("keys", "key", "reading"),
    [
        ("steps = 8", "rate", 3),
        ("steps = 12", "rate", 4),
        ('steps = "beats"', "rate", 1),
        ('steps = 3; rate = "1/32"', "rate", 7),
        ('steps = 4; grid = "exact"', "grid", 960),
        ("steps = 4; bars = 2", "beats", 8),
        ("steps = 4", "channel", 1),
        ("steps = 4", "groove", 50),
        ('steps = 4; nudge = { shape = "random" }', "nudge", 0),
        ("steps = 7", "hits", 7),
        ('steps = "beats"', "hits", 0),
        ('steps = 4; notes = "G4 D4"; transpose = 5', "notes", 62),
        ('steps = 4; notes = "D4"', "accent_note", 62),
        ("steps = 4; velocity = [30, 90]", "velocity", 30),
    ],
)
def test_where_a_knob_stands_on_a_key_that_is_no_plain_number(keys, key, reading):
    assert default_knob("v", key).reading(load(voice(keys)).voices["v"]) == reading


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ('set = "v.steps", wait = "beat"', "sets v.steps, 1 to 16, on the next beat"),
        ('set = "v.hits", wait = 1', "sets v.hits, 0 to 6, on the next bar line"),
        ('set = "v.rate", wait = 2', "sets v.rate, 1/2 to 1/32, on the next of every 2 bar lines"),
        ('set = ["v.hits", "v.gate"]', "sets v.hits, 0 to 6; v.gate, 0.05 to 1"),
        ('set = ["v.hits"], range = [1, 3]', "sets v.hits, 1 to 3"),
        ('set = "clock.bpm", relative = true', "turns clock.bpm, 60 to 187"),
        ('add = "v.notes"', "adds to v.notes, -12 to 12"),
        ('add = "v.degrees"', "adds to v.degrees, -7 to 7"),
        ('add = "v.hits"', "adds to v.hits, -3 to 3"),
        ('add = "v.gate"', "adds to v.gate, -0.475 to 0.475"),
        ('toggle = "f"', "latches f"),
        ('fire = "f", land = 2', "f, to end on the next of every 2 bar lines"),
        ('record = "v", steps = true', "v, and its steps"),
    ],
)
def test_a_mapping_in_words(mapping, words):
    assert job_of(job(f"cc = 1, {mapping}")).endswith(words)


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ('add = "v.bars"', '.add = "v.bars": a knob cannot add to'),
        ('add = "clock.bpm"', '.add = "clock.bpm": a knob cannot add to'),
        (
            'add = "v.cc"',
            "it can add to notes, degrees, steps, hits, velocity, gate, ratchet, chance,",
        ),
        ('add = "v"', 'such as "v.velocity"'),
        ('add = "v.notes", range = [0, 0.5]', "notes takes only whole amounts"),
        ('set = "V"', '.set = "V": must be a voice and a key, such as "v.steps"'),
        ('set = "v.mute"', 'cannot set "mute"; use toggle; it can set steps, bars'),
        ('set = "v.cc"', 'cannot set "cc"; it can set'),
        ('set = "v.gat"', '"gate"'),
        ('set = "v.bpm"', 'write "clock.bpm"'),
        ('set = "v.rate", range = [0, 1]', "leave range out"),
        ('set = "v.steps", range = [0, 4]', "v.steps = 0: must be"),
        ('toggle = "v"', 'such as "v.mute"'),
        ('toggle = "v.gate"', "only a mute or a clock can be toggled"),
        ('toggle = "outputs.quiet.clock"', "add clock = true under [outputs.quiet]"),
        ('toggle = "g"', 'fill "g"'),
        ('scene = "f"', "that is a fill"),
        ('hold = "g"', "fill or scene"),
        ('fire = "f", land = 1', "is less than the fill's 2 bars"),
        ('fire = "f", land = 2, wait = 4', "cannot go with wait"),
        ('hold = "f", land = 2', "only goes with fire"),
        ('hold = "f", relative = true', "only goes with cc, and set or add"),
        ('hold = "f", steps = true', "only goes with record"),
        ('set = "v.gate", latching = true', "is for a button"),
        ('set = "v.gate", light = [0, 1]', "is for a pad"),
        ('action = "panic", wait = 2', "panic is always at once"),
    ],
)
def test_a_mapping_that_is_refused(mapping, words):
    with pytest.raises(InputError) as refusal:
        job(f"cc = 1, {mapping}")
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("action", "given", "targets"),
    [
        ("toggle", ["F"], ("F",)),
        ("toggle", ["v", "v.mute"], ("v.mute", "v.mute")),
        ("toggle", ["outputs.o.clock"], ("outputs.o.clock",)),
        ("mute", ["f"], ("f.mute",)),
        ("solo", [""], ()),
        ("scene", [""], ("",)),
        ("panic", ["v"], ()),
    ],
)
def test_a_commands_words_become_targets(action, given, targets):
    assert load(PIECE).names.typed(action, given) == targets


def test_an_amount_has_limits():
    knob = adding_knob("v", "notes", load(PIECE).names)
    assert repr(checked_amount(knob, -4096.0)) == "-4096"
    for amount in (4097, True, "1", float("nan")):
        with pytest.raises(ValueError, match="an amount is a number"):
            checked_amount(knob, amount)


def test_a_knob_adds_up_to_an_octave_of_the_voices_own_scale():
    piece = voice('steps = 4; key = "C minor pentatonic"; degrees = 1')
    assert job('cc = 1, add = "v.degrees"', piece).high == 5


@pytest.mark.parametrize("target", ['set = "c.hits"', 'add = "c.hits"'])
def test_a_knob_on_a_key_that_needs_steps_is_refused_for_a_clip(target):
    text = f'[voices.c]\nclip = "a.mid"\n[control]\nmap = [{{ cc = 1, {target} }}]'
    with pytest.raises(InputError, match="hits is only for a voice with steps"):
        load(text, a_mid=smf(track(*note(0, 48, 60), end=384)))
