"""Planning again takes time on a small computer. Nothing may be late for it, or sent twice."""

from bisect import bisect
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.cables import SIX
from tests.support.clocks import BAR, CLOCK, CONTINUE, STOP, steady
from tests.support.midi import controller, program_change
from tests.support.music import downstream, follow, left_sounding, load, ons, voice

CONTROL = """
    [voices.arp]
    steps = 48
    keys = "arpeggio"
    channel = 9
    [scenes.soft]
    program = 1
    voices.v0.velocity = 20
    [control]
    map = [{ cc = 1, set = "v0.velocity" }, { cc = 2, set = "v1.steps" },
           { cc = 3, toggle = "v2.mute" }]
"""
CHANGES = {
    "a mute": lambda n: controller(3, 127, channel=1),
    "a knob": lambda n: bytes((0xB0, 2, 37 * n % 128)),
    "a key": lambda n: bytes((0x90, 40 + n % 60, 64)),
    "a scene": lambda n: program_change(1, channel=1),
}
outputs = pytest.mark.parametrize(
    "output", ["[outputs.o]\nclock = true\n", '[outputs.o]\nclock = true\ncable = "din"\n']
)


class SlowBoard(Replay):
    """A new plan is ready only after a while. It notes the longest wait for one, from bar 2."""

    reaction, planning = 4e-3, 2.5e-3  # what six voices and a cable take in the virtual machine
    longest_wait, _busy_until = 0.0, -inf

    def recall(self, keep_until, to_replace=False):
        self._busy_until = self.now + self.planning
        return super().recall(max(keep_until, self._busy_until) if to_replace else keep_until)

    def send(self, messages):
        # A step that is put right is late already, and goes as soon as it can.
        is_a_correction = {m.voice for m in messages if m.seconds < self._busy_until} == {"arp"}
        is_busy = self.now < self._busy_until and not is_a_correction
        if self.now > 3 and self.engine.transport.rolling and is_busy:
            self.longest_wait = max(self.longest_wait, self._busy_until - messages[0].seconds)
        super().send(messages)


def on_a_slow_board(text, arrivals, planning=SlowBoard.planning):
    board = SlowBoard(LiveState(0, load(text)))
    board.planning, sent = planning, []
    for seconds, data in arrivals:
        sent += board.wait_until(seconds)
        board.receive(data)
    wait = board.longest_wait
    sent += board.finish()
    assert left_sounding((message.data for message in sent), strict=False) == set()
    stops = [seconds for seconds, data in arrivals if data == STOP]  # Continue may repeat a step
    struck = [(bisect(stops, n.seconds - planning), n.tick, n.data[:2]) for n in ons(sent)]
    assert len(struck) == len(set(struck))
    return sent, wait


@outputs
@pytest.mark.parametrize("bpm", [83, 120, 171])
def test_a_better_estimate_delays_nothing_and_changes_no_message(output, bpm):
    trace = steady(3, bpm, jitter=1e-3).trace()
    sent, wait = on_a_slow_board(output + SIX, trace)
    perfect = follow(output + SIX, trace)[0]
    assert sorted((m.tick, m.data) for m in ons(sent)) == sorted(
        (m.tick, m.data) for m in ons(perfect)
    )
    assert wait < 0.4e-3


@outputs
@pytest.mark.parametrize("change", CHANGES)
def test_no_change_delays_anything_however_close_it_comes(output, change):
    extra = [(3 + n / 8 - n % 16 * 0.3e-3, CHANGES[change](n)) for n in range(1, 32)]
    assert on_a_slow_board(output + SIX + CONTROL, steady(3).trace(*extra))[1] <= 0


@pytest.mark.long
@outputs
@given(
    st.lists(
        st.tuples(st.floats(1.2, 2.4), st.sampled_from([*CHANGES, STOP, CONTINUE])), max_size=30
    ),
    st.sampled_from([0.006, 0.02]),
)
def test_when_planning_overruns_no_note_sticks_and_no_pulse_is_lost(output, events, planning):
    extra = [(at, CHANGES[e](n) if e in CHANGES else e) for n, (at, e) in enumerate(events)]
    trace = steady(1, jitter=1e-3).trace(*extra, (2.45, CONTINUE))
    sent, _ = on_a_slow_board(output + SIX + CONTROL, trace, planning)
    pulses = [m for m in sent if m.data == CLOCK and m.seconds > 2.6]
    counted = [n for at, n in downstream((m.seconds, m.data) for m in sent) if at > 2.6]
    assert [m.tick // 40 for m in pulses] == counted
    assert len(counted) >= BAR // 6


def test_a_lone_controller_just_before_a_note_is_in_time_for_it():
    text = voice("steps = 4") + '[control]\nmap = [{ cc = 1, set = "v.velocity" }]'
    sent, _ = follow(text, steady(2).trace((2.999, controller(1, 127, channel=1))))
    assert [note.data[2] == 127 for note in ons(sent)][3:5] == [False, True]
