"""A DAW's loop, whose end is announced only as it comes."""

import pytest

from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, song_position, steady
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


def test_when_the_loop_is_switched_off_the_downbeat_waits_for_its_pulse_and_none_is_lost():
    master, arrivals = looped([START], wraps=[1])
    notes = ons(follow("[outputs.o]\nlatency_ms = 60\n" + voice("steps = 4"), arrivals)[0])
    assert len([note for note in notes if note.tick < 3 * 3840]) == 16
    assert notes[8].seconds == pytest.approx(master.pulses[2 * BAR], abs=1e-5)
    assert notes[12].seconds == pytest.approx(master.times[3 * BAR] - 0.06, abs=1e-3)


def test_a_stop_that_is_no_wrap_releases_the_overrun_within_5_ms():
    text = "[outputs.o]\nlatency_ms = 30\nclock = true\n" + voice("steps = 1; gate = 1")
    sent, _ = follow(text, steady(1).trace((2.999, STOP), (9, b"\xfe")))
    assert {message.data for message in sent[-2:]} == {STOP, b"\x80\x3c\x00"}
    assert sent[-1].seconds < 3.004
