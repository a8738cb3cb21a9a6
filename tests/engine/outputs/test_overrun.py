"""A DAW's loop, whose end is announced only as it comes."""

import pytest

from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, song_position, steady
from tests.support.midi import note_off
from tests.support.music import assert_silent, downstream, follow, ons, voice

WRAPS = pytest.mark.parametrize(
    "wrap", [[START], [song_position(0)], [STOP, song_position(0), CONTINUE]], ids=len
)
LATENCIES = pytest.mark.parametrize("latency", [0, 5, 60])


def looped(wrap, seed=0, wraps=(1, 2, 3), bars=4):
    master = steady(bars, jitter=1e-3, seed=seed)
    master.pulses[BAR] = master.times[BAR] + 0.9e-3  # so that the first wrap is surely overrun
    ends = [(master.pulses[bar * BAR] - 2e-5, data) for bar in wraps for data in wrap]
    return master, master.trace(*ends, (master.pulses[bars * BAR - 1] + 2e-3, STOP))


@WRAPS
@LATENCIES
def test_the_downbeat_is_struck_once_and_rings_on(wrap, latency):
    text = f"[outputs.o]\nlatency_ms = {latency}\n" + voice("steps = 4")
    sent, _ = follow(text, looped(wrap)[1])
    sent = [message for message in sent if message.seconds < 8.8]  # before the last Stop
    assert len(ons(sent)) == 16
    assert (
        min(off.seconds - on.seconds for on, off in zip(sent[::2], sent[1::2], strict=True)) > 0.18
    )
    assert_silent(sent)


@WRAPS
@LATENCIES
@pytest.mark.parametrize("transport", ["full", "start", "none"])
def test_the_rack_gets_no_surplus_pulse_and_is_back_in_phase(wrap, latency, transport):
    _, arrivals = looped(wrap)
    text = f'[outputs.o]\nlatency_ms = {latency}\nclock = true\ntransport = "{transport}"'
    sent, _ = follow(text, arrivals)
    assert sum(message.data == CLOCK for message in sent) == 4 * BAR
    heard = list(downstream((message.seconds, message.data) for message in sent))
    assert len(heard) == (0 if transport == "none" else 4 * BAR)
    assert all(n % BAR == pulse % BAR for pulse, (_, n) in enumerate(heard))
    if transport == "full":
        assert [n for _, n in heard[BAR + 6 :]] == ([*range(BAR)] * 3)[6:]


@WRAPS
def test_once_the_wrap_is_known_nothing_sounds_from_past_it(wrap):
    text = "[outputs.o]\nlatency_ms = 30\n" + voice("steps = 1; notes = [40, 50]")
    assert [note.data[1] for note in ons(follow(text, looped(wrap)[1])[0])] == [40, 50, 40, 40, 40]


def test_when_the_loop_is_switched_off_a_note_that_only_lies_past_it_waits_for_its_pulse():
    master, arrivals = looped([START], wraps=[1])
    notes = ons(
        follow(
            "[outputs.o]\nlatency_ms = 60\n" + voice("steps = 4; notes = [1, 2, 3, 4, 5]"), arrivals
        )[0]
    )
    del notes[4]  # at the first wrap, nothing has shown that there is a loop
    assert len([note for note in notes if note.seconds < 8.8]) == 16
    assert notes[8].seconds == pytest.approx(master.pulses[2 * BAR], abs=1e-5)
    assert notes[12].seconds == pytest.approx(master.times[3 * BAR] - 0.06, abs=1e-3)


def test_a_stop_that_is_no_wrap_releases_the_overrun_within_5_ms():
    text = "[outputs.o]\nlatency_ms = 30\nclock = true\n" + voice("steps = 1; gate = 1")
    sent, _ = follow(text, steady(1).trace((2.999, STOP), (9, b"\xfe")))
    assert {message.data for message in sent[-2:]} == {STOP, note_off(60)}
    assert sent[-1].seconds < 3.004


def laps(wrap, notice, wraps=(1, 2, 3, 4)):
    master = steady(6)
    ends = [(master.pulses[bar * BAR] - notice, data) for bar in wraps for data in wrap]
    return master.trace(*ends, (master.pulses[6 * BAR - 1] - 0.05, STOP))


@WRAPS
@pytest.mark.parametrize("notice", [2e-5, 0.019])
@pytest.mark.parametrize(("latency", "nudge"), [(12, 0), (0, -20), (12, -8), (100, 0), (12, 10)])
def test_a_note_that_sounds_either_way_is_on_time_on_every_lap(wrap, notice, latency, nudge):
    """The loop is switched off after four wraps."""
    text = f"[outputs.o]\nlatency_ms = {latency}\n" + voice(f"steps = 16; nudge = {nudge}")
    sent, _ = follow(text, laps(wrap, notice))
    exact = [1 + step / 8 + nudge / 1920 - latency / 1000 for step in range(96)]
    times = [note.seconds for note in ons(sent)]
    assert times[20:96] == pytest.approx(exact[20:], abs=1e-3)
    assert_silent(sent)


@WRAPS
@pytest.mark.parametrize("keys", ["", "; nudge = -20"])
def test_a_note_that_lies_only_past_the_loop_is_never_heard_once_the_loop_is_known(wrap, keys):
    text = "[outputs.o]\nlatency_ms = 12\n" + voice("steps = 4; notes = [1, 2, 3, 4, 5]" + keys)
    sent, _ = follow(text, laps(wrap, 2e-5))
    heard = [note.data[1] for note in ons(sent) if 3.2 < note.seconds < 11.2]
    pushed = [1] if keys else []  # It has gone before the DAW says that the loop is off.
    assert heard == [2, 3, 4, 1] * 3 + [2, 3, 4, *pushed, 5]
    assert_silent(sent)
