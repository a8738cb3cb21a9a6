import pytest

from subclockd.score.route import feedback_route
from tests.support.clocks import steady
from tests.support.midi import controller
from tests.support.music import echoed, follow, ons, steered, ticks, voice

PIECE = (
    voice("steps = 4")
    + """
[scenes.two]
voices.v.steps = 13
[scenes.three]
voices.v.steps = 3
[control]
channel = 16
feedback = true
map = [{ note = 1, toggle = "v.mute" }, { note = 2, scene = "base" }, { note = 3, scene = "two" },
       { cc = 4, set = "v.steps", range = [3, 13] }, { note = 6, action = "next-scene" },
       { cc = 5, set = "v.steps", range = [3, 13], relative = true },
       { note = 7, action = "previous-scene" }]
"""
)


def pad(seconds, number):
    return seconds, bytes((0x9F, number, 127))


def shown(sent, number):
    own = (m for m in sent if m.route.name == "feedback" and m.data[1] == number)
    return [(round(m.seconds, 1), m.data[2]) for m in own if m.data[0] & 15 == 15]


def test_pads_show_the_mute_the_scene_and_the_one_that_waits():
    sent = follow(PIECE, steady(2).trace(pad(1.2, 1), pad(1.5, 1), pad(2.5, 3)))[0]
    assert shown(sent, 1) == [(1.0, 0), (1.2, 127), (1.5, 0)]
    assert shown(sent, 2) == [(1.0, 127), (3.0, 0)]
    assert shown(sent, 3) == [(1.0, 0), (2.5, 127), (2.7, 0), (2.9, 127), (5.5, 0)]


def test_rings_follow_a_scene_but_do_not_fight_the_hand():
    sent = follow(PIECE, steady(2).trace((1.5, controller(4, 48)), pad(2.5, 3)))[0]
    assert shown(sent, 4)[:2] == [(1.0, 13), (3.0, 127)]
    assert shown(sent, 5)[:3] == [(1.0, 13), (1.5, 51), (3.0, 127)]


@pytest.mark.parametrize(
    ("clicks", "steps"), [([1, 1, 127, 2], 7), ([127] * 9, 3), ([63, 127], 12)]
)
def test_an_encoder_turns_from_where_the_key_stands(clicks, steps):
    turns = [(0.5 + n / 100, bytes((0xBF, 5, click))) for n, click in enumerate(clicks)]
    sent = follow(PIECE.replace("true\nmap", "false\nmap"), steady(1).trace(*turns))[0]
    assert len([tick for tick in ticks(sent) if tick < 3840]) == steps


@pytest.mark.parametrize(("pads", "steps"), [([6], 13), ([6, 6], 3), ([7], 3), ([6, 7], 4)])
def test_next_and_previous_scene_count_from_the_one_that_waits(pads, steps):
    sent = follow(PIECE, steady(2).trace(*(pad(1.5 + n / 5, each) for n, each in enumerate(pads))))[
        0
    ]
    assert len([m for m in ons(sent) if m.voice and 3840 <= m.tick < 7680]) == steps


@pytest.mark.parametrize("delay", [0.0005, 0.03, 0.1])
def test_a_controller_that_echoes_changes_nothing(delay):
    arrivals = steady(2).trace(pad(1.2, 1), pad(1.6, 1), (1.9, controller(5, 1)), pad(2.3, 3))
    plain = [(m.tick, m.data) for m in follow(PIECE, arrivals)[0] if m.voice and m.tick < 7000]
    sent = echoed(PIECE, arrivals, delay, only="feedback")
    assert [(m.tick, m.data) for m in sent if m.voice and m.tick < 7000] == plain
    assert sum(m.voice is None for m in sent) < 30


def test_an_encoder_begins_from_a_note_that_is_written_as_a_name():
    text = (
        voice('steps = 1; notes = "C3"')
        + '[control]\nmap = [{ cc = 1, set = "v.notes", relative = true }]'
    )
    assert (
        ons(follow(text, steady(1).trace((0.5, controller(1, 1, channel=1))))[0])[0].data[1] == 49
    )


def test_a_controller_that_is_plugged_back_in_gets_its_lights_again():
    replugged = 2, lambda engine, now: engine.rejoin(feedback_route(None), [], now)
    sent, _ = steered(PIECE, steady(1).trace(pad(1.2, 1), replugged))
    assert shown(sent, 1)[:3] == [(1.0, 0), (1.2, 127), (2.0, 127)]
