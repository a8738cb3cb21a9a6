"""The evidence that tells a looped clock output from a master that has sped up."""

import pytest

from subclockd.engine.sources.echo_watch import EchoWatch
from subclockd.follow.follower import Follower
from tests.support.clocks import CLOCK, CONTINUE, START, STOP

PERIOD = 0.02


class Watched:
    """A watch beside a follower that has locked to a clean clock, whose last pulse was at 0."""

    def __init__(self):
        self.watch, self.follower = EchoWatch(), Follower(PERIOD)
        for pulse in range(-200, 1):
            self.follower.add(pulse * PERIOD)

    def echo(self, at, data=CLOCK):
        self.watch.note_sent(at - 0.0005, data)
        return self.watch.claims(at, data, self.follower)

    def master(self, at):
        assert not self.watch.claims(at, CLOCK, self.follower)
        self.follower.add(at)

    def clear(self, now):
        return self.watch.clear(now, self.follower)


def test_a_pulse_that_is_on_time_is_the_masters_though_we_have_just_sent_one():
    watched = Watched()
    assert not watched.echo(PERIOD)
    watched.follower.add(PERIOD)
    assert watched.watch.claims(PERIOD + 0.002, CLOCK, watched.follower)


@pytest.mark.parametrize(
    ("delay", "is_echo"), [(0, False), (1e-5, True), (0.0099, True), (0.0101, False)]
)
def test_an_echo_comes_within_ten_milliseconds(delay, is_echo):
    watched = Watched()
    watched.watch.note_sent(0.001, START)
    assert watched.watch.claims(0.001 + delay, START, watched.follower) is is_echo


def test_what_was_taken_back_has_no_echo():
    watched = Watched()
    watched.watch.note_sent(0.001, START)
    watched.watch.note_sent(0.002, STOP)
    watched.watch.forget_after(0.001)
    claimed = [watched.watch.claims(0.003, data, watched.follower) for data in (STOP, START)]
    assert claimed == [False, True]


@pytest.mark.parametrize(("from_master", "needed"), [(0, 16), (1, 16), (2, 4), (3, 4)])
def test_four_echoes_among_the_masters_pulses_are_a_loop_and_so_are_sixteen_alone(
    from_master, needed
):
    watched, verdicts = Watched(), []
    for number in range(16):
        if 0 < number <= from_master:
            watched.master(number * PERIOD)
        watched.echo(min(number, from_master) * PERIOD + 0.001 * (number + 1))
        verdicts.append(watched.watch.is_looped)
    assert verdicts.index(True) + 1 == needed
    assert not watched.watch.suspicious


def test_two_pulses_that_follow_an_echo_of_the_transport_are_a_loop():
    watched, verdicts = Watched(), []
    for number, data in enumerate((START, CLOCK, CLOCK), 1):
        assert watched.echo(0.001 * number, data)
        verdicts.append(watched.watch.is_looped)
    assert verdicts == [False, False, True]


def test_five_even_pulses_are_a_faster_tempo_and_are_handed_back():
    watched, handed_back = Watched(), []
    times = [0.004 * number for number in range(1, 6)]
    for at in times:
        assert watched.echo(at)
        handed_back.append(watched.clear(at))
    assert handed_back == [[], [], [], [], [(at, CLOCK) for at in times]]


def test_even_pulses_are_never_a_loop_however_many():
    watched = Watched()
    assert all(watched.echo(0.004 * number) for number in range(1, 20))
    assert not watched.watch.is_looped


def test_pulses_that_are_closer_than_any_tempo_are_not_handed_back():
    watched = Watched()
    times = [0.001, 0.0047, 0.0085, 0.0123, 0.0161]
    assert all(watched.echo(at) for at in times)
    assert watched.clear(times[-1]) == []


def test_a_pulse_of_ours_that_does_not_come_back_shows_that_there_is_no_loop():
    watched = Watched()
    watched.echo(0.001)
    watched.watch.note_sent(0.002, CLOCK)
    assert (watched.clear(0.011), watched.clear(0.013)) == ([], [(0.001, CLOCK)])
    watched.echo(0.014)
    assert watched.clear(0.015) == []


def test_a_pulse_was_the_masters_if_the_master_then_sends_none():
    watched = Watched()
    watched.echo(0.001)
    assert (watched.clear(0.029), watched.clear(0.031)) == ([], [(0.001, CLOCK)])


def test_a_stop_waits_no_longer_than_an_echo_could_take():
    watched = Watched()
    watched.echo(0.001, START)
    watched.echo(0.002, STOP)
    assert (watched.clear(0.0119), watched.clear(0.0121)) == ([], [(0.002, STOP)])


@pytest.mark.parametrize("data", [START, CONTINUE])
def test_an_echo_of_a_start_is_forgotten_after_a_second(data):
    watched = Watched()
    watched.echo(0.5, data)
    assert (watched.clear(1.5), watched.watch.suspicious) == ([], True)
    assert (watched.clear(1.51), watched.watch.suspicious) == ([], False)
