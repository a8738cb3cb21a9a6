"""What the follower sends and reports on rough clocks is as tests/expected/clocks has it."""

import random

import pytest

from subclockd.follow.follower import Follower
from subclockd.follow.summary import summarise
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import BAR, CLOCK, START, rms
from tests.support.expected import assert_as_expected
from tests.support.masters import KINDS, master_of
from tests.support.mixes import CROSSED, crossed, wild
from tests.support.music import load, ons, voice


def with_faults(trace, dice):
    """Now and then a stray, a few lost pulses, a pulled cable or a stall."""
    faulty, lost, stalled_until = [], 0, 0
    for seconds, data in trace:
        if data == CLOCK and dice.random() < 0.008:
            fault = dice.choice(["stray", "lost", "lost", "stall"])
            seconds += dice.uniform(-0.006, 0.012) if fault == "stray" else 0
            lost = dice.choice([1, 1, 2, 5, 30, 170]) if fault == "lost" else lost
            stalled_until = seconds + 0.2 if fault == "stall" else stalled_until
        if data == CLOCK and lost:
            lost -= 1
        else:
            faulty.append((max(seconds, stalled_until), data))
    return sorted(faulty, key=lambda arrival: arrival[0])


def clock_for(seed, dice):
    if seed % 3 == 0:
        return wild(seed).trace()[: 11 * BAR]
    if seed % 3 == 1:
        return crossed(*dice.choice(CROSSED), dice.randint(60, 200), pulses=9 * BAR).trace()
    return master_of(list(KINDS)[seed // 3 % len(KINDS)], dice.randint(60, 200), bars=7).trace()


@pytest.mark.parametrize("seed", range(48))
def test_an_expected_clock(seed):
    dice = random.Random(seed)
    trace = clock_for(seed, dice)
    trace = with_faults(trace, dice) if seed % 2 else trace
    keys = ["", "", "", "ppqn = 48", "ppqn = 12", 'swing = "straight"', 'on_loss = "freewheel"']
    text = f"[clock]\n{dice.choice(keys)}\n[outputs.o]\nlatency_ms = {dice.choice([0, 0, 12])}\n"
    performance = load(text + voice("steps = 23"))
    replay, sent, readings = Replay(LiveState(0, performance)), [], []
    crash = dice.randrange(400, 600) if seed % 5 == 0 else -99
    for number, (seconds, data) in enumerate(trace):
        if number == crash + 40:
            bookmark, replay = replay.engine.transport.bookmark(), Replay(LiveState(0, performance))
            replay.now = seconds
            replay.engine.begin(seconds, bookmark)
        if not crash <= number < crash + 40:
            sent += replay.wait_until(seconds)
            replay.receive(data)
        if number % 12 == 0:
            readings.append(replay.engine.transport.follower.reading())
    summary = summarise([float("nan") if data == START else at for at, data in trace])
    notes = [f"{1000 * each.seconds + 1e-4:.2f}" for each in ons([*sent, *replay.finish()])]
    lines = [f"notes, in ms: {' '.join(notes[n : n + 12])}" for n in range(0, len(notes), 12)]
    for each in (*readings[::4], summary.reading):
        manner, delivery = "predicted" if each.predicted else "plain", each.delivery
        lines.append(
            f"{each.kind}, {manner}, {each.bpm:.3f} BPM, jitter {1000 * delivery.jitter:.3f} ms, "
            f"batches of {1000 * (delivery.batch or 0):.3f} ms"
        )
    lines.append(f"over all, {summary.bpm:.3f} BPM")
    assert_as_expected(f"clocks/{seed}.txt", [*lines, *replay.notices])


def verdicts(arrivals):
    """Say what the follower made of a clock, and at which pulses it changed its mind."""
    follower, misses, changes, before = Follower(0.02), [], [], None
    for number, seconds in enumerate(arrivals):
        if number:
            misses.append(1000 * (seconds - follower.timeline.time_of(follower.count + 1)))
        follower.add(seconds)
        reading, added = follower.reading(), follower.count - number
        verdict = reading.kind + ("" if reading.predicted else ", plain")
        verdict += f", {added:+} pulses" if added else ""
        changes += [f"{number} {verdict}"] if verdict != before else []
        before = verdict
    return f"misses of {rms(misses):.3f} ms, {reading.bpm:.3f} BPM; " + "; ".join(changes)


@pytest.mark.parametrize("first", range(100, 400, 50))
def test_the_expected_verdicts(first):
    lines = []
    for seed in range(first, first + 50):
        dice = random.Random(seed)
        trace = clock_for(seed, dice)[: 5 * BAR]
        trace = with_faults(trace, dice) if seed % 2 else trace
        lines.append(f"{seed}: {verdicts([at for at, data in trace if data == CLOCK])}")
    assert_as_expected(f"clocks/from-{first}.txt", lines)
