"""Which messages are keys, pads or knobs, and what is forgotten when a device is replugged."""

import pytest

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.midi import controller, note_on
from tests.support.music import load, voice

PIECE = """[outputs.o]
[keyboard]
input = "Keys"
thru = "o"
[control]
input = "Pads"
map = [
  { cc = 1, set = "v.velocity" },
  { cc = 2, set = "v.gate" },
  { cc = 2, toggle = "v.mute" },
  { note = 36, toggle = "v.mute" },
]
""" + voice("steps = 1")


def waiting(text=PIECE):
    replay = Replay(LiveState(0, load(text)))
    list(replay.wait_until(0))
    return replay


def passed_on(replay, *messages, came_from="Keys"):
    sent = []
    for data in messages:
        replay.receive(bytes.fromhex(data), came_from)
        sent += replay.wait_until(replay.now + 0.2)
    return [each.data.hex() for each in sent]


@pytest.mark.parametrize(
    ("data", "came_from", "is_a_knob"),
    [
        ("b00140", "Pads", True),
        ("b00240", "Pads", False),
        ("902440", "Pads", False),
        ("f8", "Pads", False),
        ("b00140", "Keys", False),
    ],
)
def test_only_a_message_that_turns_nothing_but_knobs_lets_planning_wait(data, came_from, is_a_knob):
    assert waiting().engine.receive_control(bytes.fromhex(data), 0, came_from) is is_a_knob


def test_neither_another_input_nor_a_system_message_is_played_through():
    replay = waiting()
    assert passed_on(replay, "903c40", came_from="Pads") == passed_on(replay, "f07d00f7") == []


def test_another_channel_than_the_keyboards_is_ignored():
    replay = waiting(PIECE.replace('thru = "o"', 'thru = "o"\nchannel = 2'))
    assert passed_on(replay, "903c40", "913c40") == ["913c40"]


def test_thru_range_holds_back_keys_and_no_controller():
    replay = waiting(PIECE.replace('thru = "o"', 'thru = "o"\nthru_range = [60, 72]'))
    assert passed_on(replay, "900140", "b00140", "903c40") == ["b00140", "903c40"]


def test_thru_channel_takes_the_place_of_the_keys_own():
    replay = waiting(PIECE.replace('thru = "o"', 'thru = "o"\nthru_channel = 3'))
    assert passed_on(replay, "913c40") == ["923c40"]


@pytest.mark.parametrize(
    ("before", "data", "is_release"),
    [
        (["923c40"], "823c00", True),
        (["923c40"], "923c00", True),
        (["923c40"], "823d00", False),
        (["923c40"], "803c00", False),
        (["923c40"], "923c40", False),
        (["b24040"], "b24000", True),
        (["b2403f"], "b24000", False),
        (["b24040"], "b24040", False),
        (["b24040"], "b04000", False),
        (["b24040"], "b24200", False),
    ],
)
def test_a_release_is_of_a_key_or_a_pedal_that_is_down(before, data, is_release):
    replay = waiting(PIECE.replace('thru = "o"', ""))
    passed_on(replay, *before)
    assert replay.engine.inputs.keyboard.is_release(bytes.fromhex(data)) is is_release


def test_a_pedal_that_only_the_thru_output_holds_has_its_release_too():
    replay = waiting()
    passed_on(replay, "b2427f")
    assert replay.engine.inputs.keyboard.is_release(controller(66, 0, channel=3))


@pytest.mark.parametrize("data", ["b07900", "b07b00", "913c40", "b00140", "803c00"])
def test_only_a_key_counts_as_struck(data):
    keyboard = waiting(PIECE.replace('thru = "o"', "channel = 1")).engine.inputs.keyboard
    assert keyboard.receive(note_on(60, 64), 0)
    assert not keyboard.receive(bytes.fromhex(data), 0)


def test_a_keyboard_that_has_gone_holds_no_key_for_the_voices_even_under_its_pedal():
    keyboard = waiting().engine.inputs.keyboard
    for data in (note_on(60, 64), controller(64, 127, channel=1)):
        keyboard.receive(data, 0)
    assert keyboard.news.down == (60,)
    keyboard.let_go(0)
    assert keyboard.news.down == ()
