import pytest

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position, steady
from tests.support.music import assert_silent, follow, load, looped, ons, steered, voice

AUTO = '[clock]\nsource = "auto"\nbpm = 60\n' + voice("steps = 4")


def later(trace, seconds):
    return [(time + seconds, data) for time, data in trace]


def test_it_plays_by_itself_until_a_master_starts():
    idle = [(n / 48, CLOCK) for n in range(150)]
    sent, engine = follow(AUTO, [*idle, (3.3, STOP), *later(steady(1).trace((2.99, STOP)), 3)])
    own = [(0.02 + n, 960 * n) for n in range(4)]
    followed = [(4 + n / 2, 960 * n) for n in range(4)]
    assert [(round(note.seconds, 4), note.tick) for note in ons(sent)] == own + followed
    assert not engine.is_master
    assert_silent(sent)


def test_a_master_that_continues_brings_its_position():
    opening = [(0, song_position(32)), (3.9, CONTINUE)]
    notes = ons(follow(AUTO, [*opening, *later(steady(1).trace(start=False), 3)])[0])
    assert (notes[4].seconds, notes[4].tick) == (4, 7680)


@pytest.mark.parametrize(("silence", "is_master"), [(1.9, False), (2.1, True)])
def test_start_by_hand_takes_the_lead_back_from_a_silent_master(silence, is_master):
    replay = Replay(LiveState(0, load(AUTO)))
    for time, data in steady(1).trace((3, STOP)):
        list(replay.wait_until(time))
        replay.receive(data)
    list(replay.wait_until(3 + silence))
    replay.engine.start(replay.now)
    replay.advance()
    notes = [note.seconds - 3 - silence for note in ons(replay.wait_until(5.5 + silence))]
    assert notes == pytest.approx([0.02, 1.02, 2.02] * is_master)


def test_its_own_start_coming_back_is_no_master():
    text = AUTO + "[outputs.o]\nclock = true\n"
    sent, engine = looped(text, [], 0.002, (0, 2.5), lambda message: message.data[0] >= 0xF0)
    assert (len(ons(sent)), engine.is_master) == (3, True)


@pytest.mark.parametrize(("trace", "is_master"), [([(0, STOP)], True), ([(0.5, START)], False)])
def test_after_a_crash_the_same_clock_leads(trace, is_master):
    first, second = (Replay(LiveState(0, load(AUTO))) for _ in range(2))
    for time, data in [*trace, *steady(2).trace(start=False)]:
        list(first.wait_until(time))
        first.receive(data)
    second.now = 6.0
    second.engine.begin(6.0, first.engine.transport.bookmark(), wait=True)
    second.advance()
    notes = [(round(note.seconds, 6), note.tick) for note in ons(second.wait_until(7.5))]
    assert second.engine.is_master == is_master
    assert notes == [(6.02, 5760), (7.02, 6720)] * is_master


def test_lost_input_does_not_disturb_its_own_clock():
    overflow = 2.1, lambda engine, now: engine.note_input_lost(now)
    sent, _ = steered(AUTO, [(0, b"\xfe"), overflow, (3.5, b"\xfe")])
    assert [note.tick for note in ons(sent)] == [0, 960, 1920, 2880]


def test_lost_input_releases_the_notes_of_a_master_that_may_have_stopped():
    overflow = 1.6, lambda engine, now: engine.note_input_lost(now)
    sent, _ = steered(AUTO, steady(0.3).trace(overflow))
    assert (sent[-1].seconds, sent[-1].data[0]) == (1.6, 0x80)
