import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, Master, song_position, steady
from tests.support.music import SEVEN, assert_silent, calls_made, follow, load, ons, play, voice
from tests.support.strategies import CONTROLS, MESSAGES, performances

STEPS = st.tuples(st.sampled_from([0, 0.001, 0.02, 0.2, 0.7]), MESSAGES, st.integers(0, 60))


@given(performances(), st.lists(STEPS, max_size=25), st.sampled_from(["stop", "freewheel"]))
def test_no_note_is_ever_left_sounding(text, steps, on_loss):
    arrivals, time = [(0.0, START)], 0.0
    for gap, message, pulses in steps:
        arrivals.append((time := time + gap, message))
        arrivals += [(time := time + 0.0208, CLOCK) for _ in range(pulses)]
    # After the Stop, nothing is owed to the shutdown that follows.
    arrivals += [(time, STOP), (time + 1, b"\xfe")]
    sent, _ = follow(f'{text}{CONTROLS}[clock]\non_loss = "{on_loss}"', arrivals)
    assert_silent([message for message in sent if message.seconds <= time + 0.011])
    assert [message.seconds for message in sent] == sorted(message.seconds for message in sent)


@pytest.mark.long
@given(performances(), st.lists(st.tuples(st.floats(1, 9), MESSAGES), max_size=30))
def test_no_step_sounds_twice_in_one_pass(text, messages):
    staying = [
        (at, data) for at, data in messages if data not in (START, CLOCK) and data[0] != 0xF2
    ]
    sent, engine = follow(text + CONTROLS, steady(4, jitter=1e-3).trace(*staying))
    struck = [(note.route, note.tick, note.data[:2]) for note in ons(sent)]
    assert len(struck) == len(set(struck))
    if STOP not in [data for _, data in staying]:
        assert engine.transport.next_pulse == 4 * 96


@pytest.mark.long
@given(performances(), st.integers(0, 99))
def test_following_a_wandering_clock_sends_what_a_perfect_one_would(text, seed):
    master = Master([110 + pulse % 150 / 5 for pulse in range(500)], jitter=1e-3, seed=seed)
    followed, ideal = follow(text, master.trace())[0], play(text, 30)
    for output in "ab":
        first, second = (
            [(m.tick, m.data) for m in sent if m.route.name == output and m.tick < 19000]
            for sent in (followed, ideal)
        )
        assert first == second


def test_it_never_looks_ahead_in_the_trace():
    arrivals = Master([120] * 150 + [170] * 150, jitter=1e-3).trace()
    cut = arrivals[150][0]
    whole, part = (follow(voice("steps = 50"), each)[0] for each in (arrivals, arrivals[:150]))
    assert [m for m in whole if m.seconds < cut - 1e-5] == [
        m for m in part if m.seconds < cut - 1e-5
    ]


@pytest.mark.parametrize("latency", [100, 12.5, -100])
def test_latency_moves_every_note_and_loses_none(latency):
    master = steady(2)
    notes = ons(follow(f"[outputs.o]\nlatency_ms = {latency}\n{SEVEN}", master.trace())[0])
    assert notes[0].tick == 0
    for note in notes[1:14]:
        assert note.seconds == pytest.approx(master.true_time(note.tick) - latency / 1000, abs=1e-5)


def test_a_sudden_doubling_at_a_slow_tempo_drops_nothing():
    _, engine = follow(voice("steps = 300"), Master([20] * 50 + [40] * 50).trace())
    assert engine.outputs.dropped == 0


def test_the_internal_clock_starts_itself_and_ignores_a_master():
    text = '[clock]\nsource = "internal"\nbpm = 90\n[outputs.o]\nlatency_ms = 50\n' + SEVEN
    notes = ons(follow(text, [(0, CLOCK), (1, STOP), (2, START), (600, CLOCK)])[0])
    assert len(notes) == 1575
    for note in notes:
        assert note.seconds - notes[0].seconds == pytest.approx(note.tick / 1440, abs=1e-6)


