"""The transport's questions about time and place, on a clean clock of 50 pulses a second."""

import pytest

from subclockd.follow.transport import Pulse, Transport

PERIOD = 0.02


class Playing:
    """A transport that has locked while stopped, and has then played so many pulses."""

    def __init__(self, pulses):
        self.transport, self.now = Transport(125), 0.0
        self.pulses(200)
        self.transport.arm()
        self.pulses(pulses)

    def pulses(self, count, first_after=PERIOD):
        kinds = []
        for number in range(count):
            self.now += PERIOD if number else first_after
            kinds.append(self.transport.pulse(self.now))
        return kinds

    def wrap(self, to=0, after=PERIOD):
        self.transport.locate(to)
        self.pulses(1, after)
        return self.transport


@pytest.mark.parametrize(
    ("left_at", "to", "after", "jumped_back", "loop"),
    [
        (96, 24, PERIOD, True, (960, 3840)),
        (96, 24, 1.9 * PERIOD, True, (960, 3840)),
        (96, 24, 2.1 * PERIOD, False, None),
        (95, 24, PERIOD, True, None),
        (96, 96, PERIOD, False, None),
        (96, 102, PERIOD, False, None),
    ],
    ids=["a wrap", "a late wrap", "a break", "off a sixteenth", "no move", "forwards"],
)
def test_a_loop_goes_back_from_a_sixteenth_with_no_break(left_at, to, after, jumped_back, loop):
    transport = Playing(left_at).wrap(to, after)
    assert (transport.has_jumped_back, transport.loop_ahead) == (jumped_back, loop)


def test_nothing_is_played_past_a_loops_end_until_the_master_goes_past_it():
    playing = Playing(24)
    transport = playing.wrap()
    playing.pulses(23)
    assert (transport.horizon(), transport.loop_ahead) == (959, (0, 960))
    playing.pulses(1)
    assert (transport.horizon(), transport.loop_ahead) == (pytest.approx(1080), None)


@pytest.mark.parametrize(("to", "loop"), [(0, (0, 960)), (6, None)])
def test_a_loop_is_still_ahead_between_its_song_position_and_its_next_pulse(to, loop):
    playing = Playing(24)
    transport = playing.wrap()
    playing.pulses(23)
    transport.locate(to)
    assert transport.loop_ahead == loop


@pytest.mark.parametrize(
    ("pulses", "waited", "may_be"), [(12, 0.039, True), (12, 0.041, False), (13, 0, False)]
)
def test_a_loop_may_end_on_a_sixteenth_until_the_next_pulse_is_overdue(pulses, waited, may_be):
    playing = Playing(pulses)
    assert playing.transport.may_be_loop_end(playing.now + waited) is may_be


def test_a_slow_back_end_and_an_early_output_both_see_further():
    playing = Playing(10)
    transport, overdue = playing.transport, playing.transport.overdue_at
    transport.slack = PERIOD
    assert transport.horizon(lead=2 * PERIOD) == pytest.approx(40 * (9 + 3 + 1 + 2))
    assert transport.overdue_at == pytest.approx(overdue + PERIOD)


@pytest.mark.parametrize(("waited", "tick"), [(0.01, 380), (0.039, 400), (0.041, 442)])
def test_the_heard_position_waits_a_pulse_for_one_that_is_late(waited, tick):
    playing = Playing(10)
    assert playing.transport.heard_tick(playing.now + waited) == pytest.approx(tick)


def test_a_master_of_96_pulses_a_quarter_continues_between_two_of_ours():
    transport = Transport(125)
    transport.follower.set_ppqn(96)
    transport.arm()
    kinds = [transport.pulse(0.005 * n) for n in range(6)]
    transport.stop(0.03)
    transport.arm()
    kinds += [transport.pulse(1 + 0.005 * n) for n in range(3)]
    assert [n for n, kind in enumerate(kinds) if kind is not Pulse.BETWEEN] == [0, 4, 8]
