import pytest

from tests.support.clocks import BAR, CONTINUE, START, STOP, Master, song_position, steady
from tests.support.music import SEVEN, follow, looped


def run_with_loop(text, arrivals, delay, since=0.0):
    """Whatever output "o" sends from second `since` comes back `delay` later."""
    span = arrivals[0][0], arrivals[-1][0] + 0.02
    return looped(
        text + SEVEN, arrivals, delay, span, lambda m: m.route.name == "o" and m.seconds >= since
    )[1]


@pytest.mark.parametrize("ratio", ["true", '"5:4"', '"1:2"', '"3:1"'])
@pytest.mark.parametrize("delay", [0.0004, 0.003])
@pytest.mark.parametrize(("bpm", "since"), [(120, 0), (75, 0), (170, 0), (120, 2)])
def test_a_loop_is_broken_and_costs_no_pulse(ratio, delay, bpm, since):
    master = steady(1.5, bpm, jitter=5e-4)
    engine = run_with_loop(f"[outputs.o]\nclock = {ratio}\n", master.trace(), delay, since)
    assert 'hears the clock of output "o"' in engine.outputs.notices[0]
    assert engine.transport.next_pulse == 1.5 * BAR


def test_the_innocent_one_of_two_clock_outputs_comes_back_on():
    text = "[outputs.innocent]\nclock = true\n[outputs.o]\nclock = true\n"
    planners = run_with_loop(text, steady(1).trace(), 0.002).outputs.planners
    assert [bool(planner.clock) for planner in planners.values()] == [True, False]


@pytest.mark.parametrize("latency", [0, 4, -5, 15])
@pytest.mark.parametrize("ratio", ["true", '"2:1"', '"5:4"'])
@pytest.mark.parametrize("factor", [1.15, 1.5, 2])
def test_a_faster_tempo_is_not_a_loop(latency, ratio, factor):
    for seed, bpm in enumerate((90, 120, 160)):
        master = Master([bpm] * BAR + [bpm * factor] * BAR, 1e-3, seed)
        _, engine = follow(f"[outputs.o]\nclock = {ratio}\nlatency_ms = {latency}", master.trace())
        assert not any("loop" in notice for notice in engine.outputs.notices)
        assert engine.transport.next_pulse == 2 * BAR


def test_a_repeated_start_is_not_a_loop_and_a_quick_stop_is_obeyed():
    extra = (0.993, START), (2.005, song_position(0)), (2.007, STOP)
    sent, engine = follow("[outputs.o]\nclock = true\n" + SEVEN, steady(1).trace(*extra))
    assert not engine.outputs.notices
    assert max(message.seconds for message in sent if message.voice) < 2.04


def test_a_master_that_locates_then_stops_and_continues_at_once_plays_on():
    extra = (2.005, song_position(0)), (2.006, STOP), (2.007, CONTINUE)
    _, engine = follow("[outputs.o]\nclock = true\n" + SEVEN, steady(1).trace(*extra))
    assert engine.transport.next_pulse == 47
