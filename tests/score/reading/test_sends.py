import pytest

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CONTINUE, START, STOP, song_position, steady
from tests.support.midi import program_change
from tests.support.music import follow, load, play, voice

SCENES = (
    voice("steps = 4")
    + """
[scenes.base]
program = 0
send = [{ program = 1 }]
[scenes.b]
program = 1
send = [{ channel = 2, program = 5, bank = [0, 1] }, { channel = 2, cc = 74, value = 20 }]
[scenes.fill]
[control]
map = [{ cc = 1, set = "v.steps" }, { cc = 2, hold = "fill" }]
"""
)
SONG = SCENES + '[[song]]\nscene = "base"\nbars = 1\n[[song]]\nscene = "b"\nbars = 1\n'


def programs(sent):
    return [(round(m.seconds, 3), m.data[1]) for m in sent if m.data[0] & 0xF0 == 0xC0]


def test_they_go_a_sixteenth_early_with_the_bank_first():
    sent = [(m.tick, m.data.hex()) for m in play(SONG, 2) if m.voice is None]
    assert sent == [
        (0, "c001"),
        *((3600, x) for x in ("b10000", "b12001", "c105", "b14a14")),
        (7440, "c001"),
    ]


@pytest.mark.parametrize(("asked", "sent_at"), [(2.0, 2.875), (2.95, 2.95)])
def test_at_launch_then_ahead_of_the_line_or_as_soon_as_it_is_known(asked, sent_at):
    sent = follow(SCENES, steady(2).trace((asked, program_change(1, channel=1))))[0]
    assert programs(sent) == [(0.99, 1), (pytest.approx(sent_at, abs=0.002), 5)]


def test_knobs_holds_stops_and_locates_within_a_scene_send_nothing_again():
    knobs = [(2.8 + n / 100, bytes((0xB0, 1 + n % 2, 127 * (n % 4 < 2)))) for n in range(40)]
    moves = (3.3, STOP), (3.4, CONTINUE), (3.6, song_position(50))
    assert [n for _, n in programs(follow(SONG, steady(1.6).trace(*knobs, *moves))[0])] == [1, 5]


def test_a_locate_into_another_scene_sends_it_even_while_stopped():
    sent = follow(SONG, steady(1).trace((1.5, STOP), (1.6, song_position(16)), (2.5, START)))[0]
    assert programs(sent) == [(0.99, 1), (1.6, 5), (2.5, 1)]


def test_a_device_that_comes_back_is_told_again():
    replay, sent = Replay(LiveState(0, load(SCENES))), []
    for seconds, data in steady(1).trace((2.01, None)):
        sent += replay.wait_until(seconds)
        replay.receive(data) if data else replay.engine.rejoin(sent[0].route, (), seconds)
    assert [n for _, n in programs(sent)] == [1, 1]
