from itertools import pairwise

import pytest

from subclockd.engine.messages import song_position as position_message
from subclockd.engine.outputs.clock_out import StoppedByHand, clock_out
from subclockd.offline.replay import Replay
from subclockd.score.events import NEVER
from subclockd.score.live.state import LiveState
from subclockd.score.output_clock import OutputClock
from subclockd.timebase.subclock import Subclock
from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, rms, song_position, steady
from tests.support.midi import note_on
from tests.support.music import SEVEN, downstream, follow, load

RATIOS = pytest.mark.parametrize(("ratio", "ticks"), [("true", 40), ('"5:4"', 32), ('"1:2"', 80)])


def pulses(ratio, arrivals, latency=0):
    sent, _ = follow(f"[outputs.o]\nclock = {ratio}\nlatency_ms = {latency}", arrivals)
    return list(downstream((message.seconds, message.data) for message in sent))


def assert_in_phase(heard, master, ticks, since, offset=0):
    """From second `since`, the device's pulse n sounds when the master plays tick n * ticks."""
    later = [(at, n) for at, n in heard if since < at < master.times[-1]]
    assert len(later) > 20
    assert all(abs(at - master.true_time(n * ticks - offset)) < 1e-3 for at, n in later)


@RATIOS
def test_the_clock_goes_on_without_its_jitter(ratio, ticks):
    master = steady(8, jitter=1e-3)
    heard = pulses(ratio, master.trace((master.times[-1] - 0.015, STOP)))
    assert [n for _, n in heard] == list(range(8 * 3840 // ticks))
    assert rms([at - master.true_time(n * ticks) for at, n in heard if at > 3]) <= 0.16e-3


@RATIOS
@pytest.mark.parametrize("latency", [0, 80, -80])
def test_stop_and_continue_keep_the_device_in_phase(ratio, ticks, latency):
    master = steady(3)
    arrivals = master.trace((master.times[49] + 0.001, STOP), (master.times[70] - 0.001, CONTINUE))
    heard = [(at + latency / 1000, n) for at, n in pulses(ratio, arrivals, latency)]
    assert [n for _, n in heard] == list(range(len(heard)))
    assert_in_phase(heard, master, ticks, since=2.7, offset=-20 * 40)


@RATIOS
@pytest.mark.parametrize(("message", "pulse"), [(START, 0), (song_position(37), 222)])
def test_start_and_locate_while_playing(ratio, ticks, message, pulse):
    master = steady(3)
    heard = pulses(ratio, master.trace((master.times[50] - 0.004, message)))
    assert_in_phase(heard, master, ticks, since=master.times[50] - 0.001, offset=(pulse - 50) * 40)


@RATIOS
@pytest.mark.parametrize(("lost", "within"), [(2, 6), (15, 24), (240, 6)])
def test_the_device_is_back_in_phase_after_lost_pulses(ratio, ticks, lost, within):
    """A gap of middling length could be a pause, so proving it takes up to a beat."""
    master = steady(6, jitter=5e-4).drop(150, lost)
    back = master.times[150 + lost + within]
    assert_in_phase(pulses(ratio, master.trace()), master, ticks, back)


def test_the_device_is_stopped_when_the_clock_is_lost():
    sent, _ = follow("[outputs.o]\nclock = true", steady(1).trace((9, b"\xfe")))
    assert sent[-1].data == STOP
    assert sent[-1].seconds < 3.5


def test_pulses_pass_while_stopped():
    sent, _ = follow("[outputs.o]\nclock = true", steady(1).trace(start=False))
    assert [message.data for message in sent] == [CLOCK] * BAR


@pytest.mark.parametrize(
    ("fault", "bar"),
    [
        (lambda master: master.drop(120, 30).trace(), 2),
        (lambda master: master.trace((master.times[50] - 0.004, song_position(20))), 122 / BAR),
        (lambda master: master.trace((1.99, STOP), (2.49, CONTINUE)), 120 / BAR),
    ],
)
def test_a_device_that_ignores_continue_gets_start_on_the_next_bar_line(fault, bar):
    sent, _ = follow('[outputs.o]\nclock = true\ntransport = "start"', fault(steady(4)))
    assert [m.data for m in sent if m.data != CLOCK] == [START, STOP, START, STOP]
    starts = [at for at, n in downstream((m.seconds, m.data) for m in sent) if n == 0]
    assert starts == pytest.approx([1, 1 + 2 * bar], abs=1e-4)


@pytest.mark.parametrize("message", [START, song_position(16)])
def test_a_millisecond_lies_between_starting_and_the_next_pulse(message):
    master = steady(2).drop(100, 40)
    sent, _ = follow("[outputs.o]\nclock = true", master.trace((master.times[50] - 1e-5, message)))
    gaps = [b.seconds - a.seconds for a, b in pairwise(sent) if a.data in (START, CONTINUE)]
    assert len(gaps) == 3
    assert min(gaps) >= 1e-3


def test_an_output_shuffles_the_clock_it_sends():
    sent, _ = follow("[outputs.o]\nclock = true\nswing = 75", steady(1).trace())
    places = [message.tick for message in sent if message.data == CLOCK]
    assert places[12:25] == [480, 540, 600, 660, 720, 780, 840, 860, 880, 900, 920, 940, 960]


def test_a_reload_that_takes_the_clock_away_stops_the_device_on_the_bar_line():
    replay, sent = Replay(LiveState(0, load("[outputs.o]\nclock = true"))), []
    for number, (seconds, data) in enumerate(steady(2).trace()):
        sent += replay.wait_until(seconds)
        replay.receive(data)
        if number == 50:
            replay.engine.changes.load(load("[outputs.o]\n" + SEVEN), True, seconds)
    last = [message for message in sent if message.data[0] >= 0xF0][-1]
    assert (last.data, last.seconds) == (STOP, pytest.approx(3, abs=0.1))


def test_a_device_that_knows_only_start_is_started_again_for_bar_2_after_an_early_wrap():
    text = '[outputs.o]\nclock = true\ntransport = "start"\nlatency_ms = 60'
    sent, _ = follow(text, steady(3.5).trace((4.999, song_position(0))))
    assert [m.tick for m in sent if m.data == START] == [0, 3840 - 40]


@pytest.mark.parametrize(
    ("sixteenths", "data"), [(128, "f2 00 01"), (16383, "f2 7f 7f"), (16385, "f2 01 00")]
)
def test_a_song_position_has_fourteen_bits(sixteenths, data):
    assert position_message(sixteenths).hex(" ") == data


@pytest.mark.parametrize(
    ("opening", "told"),
    [([START], [START]), ([song_position(8), CONTINUE], [song_position(8), CONTINUE])],
)
def test_a_clock_that_is_switched_on_just_after_a_start_starts_its_device(opening, told):
    text = '[outputs.o]\nclock = true\n[control]\nmap = [{ note = 1, toggle = "outputs.o.clock" }]'
    press = note_on(1, 127)
    hands = (0.1, press), *((0.5, each) for each in opening), (0.8, press)
    sent, _ = follow(text, steady(1).trace(*hands, start=False))
    assert [m.data for m in sent if m.seconds < 1] == told


def test_a_device_that_knows_only_start_waits_for_the_bar_line_after_a_locate():
    master = steady(3)
    located = master.times[50] - 0.004, song_position(40)
    sent, _ = follow('[outputs.o]\nclock = true\ntransport = "start"', master.trace(located))
    told = [(m.seconds, m.data) for m in sent if m.data != CLOCK]
    assert [data for _, data in told] == [START, STOP, START, STOP]
    assert master.times[97] - 1e-6 <= told[2][0] < master.times[98]


def test_a_locate_while_stopped_does_not_start_a_device_that_knows_only_start():
    arrivals = steady(1).trace((1.5, STOP), (1.7, song_position(16)), (1.8, song_position(0)))
    sent, _ = follow('[outputs.o]\nclock = true\ntransport = "start"', arrivals)
    assert [m.data for m in sent if m.data != CLOCK] == [START, STOP]


def next_bar_line(tick):
    return -(-tick // 3840) * 3840


def device(transport="full", pulses_played=None):
    """A clock output at 24 pulses to a quarter, which has been started if it has played any."""
    clock = clock_out(OutputClock(Subclock(1, 40), transport=transport), next_bar_line)
    if pulses_played is not None:
        clock.start()
        played(clock, pulses_played)
    return clock


def played(clock, count):
    return [data for _ in range(count) for data in clock.pulse()]


def test_a_device_is_not_told_what_it_already_knows():
    clock = device()
    assert (clock.start(), clock.start(), clock.locate(0)) == ([START], [], [])
    assert (clock.locate(720), clock.locate(700)) == ([STOP, song_position(3), CONTINUE], [])
    assert clock.start() == [START]
    played(clock, 18)
    assert clock.locate(720) == [STOP, song_position(3), CONTINUE]
    assert (clock.stop(), clock.stop(), clock.ahead_of(0)) == ([STOP], [], 0)
    assert (clock.resume(720), clock.resume(720)) == ([CONTINUE], [])


def test_a_new_device_is_told_its_place_before_it_continues():
    assert device().resume(0) == [song_position(0), CONTINUE]
    assert device().locate(0) == [song_position(0)]


@pytest.mark.parametrize(("behind", "sent", "place"), [(48, 48, []), (49, 0, [song_position(9)])])
def test_up_to_two_beats_of_pulses_are_made_up_and_more_need_a_song_position(behind, sent, place):
    clock = device(pulses_played=0)
    assert clock.owed(40 * behind) == [CLOCK] * sent
    clock.stop()
    assert clock.resume(40 * behind) == [*place, CONTINUE]


@pytest.mark.parametrize(("since_the_wrap", "place"), [(3, [song_position(1)]), (4, [])])
def test_a_device_that_is_stopped_before_it_has_heard_of_a_wrap_is_told_its_place(
    since_the_wrap, place
):
    clock = device(pulses_played=98)
    clock.wrap(0, ahead=2)
    played(clock, since_the_wrap)
    clock.stop()
    assert clock.resume(40 * (2 + since_the_wrap)) == [*place, CONTINUE]


@pytest.mark.parametrize("order", [lambda c: c.start(), lambda c: c.locate(0)])
def test_a_start_or_a_locate_calls_off_the_song_position_of_a_wrap(order):
    clock = device(pulses_played=98)
    clock.wrap(0, ahead=2)
    order(clock)
    assert played(clock, 12) == [CLOCK] * 12


def test_a_device_that_knows_only_start_is_restarted_by_a_locate_only_if_it_would_move():
    clock = device("start")
    assert (clock.resume(3840), clock.locate(3840)) == ([START], [])
    assert clock.locate(7680) == [STOP, START]
    played(clock, 96)
    assert clock.locate(11520) == [STOP, START]


def test_a_device_that_knows_only_start_is_not_started_on_the_very_pulse_of_a_wrap():
    clock = device("start", 95)
    clock.wrap(3800, ahead=1)
    assert played(clock, 96) == [*[CLOCK] * 96, START]


def test_a_device_that_knows_only_pulses_gets_none_while_stopped():
    clock = device("none", 5)
    assert (clock.next_tick, clock.stop(), clock.next_tick) == (200, [], NEVER)


@pytest.mark.parametrize(
    ("transport", "up_to_the_line"),
    [
        ("full", [CLOCK, CLOCK, song_position(16), CONTINUE]),
        ("start", [CLOCK, CLOCK, START]),
        ("none", []),
    ],
)
def test_a_device_that_was_stopped_by_hand_comes_back_on_its_line(transport, up_to_the_line):
    stopped = StoppedByHand(device(transport, 94), next_bar_line)
    stopped.come_back_at(3840)
    assert played(stopped, 2) == up_to_the_line
    clock = stopped.playing_again(is_rolling=True)
    assert (clock.next_tick, clock.pulse()) == (3840, [CLOCK])
    if transport == "full":
        assert (clock.stop(), clock.resume(3880)) == ([STOP], [CONTINUE])


def test_a_device_that_cannot_be_told_in_time_starts_from_nothing():
    stopped = StoppedByHand(device("full", 96), next_bar_line)
    stopped.come_back_at(3840)
    assert stopped.playing_again(is_rolling=True).resume(3840) == [song_position(16), CONTINUE]


def test_a_device_that_is_stopped_by_hand_at_the_top_misses_no_pulse():
    assert played(StoppedByHand(device("full", 0), next_bar_line), 2) == [CLOCK, CLOCK]
