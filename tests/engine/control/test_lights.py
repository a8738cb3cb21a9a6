"""Each action's light, in a set. A pad shows 1 when dark, 2 when lit and 3 while it waits."""

import pytest

from tests.support.clocks import STOP, steady
from tests.support.midi import controller, note_off, note_on
from tests.support.music import follow, voice

PADS = {
    "piece a": 'piece = "a"',
    "piece b": 'piece = "b"',
    "next piece": 'action = "next-piece"',
    "base": 'scene = "base"',
    "scene x": 'scene = "x"',
    "hold": 'hold = "f"',
    "fire": 'fire = "f"',
    "latch": 'toggle = "f", wait = "bar"',
    "mute": 'toggle = "v.mute", wait = "bar"',
    "solo v": 'solo = "v", wait = "bar"',
    "solo w": 'solo = "w", wait = "bar"',
    "record": 'record = "v"',
    "revert": 'action = "revert", wait = "bar"',
    "temporary": 'action = "temporary", wait = "bar"',
    "start": 'action = "start"',
    "stop": 'action = "stop", wait = "bar"',
}
MAPPINGS = [f"{{ note = {n}, {job}, light = [1, 2, 3] }}" for n, job in enumerate(PADS.values())]
SET = f"""setlist = ["a.toml", "b.toml"]
[keyboard]
channel = 1
[control]
channel = 16
map = [{", ".join(MAPPINGS)}, {{ cc = 1, set = "v.gate" }}]
"""
PIECE = voice("steps = 4") + "[voices.w]\nsteps = 3\n[scenes.x]\n[fills.f]\nvoices.v.steps = 8\n"


def press(name, down=1.5, up=1.6):
    number = list(PADS).index(name)
    return (down, bytes((0x9F, number, 127))), (up, bytes((0x8F, number, 0)))


def lights_at(seconds, *hands):
    """Bar 1 begins at second 1, and bar 2 at second 3. Dark pads are left out."""
    trace = steady(3).trace(*hands, (6.9, STOP))
    sent = follow(SET, trace, a_toml=PIECE.encode(), b_toml=PIECE.encode())[0]
    own = (m.data for m in sent if m.route.name == "feedback" and m.seconds <= seconds)
    shown = {list(PADS)[data[1]]: data[2] for data in own}
    return {name: "lit" if value == 2 else "waits" for name, value in shown.items() if value != 1}


USUAL = {"piece a": "lit", "base": "lit", "start": "lit"}
KNOB, KEY = ((1.2, controller(1, 127)),), ((1.55, note_on(64, 64)),)
IN_B = {"piece a": None, "piece b": "lit"}
CASES = {
    "nothing": ((), {}, {}),
    "a piece": (press("piece b"), {"piece b": "waits", "next piece": "waits"}, IN_B),
    "the next piece": (press("next piece"), {"piece b": "waits", "next piece": "waits"}, IN_B),
    "a piece called off": (press("piece b") + press("piece a", 1.7, 1.8), {}, {}),
    "a scene": (press("scene x"), {"scene x": "waits"}, {"base": None, "scene x": "lit"}),
    "a held fill": (press("hold", up=2.5), {"hold": "lit", "fire": "lit"}, {}),
    "a fired fill": (press("fire"), {"fire": "waits"}, {"hold": "lit", "fire": "lit"}),
    "a latched fill": (press("latch"), {"latch": "waits"}, {"latch": "lit"}),
    "a mute": (press("mute"), {"mute": "waits"}, {"mute": "lit"}),
    "a mute called off": (press("mute") + press("mute", 1.7, 1.8), {}, {}),
    "a solo": (press("solo v"), {"solo v": "waits"}, {"solo v": "lit"}),
    "a solo called off": (press("solo v") + press("solo v", 1.7, 1.8), {}, {}),
    "another solo": (
        press("solo v") + press("solo w", 1.7, 1.8),
        {"solo w": "waits"},
        {"solo w": "lit"},
    ),
    "a recording": (press("record", up=2.5), {"record": "lit"}, {}),
    "recorded notes": (press("record") + KEY, {"record": "waits"}, {"revert": "lit"}),
    "a knob": (KNOB, {"revert": "lit"}, {"revert": "lit"}),
    "a revert": (KNOB + press("revert"), {"revert": "waits"}, {}),
    "temporary": (press("temporary", up=2.5), {"temporary": "lit"}, {}),
    "the end of temporary": (press("temporary"), {"temporary": "waits"}, {}),
    "a stop": (press("stop"), {"stop": "waits"}, {"start": None, "stop": "lit"}),
}


@pytest.mark.parametrize(("hands", "before", "after"), CASES.values(), ids=CASES)
def test_the_lights_before_and_after_the_next_bar_line(hands, before, after):
    for seconds, changed in ((2, before), (3.5, after)):
        wanted = {name: light for name, light in (USUAL | changed).items() if light}
        assert lights_at(seconds, *hands) == wanted


def test_a_light_goes_on_the_channel_that_its_pad_was_last_heard_on():
    text = PIECE + '[control]\nmap = [{ note = 5, toggle = "v.mute", light = [1, 2] }]\n'
    sent = follow(text, steady(1).trace((1.5, note_on(5, 127, channel=4))))[0]
    shown = [m.data.hex() for m in sent if m.route.name == "feedback" and m.seconds < 2]
    assert shown == ["900501", "900500", "930502"]


@pytest.mark.parametrize(("latching", "light"), [("false", 2), ("true", 1)])
def test_a_pad_that_comes_up_gets_its_light_again(latching, light):
    mapping = f'{{ note = 5, solo = "v", light = [1, 2], latching = {latching} }}'
    text = f"{PIECE}[control]\nchannel = 1\nmap = [{mapping}]\n"
    sent = follow(text, steady(1).trace((1.5, note_on(5, 127)), (1.6, note_off(5))))[0]
    shown = [(m.seconds, m.data[2]) for m in sent if m.route.name == "feedback" and m.seconds < 2]
    assert shown[1:] == [(1.5, 2), (1.6, light)]
