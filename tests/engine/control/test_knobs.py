"""`ctl set` and `ctl add`, and where a knob picks its value up."""

import pytest

from subclockd.errors import InputError
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.midi import controller
from tests.support.music import load, voice
from tests.support.random_pieces import FILES

PIECE = """[control]
pickup = true
map = [{ cc = 1, set = "v.velocity" }, { cc = 2, add = "v.velocity" }]
""" + voice("steps = 4; velocity = 50")


def waiting(text=PIECE, **files):
    replay = Replay(LiveState(0, load(text, **files)))
    list(replay.wait_until(0))
    return replay


def turn(replay, number, *positions):
    for position in positions:
        replay.receive(bytes((0xB0, number, position)))
        list(replay.wait_until(replay.now + 0.1))


def playing(replay):
    return replay.engine.arrangement.span_at(0).voices["v"].spec


def test_an_amount_takes_the_place_of_the_last_and_is_heard_at_once():
    replay = waiting()
    for amount in (30, 10):
        replay.engine.changes.knobs.add_amount("v.velocity", amount, 0)
    assert playing(replay).velocity == 60


def test_an_amount_and_a_turn_that_has_yet_to_be_built_are_both_heard():
    replay = waiting(PIECE.replace("pickup = true", ""))
    replay.engine.receive_control(controller(1, 127, channel=1), 0)
    replay.engine.changes.knobs.add_amount("v.velocity", -10, 0)
    assert playing(replay).velocity == 117


def test_a_command_wins_over_an_earlier_turn_that_has_yet_to_be_built():
    replay = waiting(PIECE.replace("pickup = true", ""))
    replay.engine.receive_control(controller(1, 127, channel=1), 0)
    replay.engine.changes.knobs.set_key("v.velocity", 20, 0)
    list(replay.wait_until(1))
    replay.advance()
    assert playing(replay).velocity == 20


def test_a_set_knob_picks_up_at_the_value_under_the_amount():
    replay = waiting()
    replay.engine.changes.knobs.add_amount("v.velocity", 30, 0)
    turn(replay, 1, 90, 70)
    assert playing(replay).velocity == 80
    turn(replay, 1, 40)
    assert playing(replay).velocity == 71


def test_an_add_knob_does_not_pick_up_at_the_value_that_a_set_knob_gave():
    replay = waiting()
    replay.engine.changes.knobs.set_key("v.velocity", 63, 0)
    turn(replay, 2, 127, 120)
    assert playing(replay).velocity == 63


def test_steps_can_be_set_on_a_voice_but_not_on_a_clip():
    clip = next(name for name in FILES if name.endswith("_mid")).replace("_", ".")
    replay = waiting(f'{PIECE}[voices.c]\nclip = "{clip}"\n', **FILES)
    knobs = replay.engine.changes.knobs
    knobs.set_key("v.steps", 5, 0)
    knobs.set_key("c.transpose", 1, 0)
    assert playing(replay).steps == 5
    with pytest.raises(InputError, match=r"c\.steps.*a clip can only be changed in the file"):
        knobs.set_key("c.steps", 5, 0)


def test_only_a_voices_groove_can_be_set_to_shares():
    knobs, shares = waiting().engine.changes.knobs, {"shares": [3, 2], "beats": 1}
    knobs.set_key("v.groove", shares, 0)
    with pytest.raises(InputError, match=r"^groove.*shares can only be changed in the file"):
        knobs.set_key("groove", shares, 0)
