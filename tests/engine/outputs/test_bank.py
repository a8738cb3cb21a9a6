"""Planning again takes time on a small computer. What is about to go must not wait for it."""

from math import inf

import pytest

from subclockd.offline.replay import Replay
from subclockd.score.selection import Selection
from tests.support.cables import SIX
from tests.support.clocks import steady
from tests.support.music import assert_silent, follow, load, ons, voice

PLANNING = 2.5e-3  # what six voices and a cable take in the virtual machine
CONTROL = """
    [scenes.soft]
    program = 1
    voices.v0.velocity = 20
    [control]
    map = [{ cc = 1, set = "v0.velocity" }]
"""
outputs = pytest.mark.parametrize(
    "output", ["[outputs.o]\nclock = true\n", '[outputs.o]\nclock = true\ncable = "din"\n']
)


class SlowBoard(Replay):
    """After a recall nothing can be sent for a while. It notes the longest wait from bar 2."""

    longest_wait, _busy_until = 0.0, -inf

    def recall(self, keep_until):
        self._busy_until = self.now + PLANNING
        return super().recall(keep_until)

    def send(self, messages):
        if self.now > 3 and self.engine.transport.rolling:
            self.longest_wait = max(self.longest_wait, self._busy_until - messages[0].seconds)
        super().send(messages)


def longest_wait(text, bpm, seed, *extra):
    board = SlowBoard(Selection(0, load(text)))
    master = steady(4, bpm, jitter=1e-3, seed=seed)
    sent = []
    for seconds, data in master.trace(*extra):
        sent += board.wait_until(seconds)
        board.receive(data)
    wait = board.longest_wait
    assert_silent([*sent, *board.finish()])
    return wait


@outputs
@pytest.mark.parametrize("bpm", [83, 120, 171])
def test_a_slightly_better_estimate_delays_nothing(output, bpm):
    assert max(longest_wait(output + SIX, bpm, seed) for seed in range(4)) == 0


@outputs
def test_a_swept_knob_delays_nothing(output):
    sweep = [(2.5 + n / 70, bytes((0xB0, 1, n % 128))) for n in range(400)]
    assert longest_wait(output + SIX + CONTROL, 120, 0, *sweep) == 0


@outputs
def test_choosing_a_scene_in_mid_bar_delays_nothing(output):
    assert longest_wait(output + SIX + CONTROL, 120, 0, (3.9985, b"\xc0\x01")) == 0


def test_a_lone_controller_just_before_a_note_is_in_time_for_it():
    text = voice("steps = 4") + '[control]\nmap = [{ cc = 1, set = "v.velocity" }]'
    sent, _ = follow(text, steady(2).trace((2.999, b"\xb0\x01\x7f")))
    assert [note.data[2] == 127 for note in ons(sent)][3:5] == [False, True]
