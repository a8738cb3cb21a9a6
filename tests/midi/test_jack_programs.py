"""A master on the same server, whose cycles are withheld from us or repeated."""

import random
from itertools import accumulate, cycle

import pytest

from subclockd.follow.transport import Transport
from subclockd.midi.backend import HELD_STILL
from subclockd.midi.jack.clock import CycleClock
from subclockd.midi.jack.program import ProgramInput
from tests.support.clocks import CLOCK, START

RATE = 48000


class Server:
    def __init__(self, intervals):
        """The master's, in frames."""
        self._pulses = accumulate(intervals)
        self._due, self._frames_run = next(self._pulses), 0
        self._clock, self._input = CycleClock(0.0), ProgramInput()
        self._frame, self._now, self._events = 0, 0.0, []
        self.sent, self.heard = 0, []

    def run(self, frames, cycles=1, master=True, us=True, empty=False):
        """A master that does not run leaves its last cycle in the buffer."""
        for _ in range(cycles):
            if master:
                self._run_master(frames)
            if us:
                self._clock.begin(self._frame, frames, RATE, self._now, False)
                least = self.heard[-1][0] if self.heard else 0.0
                self.heard += self._input.receive(self._clock, [] if empty else self._events, least)
            self._frame, self._now = self._frame + frames, self._now + frames / RATE

    def _run_master(self, frames):
        self._events = []
        while round(self._due) < self._frames_run + frames:
            self._events.append((round(self._due) - self._frames_run, CLOCK))
            self._due, self.sent = next(self._pulses), self.sent + 1
        self._frames_run += frames

    def change_driver(self, early):
        self._frame, self._now = self._frame + 10**6, self._now - early

    def log(self, data):
        self._clock.begin(self._frame, 0, RATE, self._now, False)
        self.heard += self._input.receive(self._clock, [(0, data)], self.heard[-1][0])

    @property
    def passed_on(self):
        return [data for _, data in self.heard].count(CLOCK)

    def followed(self):
        transport = Transport(120)
        transport.arm()
        for at, data in self.heard:
            if data == HELD_STILL:
                transport.was_held = True
            elif data == CLOCK:
                transport.pulse(at)
        return transport


def steady(bpm):
    return cycle([RATE * 2.5 / bpm])


FAULTS = {
    "none": {},
    "withheld": {"us": False},
    "emptied": {"empty": True},
    "repeated": {"master": False},
    "the master is left out": {"master": False, "empty": True},
    "both are left out": {"master": False, "us": False},
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("new_driver", [True, False])
def test_the_position_stays_right(fault, new_driver):
    dice = random.Random(1)
    for bpm in (*range(60, 201, 10), 118.5):  # the last is a pulse a cycle, nearly
        server = Server(steady(bpm))
        server.run(1024, dice.randrange(200, 220))
        for before, after in ((1024, 2048), (2048, 1024)) if new_driver else [(1024, 1024)] * 2:
            server.run(dice.choice((before, after)), **FAULTS[fault])
            if new_driver:
                server.change_driver(dice.uniform(0, 1024 / RATE))
            server.run(after, dice.randrange(15, 30))
        transport = server.followed()
        assert server.passed_on == transport.next_pulse == server.sent, bpm
        last = server.heard[-1][0]
        assert transport.time_of((server.sent - 1) * 40) == pytest.approx(last, abs=0.4e-3), bpm


def test_a_long_silence_is_left_to_the_follower():
    server = Server(steady(133))
    server.run(1024, 400)
    server.run(1024, 20, us=False)
    server.run(1024, 100)
    assert server.passed_on < server.sent == server.followed().next_pulse


@pytest.mark.parametrize(
    "intervals",
    [
        [800] * 60 + [1600] * 3,  # half tempo, and back
        [800] * 60 + [576] * 60,  # a new interval that a lost cycle would explain
        [800] * 11 + [1600],  # swing, by a gap
        [800] * 11 + [1376],
        [1000] * 6 + [976] * 6,
    ],
)
def test_what_the_master_means_is_left_alone(intervals):
    server = Server(cycle(intervals))
    server.run(1024, 1000)
    assert server.passed_on == server.sent


def test_a_start_may_come_at_any_phase():
    server = Server(cycle([800] * 100 + [576]))
    while server.sent < 100:
        server.run(256)
    server.log(START)
    server.run(256, 50)
    assert server.passed_on == server.sent
