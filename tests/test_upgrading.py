"""Each step in the changelog gives back what 21e1a53 played.

Between « and » is the step, and after a | what it replaces. `RECORD` has what 21e1a53 sent.
"""

import json
import re

import pytest

from tests.support.clocks import CONTINUE, STOP, steady
from tests.support.midi import controller, pad_down, pad_up
from tests.support.music import ROOT, follow

RECORD = ROOT / "tests/released/21e1a53/upgrading.json"
SONG = 'song = [{ scene = "base", bars = 1 }, { scene = "x", bars = 2 }]\n'
PAD = 'control = { channel = 16, map = [{ note = 1, %s = "f" }, { cc = 2, set = "v.%s" }] }\n'
PRESS = [(1.5, pad_down(1)), (4.1, pad_up(1))]
FILES = {
    "t_csv": b"name,cc,cc_max_value\nGlide,66\nWave,19,5\n",
}
CASES = {
    "a section's new music": (
        SONG + 'voices.v = { steps = 1«, restart = "never"» }\nscenes.x.voices.v.notes = [1, 2, 3]',
        [],
    ),
    "a voice that enters": (
        SONG + "scenes.x.voices.v.mute = false\n"
        'voices.v = { steps = 1, mute = true, notes = [1, 2, 3]«, restart = "never"» }',
        [],
    ),
    "a section's progression": (
        SONG + 'key = "C"\nvoices.v = { steps = 1, degrees = 1 }\n'
        'scenes.x.progression = { degrees = [1, 4, 5]«, restart = "never"» }',
        [],
    ),
    "a fired fill": (
        PAD % ("fire", "gate") + 'voices.v = { steps = 1«, restart = "never"» }\n'
        "fills.f.voices.v = { steps = 2, notes = [1, 2, 3] }",
        PRESS,
    ),
    "once in a scene": (
        SONG + 'voices.v.steps = 1\nscenes.x.voices.v = { once = true«, restart = "never"» }',
        [],
    ),
    "a voice that waits for any fill": (
        PAD % ("fire", "gate") + 'voices.w = { steps = 2, restart = "fill", once = true }\n'
        "voices.v = { steps = 1, notes = 1 }\nfills.f.voices = { v.notes = 2«, w = {}» }",
        PRESS,
    ),
    "accents from the meter": ('voices.v = { steps = 4, pattern = "«X|x»xXx" }', []),
    "X beside a list": (
        'voices.v = { steps = 4, pattern = "xx«x|X»x", velocity = [9, 50], accent = 9 }',
        [],
    ),
    "a soft accent": ("voices.v = { steps = 2, velocity = 5«, accent = 24» }", []),
    "a tie": ('voices.v = { steps = 5, pattern = "«[»x«]»__.x", swing = 60 }', []),
    "a drone": (
        "voices.v = { steps = 1, bars = 2, gate = 1«, chase = false» }",
        [(1.99, STOP), (1.995, CONTINUE)],
    ),
    "a fill over a knob": (
        PAD % ("hold", "notes") + "voices.v.steps = 2\n"
        "fills.f = { voices.v.notes = 9«, over_knobs = false» }",
        [(1.2, controller(2, 50)), *PRESS],
    ),
    "a knob on hits": (
        'voices.v.steps = 5\ncontrol.map = [{ cc = 2, set = "v.hits"«, range = [0, 16]» }]',
        [(0.5, controller(2, 24))],
    ),
    "a pad on channel 10": (
        'voices.v.steps = 2\ncontrol.map = [{ note = 1, toggle = "v.mute"«, channel = 10» }]',
        [(2.5, pad_down(1, channel=10))],
    ),
    "keys on channel 10": (
        'voices.v = { steps = 2, keys = "transpose" }\n[keyboard]\n«channel = 10»',
        [(2.5, pad_down(50, channel=10))],
    ),
    "a table's range": (
        'outputs.o.cc_names = "t.csv"\n'
        'voices.v = { steps = 3, cc.wave = { shape = "ramp"«, range = [0, 127]» } }',
        [],
    ),
    "a pedal's number": (
        'outputs.o = { cc_names = "t.csv"«, pedals = [64, 66]» }\n'
        "voices.v = { steps = 1, cc.66 = 99 }",
        [],
    ),
}


def sent(text, hands):
    messages, _ = follow(text, steady(2.9).trace(*hands), **FILES)
    return " ".join(f"{each.tick}:{each.data.hex()}" for each in messages)


def without_the_step(text):
    return re.sub(r"«[^|»]*\|?([^»]*)»", r"\1", text)


@pytest.mark.parametrize("name", CASES)
def test_the_step_gives_the_old_notes_back(name):
    (text, hands), old = CASES[name], json.loads(RECORD.read_text())[name]
    assert sent(without_the_step(text), hands) != old
    assert sent(re.sub(r"«([^|»]*)[^»]*»", r"\1", text), hands) == old
