"""The one rule, on clocks in which several things happen at once. bench/mixes.py tries them all."""

import random
from statistics import median

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, song_position, steady
from tests.support.masters import batches, master_of, on_pulses, wired
from tests.support.mixes import CROSSED, SIXTEENTHS, after_a_crash, build, crossed, judge, wild
from tests.support.music import assert_silent, follow, load, ons, ticks, voice


@pytest.mark.long
def test_crossed_mixes_keep_the_rule_and_are_far_steadier_than_their_pulses():
    dice = random.Random(1)
    runs = [judge(crossed(*parts, dice.randint(60, 200))) for parts in dice.sample(CROSSED, 28)]
    assert all(run.keeps_the_rule for run in runs)
    assert median(run.notes / run.pulses for run in runs) < 1 / 7


@pytest.mark.parametrize("seed", range(24))
def test_invented_mixes_keep_the_rule(seed):
    assert judge(wild(seed)).keeps_the_rule


@pytest.mark.parametrize("missing", [14, 29, 74])
@pytest.mark.parametrize("paused", [False, True])
def test_a_groove_tells_a_pause_of_whole_pulses_from_their_loss(missing, paused):
    breaks = {480: (missing * 2.5 / 110, None)} if paused else {}
    mix = build(110, lambda n: 1, [(3, 2)], wired, random.Random(1), breaks, 7 * BAR)
    trace = mix.trace()
    if not paused:
        del trace[481 : 481 + missing]
    assert follow(SIXTEENTHS, trace)[1].transport.next_pulse == 7 * BAR


@pytest.mark.parametrize(("delivery", "bpm"), [("Windows timer", 64), ("buffer of 1,024", 108)])
def test_a_swing_is_found_where_a_batch_sharpens_its_on_beat(delivery, bpm):
    trace = crossed("steady", "swing switched off", delivery, bpm, 101).trace()[: 2 * BAR]
    assert follow(SIXTEENTHS, trace)[1].transport.follower.reading().kind == "swung"


def test_the_judge_fails_a_follower_that_keeps_its_first_tempo_or_drops_a_step():
    mix = crossed("20% slower", "straight", "clean", 120)
    plain = [(mix.arrivals[n], 40 * n) for n in range(0, len(mix.times), 6)]
    assert judge(mix, plain).keeps_the_rule
    assert judge(mix, plain[:50] + plain[51:]).faulty
    assert judge(mix, [(1 + tick / 1920, tick) for _, tick in plain]).over > 1000


@pytest.mark.parametrize("rest", [0.05, 0.47, 0.9])
@pytest.mark.parametrize("again", [[START], [song_position(0), CONTINUE]])
def test_short_takes_with_rests_between_them(rest, again):
    take, trace = steady(0.5, 133, jitter=1e-4), []
    for n in range(8):
        later = n * (take.times[-1] - 1 + rest)
        trace += [(0.999 + later, data) for data in again]
        trace += [(time + later, CLOCK) for time in take.pulses.values()]
        trace.append((trace[-1][0] + 0.002, STOP))
    pulses = [time for time, data in trace if data == CLOCK]
    notes = [note.seconds for note in ons(follow(SIXTEENTHS, trace)[0])]
    assert notes == pytest.approx(pulses[::6], abs=0.5e-3)


def test_on_a_tapped_tempo_notes_are_typically_as_good_as_their_pulses():
    figures = [on_pulses(master_of("tapped tempo", bpm)) for bpm in (64, 90, 120, 150, 185)]
    assert median(figures) < 0.16 and max(figures) < 0.6


def test_while_following_plainly_latency_is_made_up_and_notes_lie_in_proportion():
    master = master_of("tapped tempo", 100, bars=6)
    for latency in (0.01, -0.06):
        sent, _ = follow(
            f"[outputs.o]\nlatency_ms = {1000 * latency}\n" + voice("steps = 7"), master.trace()
        )
        assert (
            max(abs(m.seconds + latency - master.true_time(m.tick)) for m in ons(sent)[1:]) < 2e-3
        )


SPELLS = st.tuples(
    st.lists(
        st.sampled_from([0, 0.001, 0.008, 0.012, 0.02, 0.021, 0.04, 0.11, 0.7]),
        min_size=1,
        max_size=5,
    ),
    st.integers(1, 70),
)


@pytest.mark.long
@given(st.lists(SPELLS, min_size=1, max_size=6))
def test_any_run_of_pulses_is_counted_and_never_left_behind(spells):
    replay = Replay(LiveState(0, load(voice("steps = 96"))))
    transport, follower = replay.engine.transport, replay.engine.transport.follower
    sent, time, count, away_for = list(replay.wait_until(1.0)), 1.0, 0, 0
    replay.receive(START)
    for interval in (each for pattern, times in spells for each in (pattern * times)[:150]):
        sent += replay.wait_until(time := time + interval + 3e-5)
        replay.receive(CLOCK)
        count += 1 + follower.lost
        assert transport.next_pulse == count
        coast = 3 + follower.model.delivery.wait / follower.period
        is_away = abs(transport.tick_at(time) / 40 - (count - 1)) > coast
        away_for = (away_for + (interval > 0.004)) * is_away  # a burst takes no time
        assert away_for <= 8
    sent += replay.finish()
    assert ticks(sent) == sorted(set(ticks(sent)))
    assert max(ticks(sent)) >= 40 * (transport.next_pulse - 2) or follower.is_suspect
    assert_silent(sent)


@pytest.mark.parametrize("groove", [(1,), (2, 1), (7, 6, 5)])
@pytest.mark.parametrize("deliver", [wired, batches(512 / 48000), batches(1024 / 48000)])
@pytest.mark.parametrize("pause", [0, 0.5])
def test_after_a_crash_it_resumes_in_phase_on_any_clock_that_never_stopped(groove, deliver, pause):
    breaks = {860: (pause * 2.5 / 93, None)}
    mix = build(93, lambda n: 1, [groove], deliver, random.Random(1), breaks, 12 * BAR)
    errors = after_a_crash(mix, 800, 900)
    assert len(errors) == 0 if pause else len(errors) >= 24
    delays = [arrival - time for arrival, time in zip(mix.arrivals, mix.times, strict=True)]
    worst_pulse = max(abs(each - median(delays)) for each in delays)
    assert all(abs(error) <= worst_pulse for error in errors)
    assert all(abs(error) < 0.5e-3 for error in errors[:8])
