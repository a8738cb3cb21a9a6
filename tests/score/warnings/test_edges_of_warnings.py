"""Each warning's edges: the last file that gets it, and the first that does not."""

import pytest

from subclockd.score.warnings.piece import file_warnings, set_warnings
from tests.support.music import load, voice


def warnings(text, **files):
    return [str(each) for each in file_warnings(load(text, **files))]


def assert_only(words, found):
    assert len(found) == (1 if words else 0), found
    assert all(words in each for each in found)


def pattern(length):
    return f'pattern = "{("x.." * length)[:length]}"'


VOICES = [
    ("steps = 16; shift = 0.124", "nudge = 30"),
    ("steps = 16; shift = 0.125", None),
    ("steps = 4; shift = 0.0625", "nudge = 60"),
    ("steps = 4; shift = 0.064", None),
    ("steps = 2; shift = 4", None),
    ("steps = 2; shift = 5", "nudge = 5"),
    ("steps = 8; shift = 8", None),
    ("steps = 8; shift = -9", "nudge = -9"),
    ("steps = 7; shift = 240", "nudge = 240"),
    ("steps = 7; shift = 241", None),
    ("steps = 8; shift = 16", "nudge = 16"),
    ("steps = 8; shift = 17; notes = [60, 62]", "nudge = 17"),
    ("steps = 8; shift = 17; once = true", None),
    ('steps = 3; beats = "3/4"; swing = 60', "groove = 60"),
    ('steps = 3; beats = "3/4"; swing = 51', "groove = 51"),
    ('steps = 3; beats = "3/4"', None),
    ('steps = 3; beats = "3/2"; swing = 60', None),
    ('steps = 2; beats = "1/2"; swing = 60', None),
    ("steps = 4; beats = 1; swing = 60", None),
    ('steps = 1; beats = "1/4"; swing = 60', "moves no note"),
    (f"steps = 8; {pattern(9)}", "a mark may be too many"),
    (f"steps = 8; {pattern(7)}", "a dot may be missing"),
    (f"steps = 8; {pattern(17)}", "a mark may be too many"),
    (f"steps = 12; {pattern(11)}", "has 11 steps, so it slips by one against the 12"),
    (f"steps = 8; {pattern(10)}", None),
    (f"steps = 8; {pattern(1)}", None),
    (f"steps = 4; {pattern(5)}", None),
    (f"steps = 10; {pattern(9)}", None),
    (f'steps = 8; rate = "1/16"; {pattern(9)}', None),
    ('steps = 8; notes = "60 62 64 66 80"', "write [60, 62, 64, 66, 80]"),
    ('steps = 8; notes = "60 62 64 66"', None),
    ('steps = 8; notes = "60 62 64 70 80"', None),
    ('steps = 8; notes = "60 62 64 66 75 80"', None),
    ('steps = 8; notes = "60 63 66 69 72"', None),
    ('steps = 8; notes = "C3 G3 C3 G4 C5"', 'write ["C3", "G3", "C3", "G4", "C5"]'),
    ('steps = 8; channel = 10; notes = "36 37 38 39 40"', None),
    ('steps = 8; key = "C"; degrees = "-1 0 1 2 3"', "write [-1, 0, 1, 2, 3]"),
    ('steps = 8; key = "C"; degrees = "1 3 5 7 9"', None),
    ("steps = 3; hits = 1; gate = [1, 1, 1]", "give 1,"),
    ("steps = 3; hits = 0; gate = [1, 1, 1]", None),
    ("steps = 3; hits = 2; gate = [1, 1]", None),
    ('steps = 3; hits = 2; gate = [1, 1, 1]; lanes = "step"', None),
    ("steps = 3; hits = 2; notes = [60, 62, 64]", None),
    ('steps = 3; pattern = "xx."; notes = [60, 62, 64]', "v.notes = [60, 62, 64]: has a value"),
    ('steps = 3; pattern = "xx."; key = "C"; degrees = [1, 2, 3]', "v.degrees = [1, 2, 3]: has"),
    ('steps = 6; pattern = "xx."; gate = [1, 1, 1]', None),
    ("steps = 4; gate = 20", "for 20%, write 0.2"),
    ("steps = 4; gate = [0.5, 100]", "for 100%, write 1"),
    ('steps = 4; gate = { shape = "ramp", range = [1, 80] }', "for 80%, write 0.8"),
    ("steps = 4; gate = [19, 101, 64]", None),
    ('steps = 4; key = "C"; notes = [0, 15]', "write degrees"),
    ('steps = 4; key = "C"; notes = [0, 16]', None),
    ("steps = 4; notes = [0, 15]", None),
    ("steps = 4; octaves = 2", 'add keys = "arpeggio"'),
    ('steps = 4; octaves = 2; keys = "arpeggio"', None),
    ('steps = 4; key_range = ["C2", "C3"]', "ignores the keyboard"),
    ('steps = 4; key_range = ["C2", "C3"]; keys = "root"', None),
    ("steps = 2; hits = 1; swing = 60", "swing = 60: moves no note"),
    ("steps = 2; hits = 1; swing = 60.5", "swing = 60.5: moves no note"),
    ("steps = 2; hits = 1; swing = 60; ratchet = 2", None),
    ('steps = 2; pattern = "[xx]."; swing = 60', None),
    ('steps = 2; pattern = "x.."; swing = 60', None),
    ("steps = 1; swing = 60; ratchet = 2", "moves no note"),
    ('steps = "beats"; swing = 60', None),
    ('steps = 3; pattern = "x_."; rotate = 3', "changes nothing"),
    ('steps = 3; pattern = "x_."; rotate = 1', None),
    ('steps = 1; velocity = { shape = "ramp" }', "flat line"),
    ('steps = 2; velocity = { shape = "ramp" }', None),
    ('steps = 1; velocity = { shape = "ramp", bars = 4 }', None),
    ('steps = 1; pattern = "[xx]"; velocity = { shape = "ramp" }', None),
]


