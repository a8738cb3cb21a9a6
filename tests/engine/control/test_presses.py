"""Which of a device's messages are presses, releases and turns."""

import pytest

from subclockd.engine.control.controller import Controller
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import Button, Mapping, source_of
from subclockd.score.live.state import LiveState
from tests.support.music import SEVEN, load


class Noted:
    """This stands in for the presses and the knobs, and notes what they are asked to do."""

    playing = LiveState(0, load(SEVEN))

    def __init__(self):
        self.words = []

    def press(self, button, now, arrival, pad):
        self.words.append("repeat" if button.is_repeat else "press")

    def release_pad(self, pad, now):
        self.words.append("release")

    def turn(self, knob, position, now):
        self.words.append(str(position))


def done(job, messages, latching=False):
    controller = Controller(noted := Noted(), noted, print)
    for second, word in enumerate(messages.split()):
        if word.startswith("unplug-"):
            controller.let_go(word.removeprefix("unplug-").__eq__, 0)
        else:
            mapping = Mapping("pads", None, source_of(data := bytes.fromhex(word)), job, latching)
            controller.receive(data, "pads", [mapping], second, second)
    return " ".join(noted.words)


@pytest.mark.parametrize(
    ("messages", "wanted"),
    [
        ("902440 802400 802400", "press release"),
        ("902440 902400", "press release"),
        ("902440 812400", "press"),
        ("b0013f b00140 b00141 b0017f b0013f", "press release"),
        ("b00140 b00140", "press"),
        ("b0017f b0017f", "press press"),
        ("c001 c001 c002 c102", "press repeat press press"),
        ("902440 unplug-keys", "press"),
        ("902440 unplug-pads 802400", "press release"),
        ("b00140 unplug-keys b00141", "press"),
        ("b00140 unplug-pads b00141", "press release press"),
        ("c001 unplug-pads", "press"),
    ],
)
def test_a_button(messages, wanted):
    assert done(Button("hold", ("f",)), messages) == wanted


@pytest.mark.parametrize(
    ("does", "wanted"), [("toggle", "press release press"), ("hold", "press release")]
)
def test_a_latching_button_presses_both_ways_unless_its_action_is_held(does, wanted):
    assert done(Button(does, ("f",)), "b0017f b00100", latching=True) == wanted


def test_a_knob_goes_by_a_controllers_value_a_notes_velocity_or_the_top_for_a_program():
    assert done(Knob("v", "gate", 0, 1), "b00100 b00105 902421 802440 c003") == "0 5 33 127"
