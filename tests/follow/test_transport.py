"""One test for each row of the transport table, on traces."""

import pytest

from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, song_position, steady
from tests.support.music import assert_silent, follow, ons, ticks, voice

PULSES = voice("steps = 96")
DRONE = voice("steps = 1; gate = 8")
PERIOD = 2.5 / 120


def before(pulse):
    return 1 + (pulse - 0.25) * PERIOD


def heard(*extra):
    return [(round(m.seconds, 5), m.data) for m in follow(PULSES, steady(1).trace(*extra))[0]]


@pytest.mark.parametrize("arm", [START, CONTINUE])
def test_start_waits_for_the_next_pulse_however_long(arm):
    sent, _ = follow(PULSES, [(-60, arm), *steady(1).trace(start=False)])
    assert (sent[0].seconds, sent[0].tick) == (1, 0)


def test_pulses_while_stopped_teach_the_tempo_and_play_nothing():
    master = steady(2, bpm=70)
    sent, _ = follow(
        voice("steps = 192"), master.trace((master.times[96] - 0.01, START), start=False)
    )
    assert [note.seconds for note in ons(sent)[:2]] == pytest.approx(
        [master.times[96], master.true_time(3860)], abs=1e-5
    )


def test_stop_releases_at_once_and_keeps_the_position():
    sent, engine = follow(
        DRONE + PULSES.replace(".v", ".w") + "notes = 1", steady(1).trace((before(30), STOP))
    )
    assert max(ticks(sent)) == 29 * 40
    assert (sent[-1].seconds, sent[-1].data) == (before(30), b"\x80\x3c\x00")
    assert engine.transport.next_pulse == 30


def test_a_stop_on_the_downbeat_does_not_play_it():
    assert len(ticks(follow(PULSES, steady(1).trace((3.0, STOP)))[0])) == BAR


def test_continue_goes_on_from_the_kept_position():
    sent, _ = follow(PULSES, steady(1).trace((before(30), STOP), (before(50), CONTINUE)))
    assert ticks(sent)[:76] == list(range(0, 76 * 40, 40))
    assert ons(sent)[30].seconds == pytest.approx(1 + 50 * PERIOD, abs=1e-5)


def test_a_step_played_ahead_of_a_stop_is_played_again_on_continue():
    master = steady(2).drop(30, 20)
    sent, _ = follow(PULSES, master.trace((before(40), STOP), (before(50), CONTINUE)))
    assert ticks(sent)[:36] == [40 * pulse for pulse in (*range(33), 30, 31, 32)]


def test_start_while_playing_releases_and_restarts():
    sent, _ = follow(DRONE, steady(1).trace((before(30), START)))
    assert [m.seconds for m in sent[:3]] == pytest.approx(
        [1, before(30), 1 + 30 * PERIOD], abs=1e-5
    )
    assert ticks(sent) == [0, 0]


def test_redundant_transport_does_nothing():
    extra = (before(30), CONTINUE), (before(60), STOP), (before(70), STOP)
    assert heard(*extra) == heard((before(60), STOP))


def test_song_position_while_stopped_and_while_playing():
    moves = (0.5, song_position(16)), (0.6, CONTINUE), (before(10), song_position(4))
    sent, _ = follow(PULSES, steady(1).trace(*moves, start=False))
    assert [tick // 40 for tick in ticks(sent)[:12]] == [*range(96, 106), 24, 25]
    assert_silent(sent)


def test_the_position_never_wraps():
    _, engine = follow(PULSES, steady(1).trace((0.995, song_position(16383))))
    assert engine.transport.next_pulse == 6 * 16383 + BAR


def test_other_messages_do_not_touch_the_clock():
    noise = [(1.1, b"\x90\x3c\x40"), (1.2, b"\xf0\x01\xf7"), (1.3, b"\xfe")]
    assert heard(*noise) == heard()


@pytest.mark.parametrize("clock", ["", '[clock]\nsource = "internal"\n'])
def test_system_reset_releases_and_stops(clock):
    sent, engine = follow(clock + DRONE, steady(1).trace((1.4, b"\xff")))
    assert [(m.data[0], m.seconds) for m in sent][1:] == [(0x80, 1.4)]
    assert engine.transport.state == "stopped"


@pytest.mark.parametrize(("latency", "reach"), [(0, 3), (50, 5), (-50, 3)])
def test_with_no_pulse_it_coasts_then_releases(latency, reach):
    text = f"[outputs.o]\nlatency_ms = {latency}\n" + voice("steps = 96; gate = 50")
    master = steady(1)
    sent, _ = follow(text, master.trace((9, b"\xfe")))
    assert max(ticks(sent)) == (95 + reach) * 40
    assert sent[-1].seconds == pytest.approx(master.pulses[95] + 0.5, abs=1e-5)
    assert_silent(sent)


def test_autostart_takes_only_the_first_pulse():
    text = "[clock]\nautostart = true\n" + PULSES
    assert len(ticks(follow(text, steady(1).trace((before(10), STOP), start=False))[0])) == 10


@pytest.mark.parametrize("slip", [0, 0.008])
def test_freewheel_plays_on_and_rejoins(slip):
    master = steady(6).pause(400, slip).drop(200, 200)
    arrivals = master.trace((master.times[-1] - 0.001, STOP))
    sent, engine = follow('[clock]\non_loss = "freewheel"\n' + PULSES, arrivals)
    assert ticks(sent)[: 6 * BAR] == list(range(0, 6 * 3840, 40))
    assert ons(sent)[450].seconds == pytest.approx(master.times[450], abs=1e-4)
    assert engine.transport.next_pulse == 6 * BAR


def test_a_master_that_restarts_its_clock_on_start():
    arrivals = [(n * 0.03, CLOCK) for n in range(-90, 33)] + steady(1).trace()
    notes = ons(follow(PULSES, arrivals)[0])
    assert notes[0].seconds == 1
    assert [note.seconds for note in notes[3:96]] == pytest.approx(steady(1).times[3:96], abs=1e-3)