@pytest.mark.parametrize(("keys", "words"), VOICES)
def test_a_voice(keys, words):
    assert_only(words, warnings(voice(keys)))


FOUR = voice("steps = 4")
DEGREES = 'key = "C"\n' + voice("steps = 4; degrees = 1")
FILTER = "[fills.f]\nvoices.v.cc.74 = 0\n"
RACK = '[outputs.a]\nport = "X"\n[outputs.b]\nport = "%s"\n'
OTHER = '[voices.w]\nsteps = 4\noutput = "b"\ncc.74 = 9\n'
OWN_CLOCK = '[clock]\nsource = "internal"\ninput = "TR"\n'


def mapped(*mappings):
    return f"[control]\nmap = [{', '.join(f'{{ {each} }}' for each in mappings)}]\n"


FILES = [
    (FOUR + FILTER, "such as { cc = 74, value = 64 }"),
    (FOUR + "channel = 2\n" + FILTER, "such as { cc = 74, value = 64, channel = 2 }"),
    (RACK % "Y" + FOUR + OTHER + FILTER, 'such as { cc = 74, value = 64, output = "a" }'),
    (RACK % "X" + FOUR + OTHER + FILTER, None),
    (FOUR + "cc.74 = 9\n" + FILTER, None),
    (FOUR + FILTER + "[scenes.base]\nsend = [{ cc = 74, value = 1 }]\n[scenes.x]\n", None),
    (FOUR + FILTER + "[scenes.x]\nsend = [{ cc = 74, value = 1 }]\n", "fills.f.voices.v.cc"),
    (FOUR + FILTER.replace("74", "64"), None),
    (FOUR + mapped('cc = 1, set = "v.cc.74"'), "control.map[1]: controller 74"),
    (FOUR + mapped('cc = 1, add = "v.cc.74"'), None),
    (FOUR + "[scenes.x]\nvoices.v.cc.74 = 0\n" + mapped('cc = 1, hold = "x"'), "controller 74"),
    (FOUR + "[scenes.x]\nvoices.v.cc.74 = 0\n" + mapped('cc = 1, scene = "x"'), None),
    (FOUR + "[scenes.x]\nsend = [{ cc = 7, value = 0 }]\n" + mapped('cc = 1, hold = "x"'), " 7 "),
    (FOUR + "[fills.f]\nvoices.v.gate = 1\n" + mapped('cc = 1, add = "v.gate"'), None),
    (FOUR + "[scenes.x]\n" + mapped('cc = 1, scene = "x"', 'cc = 1, scene = "base"'), '"x"'),
    (FOUR + "[scenes.x]\n" + mapped('cc = 1, scene = "x"', 'cc = 2, scene = "base"'), None),
    (FOUR + "rotate = 1\n" + mapped('cc = 1, set = "v.hits"'), None),
    (FOUR + "rotate = 1\n" + mapped('cc = 1, set = "v.gate"'), "changes nothing"),
    (FOUR + "[scenes.x]\nvoices.v.gate = 50\n", "scenes.x.voices.v.gate = 50"),
    (FOUR + "octaves = 2\n" + '[scenes.x]\nvoices.v.keys = "arpeggio"\n', None),
    (OWN_CLOCK + FOUR + 'keys = "root"\n', None),
    (OWN_CLOCK + FOUR + 'keys = "root"\n[keyboard]\ninput = "Keys"\n', "its clock is ignored"),
    (OWN_CLOCK + FOUR + '[keyboard]\nthru = "main"\n', None),
    ("progression = [1, 4]\n" + FOUR, "no voice uses it"),
    ("progression = [1, 4]\n" + DEGREES, None),
    ("progression = [1, 4]\n" + DEGREES + "progression = [2]\n", "no voice uses it"),
]


@pytest.mark.parametrize(("text", "words"), FILES)
def test_a_file(text, words):
    assert_only(words, warnings(text))


@pytest.mark.parametrize(
    ("rack", "time", "words"),
    [
        ("", "7/8", "bars of different lengths"),
        ("", "2/2", None),
        ('[clock]\nmeter = "4/4"', "7/8", None),
        ('[clock]\nsource = "internal"', "7/8", None),
    ],
)
def test_a_set(rack, time, words):
    pieces = {"a_toml": FOUR.encode(), "b_toml": f'{FOUR}[meter]\ntime = "{time}"'.encode()}
    first = load(f'setlist = ["a.toml", "b.toml"]\n{rack}', **pieces)
    assert_only(words, [str(each) for each in set_warnings(first)])
