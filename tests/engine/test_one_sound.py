"""A key sounds the same wherever it comes from: the file, a scene, a fill, a knob or the page."""

import pytest

from subclockd.files.performance.writing import toml_value
from subclockd.score.controls.mappings import Button
from subclockd.score.live.changes import Audition
from subclockd.score.live.drafts import checked_table
from subclockd.score.model.voice import USES
from subclockd.score.voices.context import CLIP_KEYS, merged
from tests.support.clocks import steady
from tests.support.music import steered
from tests.support.random_pieces import FILES
from tests.support.smf import scale, smf, track

TUNE = {"steps": 7, "pattern": "xx.xx", "degrees": [1, 3, 4]}
CLIP = {"clip": "riff.mid"}
# For each key, a value that changes the sound, and the voice that it changes.
EXAMPLES = {
    "steps": (5, TUNE),
    "bars": (2, TUNE),
    "beats": ("5/3", TUNE),
    "rate": ("1/8t", TUNE),
    "accelerate": ([3, "1/2"], TUNE),
    "restart": (1, TUNE),
    "once": (True, TUNE),
    "grid": (24, TUNE),
    "output": ("p", TUNE),
    "channel": (3, TUNE),
    "notes": (["C2", "E2 G2"], TUNE),
    "key": ("F# dorian", TUNE),
    "degrees": ({"shape": "ramp", "range": [1, 5]}, TUNE),
    "progression": ([1, 4], TUNE),
    "keys": ("root", TUNE),
    "key_range": ([0, 64], TUNE | {"keys": "arpeggio"}),
    "latch": (False, TUNE),
    "direction": ("random", TUNE),
    "lanes": ("step", TUNE),
    "octaves": (2, TUNE | {"keys": "arpeggio"}),
    "velocity": ([30, 90], TUNE),
    "accent": (7, TUNE),
    "accent_note": (90, TUNE),
    "gate": (1.2, TUNE),
    "pattern": ("X_[xx].", TUNE),
    "hits": (3, TUNE),
    "rotate": (1, TUNE),
    "offset": ({"every": 1, "by": 2}, TUNE),
    "shift": (0.25, TUNE),
    "nudge": (-200, TUNE),
    "groove": (70.0, TUNE),
    "swing": (66, TUNE),
    "ratchet": ([1, 3], TUNE),
    "chance": (0.5, TUNE),
    "when": ("1:2", TUNE),
    "loop": (1, TUNE | {"chance": 0.5}),
    "evolve": (0.3, TUNE | {"chance": 0.5}),
    "cc": ({"74": [3, 99]}, TUNE),
    "fold": (["C2", "C3"], TUNE),
    "transpose": (5, TUNE),
    "chase": (True, TUNE | {"gate": 3}),
    "mute": (True, TUNE),
    "clip": ("long.mid", CLIP),
    "track": (2, {"clip": "two.mid"}),
    "markers": ("slow.beats", CLIP),
    "quantize": ("1/2t", CLIP),
    "length": (3, CLIP),
}
OTHER_FILES = FILES | {
    "two_mid": smf(track(*scale(3)), track(*scale(4, 48))),
    "slow_beats": b"0 1\n0.7 2\n1.1 3\n1.9 4\n2.6 1\n",
}


def by_a_pad(does):
    return lambda engine, now: engine.presses.press(Button(does, ("x",)), now)


def heard(voice, top="", change=None):
    """All that is sent through a chord, a pause and three bars, if `change` is made at the top."""
    text = f'key = "A minor"\nvoices.v = {toml_value(voice)}\n{top}\n[outputs]\no = {{}}\np = {{}}'
    chord = [(at, bytes((0x90, pitch, 90 * (at < 2)))) for pitch in (69, 62) for at in (0.6, 4.2)]
    master = steady(3).pause(100, 0.5)
    pause = (master.pulses[99] + 0.01, b"\xfc"), (master.pulses[100] - 0.01, b"\xfb")
    arrivals = master.trace(*chord, *pause, (0.5, change or (lambda engine, now: None)))
    sent, _ = steered(text, arrivals, **OTHER_FILES)
    return [(round(each.seconds, 4), each.route.name, each.data) for each in sent]


def test_every_key_has_an_example():
    assert EXAMPLES.keys() == USES.keys() - {"copy"}  # Only the voice itself may give that.


@pytest.mark.parametrize("key", EXAMPLES)
def test_a_key_sounds_the_same_wherever_it_comes_from(key):
    value, voice = EXAMPLES[key]
    keys, whole = toml_value({key: value}), merged(voice, {key: value})
    in_the_file = heard(whole)
    assert in_the_file != heard(voice)

    def by_a_knob(engine, now):
        engine.changes.knobs.set_key(f"v.{key}", value, now)

    def by_the_page(engine, now):
        draft = Audition("v", {"base": checked_table("base", whole)})
        engine.changes.launcher.make(draft, None, 0, now)

    ways = {
        "a scene": (f"scenes.x.voices.v = {keys}", by_a_pad("scene")),
        "a held scene": (f"scenes.x.voices.v = {keys}", by_a_pad("hold")),
        "the song": (f'scenes.x.voices.v = {keys}\nsong = [{{ scene = "x", bars = 9 }}]', None),
        "a held fill": (f"fills.x.voices.v = {keys}", by_a_pad("hold")),
        "a latched fill": (f"fills.x.voices.v = {keys}", by_a_pad("toggle")),
        "a fired fill": (f"fills.x = {{ bars = 9, voices.v = {keys} }}", by_a_pad("fire")),
    }
    if key not in CLIP_KEYS:  # A clip is read only with its file.
        ways["a knob"] = "", by_a_knob
    if key not in CLIP_KEYS or key == "length":
        ways["the page"] = "", by_the_page
    differing = [
        way
        for way, (top, change) in ways.items()
        if heard(voice, top, change=change) != in_the_file
    ]
    assert differing == []
