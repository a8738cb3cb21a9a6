"""One port is one cable."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.cli.cable.wire import arrivals
from subclockd.cli.warnings import cable_loads
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from subclockd.score.warnings.piece import file_warnings
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, steady
from tests.support.midi import controller, note_off, note_on
from tests.support.music import follow, is_on, left_sounding, load, ons, play, steered


def rack(first="", second="", ports=("UM-ONE", "um-one")):
    keys = (each.replace("; ", "\n") for each in (first, second))
    return "".join(
        f'[outputs.{name}]\nport = "{port}"\n{own}\n'
        for name, port, own in zip("ab", ports, keys, strict=True)
    )


def voices(first, second):
    return f'[voices.x]\n{first}\n[voices.y]\noutput = "b"\n{second}\n'.replace("; ", "\n")


CHORDS = voices('steps = 5; notes = "C2 G2 C3"', 'steps = 3; notes = "E4 G4 B4"')


def worst_at_the_far_end(sent, master):
    ends = arrivals((m.seconds, m.data) for m in sent)
    latency = {"a": 0, "b": 0.001}
    return max(
        abs(end + latency[m.route.name] - master.true_time(m.tick))
        for m, end in zip(sent, ends, strict=True)
        if is_on(m.data) and m.tick >= 3840
    )


def test_notes_of_two_outputs_are_spread_together_and_check_says_by_how_much():
    text, master = rack('cable = "din"', "channel = 2; latency_ms = 1") + CHORDS, steady(3)
    worst = worst_at_the_far_end(follow(text, master.trace())[0], master)
    ((name, load_),) = cable_loads(load(text)).items()
    assert (name, load_.planned.seconds) == ("a + b", pytest.approx(worst, abs=1e-5))
    assert 1.5e-3 < worst < 2.9e-3


def test_outputs_that_turn_out_to_reach_one_device_share_it_from_then_on():
    text = rack(
        'cable = "din"; clock = true', "channel = 2; latency_ms = 1; clock = true", ("UM", "ONE")
    )
    replay, master, sent = Replay(LiveState(0, load(text + CHORDS))), steady(3), []
    for number, (seconds, data) in enumerate(master.trace()):
        sent += replay.wait_until(seconds)
        if number == 30:
            replay.engine.outputs.note_devices(
                dict.fromkeys(replay.engine.outputs.planners, 7), seconds
            )
        replay.receive(data)
    sent += replay.finish()
    assert worst_at_the_far_end(sent, master) < 3.3e-3
    assert {m.route.name for m in sent if m.data == CLOCK and m.seconds > 2} == {"a"}
    assert "only one clock" in replay.notices[0]
    assert left_sounding(m.data for m in sent) == set()


def test_the_first_to_ask_sends_the_clock():
    performance = load(rack("clock = true", 'clock = "5:4"') + CHORDS)
    sent = play(performance)
    assert [m.route.name for m in sent if m.data in (CLOCK, START)] == ["a"] * 97
    assert ["only one clock" in str(each) for each in file_warnings(performance)] == [True]


def test_the_same_pitch_keeps_to_the_rules_of_one_output():
    keys = "steps = 2; gate = 0.9; velocity = 50; accent = 0", "steps = 3; gate = 0.2; accent = 0"
    together = play(rack() + voices(*keys).replace('output = "b"\n', ""), 2)
    apart = play(rack() + voices(*keys), 2)
    assert [(m.tick, m.data) for m in apart] == [(m.tick, m.data) for m in together]


@given(
    st.sampled_from(["", 'cable = "din"']),
    st.sampled_from([0, 0.5, 20, -70]),
    st.lists(
        st.tuples(
            st.floats(1, 2.9),
            st.sampled_from([STOP, CONTINUE, START, controller(1, 127, channel=1)]),
        )
    ),
)
def test_ons_and_offs_alternate_on_the_port_whatever_happens(cable, latency, extra):
    text = rack(cable, f"latency_ms = {latency}") + voices("steps = 16; gate = 1.5", "steps = 28")
    text += '[control]\nmap = [{ cc = 1, toggle = "y.mute" }]'
    sent, _ = follow(text, steady(1, jitter=1e-3).trace(*extra))
    assert left_sounding(m.data for m in sent) == set()


def test_an_outputs_channel_serves_voices_sends_and_thru_that_give_none():
    text = rack("channel = 3", "channel = 5") + voices("steps = 1", "steps = 1; channel = 9")
    text += "[scenes.base]\nsend = [{ program = 1 }, { program = 2, channel = 1 }]\n"
    text += '[keyboard]\nthru = "b"'
    sent, _ = follow(text, steady(0.5).trace((1.5, note_on(48, 64))))
    assert [m.data[0] for m in sent if m.data[0] >> 4 == 0xC] == [0xC2, 0xC0]
    assert [m.data[0] for m in ons(sent)] == [0x92, 0x98, 0x94]


def test_a_returning_synth_gets_the_note_offs_that_a_crash_left_owing():
    def rejoin(engine, now):
        engine.rejoin(engine.performance.outputs["a"].route, [note_off(7, channel=6)], now)

    sent, _ = steered(rack() + CHORDS, [(1.0, rejoin)])
    assert [(m.route.name, m.data) for m in sent] == [("a", note_off(7, channel=6))]