@pytest.mark.parametrize(
    ("bpm", "state", "back"),
    [(120, "playing", 700), (120.9, "stopped", 700), (120, "playing", 320)],
)
def test_a_bookmark_resumes_only_on_the_same_clock(bpm, state, back):
    live_state, master = LiveState(0, load(SEVEN)), Master([120] * 500 + [bpm] * 400, 1e-3)
    first, second = Replay(live_state), Replay(live_state)
    for seconds, data in master.trace()[:300]:
        list(first.wait_until(seconds))
        first.receive(data)
    later = master.trace()[back:]
    second.now = later[0][0] - 0.3
    second.engine.begin(second.now, first.engine.transport.bookmark())
    sent = []
    for seconds, data in later:
        sent += second.wait_until(seconds)
        second.receive(data)
    assert second.engine.transport.state == state
    assert bool(sent) == (state == "playing")
    assert all(abs(m.seconds - master.true_time(m.tick)) < 0.0015 for m in ons(sent))
    assert second.engine.outputs.dropped == 0


@pytest.mark.parametrize("key", ["autostart = true", 'source = "internal"'])
def test_told_to_wait_it_does_not_start_itself(key):
    replay = Replay(LiveState(0, load(f"[clock]\n{key}\n{SEVEN}")))
    replay.now = 0.0
    replay.engine.begin(0.0, wait=True)
    assert list(replay.play(steady(1).trace(start=False))) == []


@pytest.mark.parametrize(("pause", "state"), [(0, "playing"), (0.008, "stopped")])
def test_after_an_overflow_it_plays_on_only_if_the_clock_never_stopped(pause, state):
    master, replay, sent = (
        steady(4).pause(220, pause).drop(200, 40),
        Replay(LiveState(0, load(SEVEN))),
        [],
    )
    for seconds, data in master.trace((master.times[240] - 0.001, None)):
        sent += replay.wait_until(seconds)
        replay.receive(data) if data else replay.engine.note_input_lost(seconds)
    assert replay.engine.transport.state == state
    assert (max(note.tick for note in ons(sent)) > 3 * 3840) == (state == "playing")
    assert all(abs(note.seconds - master.true_time(note.tick)) < 1e-4 for note in ons(sent))


def test_voices_are_opened_before_the_first_pulse_so_that_it_is_quick():
    text = "".join(f"[voices.v{n}]\nsteps = {n + 3}\nnotes = {n}\n" for n in range(16))

    def first_pulse(wait):
        replay = Replay(LiveState(0, load(text)))
        list(replay.wait_until(0.0))
        for data in (song_position(16), CONTINUE):
            replay.engine.receive_clock(0.0, data, 0.0)
        if wait:
            replay.advance()
        return calls_made(lambda: replay.receive(CLOCK))

    assert first_pulse(wait=True) < 0.6 * first_pulse(wait=False)


def test_a_continue_before_the_bookmark_is_confirmed_says_that_the_master_stopped():
    first, second = (Replay(LiveState(0, load(SEVEN))) for _ in range(2))
    for seconds, data in steady(3).trace():
        list(first.wait_until(seconds))
        first.receive(data)
    second.now = 8.0
    second.engine.begin(second.now, first.engine.transport.bookmark())
    second.receive(CONTINUE)
    assert not second.engine.transport.resuming
    assert "the master stopped meanwhile" in second.engine.outputs.notices[0]


@pytest.mark.parametrize(("stall", "is_counted_in_full"), [(2, True), (20, False)])
def test_after_a_stall_of_its_own_it_goes_on_from_the_present(stall, is_counted_in_full):
    replay = Replay(LiveState(0, load('[clock]\non_loss = "freewheel"\n' + voice("steps = 64"))))
    for seconds, data in steady(1).trace():
        list(replay.wait_until(seconds))
        replay.receive(data)
    list(replay.wait_until(5))
    replay.now = 5 + stall
    replay.advance()
    notes = ons(replay.wait_until(6 + stall))
    assert [n.seconds for n in notes[2:]] == pytest.approx([1 + n.tick / 1920 for n in notes[2:]])
    assert 31 <= len(notes) <= 34
    assert (replay.engine.outputs.dropped >= 32 * stall - 4) is is_counted_in_full
