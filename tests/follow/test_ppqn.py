import random

import pytest

from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, song_position
from tests.support.music import downstream, follow, looped, ons, ticks, voice

pytestmark = pytest.mark.parametrize("ppqn", [12, 24, 48, 96])


def pulses(ppqn, bars, first=1.0, bpm=110, jitter=0.0):
    dice = random.Random(1)
    times = (first + n * 60 / bpm / ppqn for n in range(round(4 * bars * ppqn)))
    return [(time + dice.uniform(-jitter, jitter), CLOCK) for time in times]


def piece(ppqn):
    return f"[clock]\nppqn = {ppqn}\n[outputs.o]\nclock = true\n" + voice("steps = 7")


def true_time(tick):
    return 1 + tick / 960 * 60 / 110


def test_notes_and_clock_outputs_keep_to_the_masters_quarters(ppqn):
    sent, engine = follow(piece(ppqn), [(0.99, START), *pulses(ppqn, 4, jitter=5e-4)])
    assert max(abs(note.seconds - true_time(note.tick)) for note in ons(sent)[7:]) < 4e-4
    out = list(downstream((m.seconds, m.data) for m in sent))[BAR : 4 * BAR]
    assert max(abs(at - true_time(40 * n)) for at, n in out) < 4e-4
    assert engine.transport.next_pulse == 4 * BAR


def test_song_position_stays_in_sixteenths(ppqn):
    trace = [
        *pulses(ppqn, 0.13, 0.5),
        (0.98, song_position(16)),
        (0.99, CONTINUE),
        *pulses(ppqn, 1),
    ]
    first = ons(follow(piece(ppqn), trace)[0])[0]
    assert (first.tick, first.seconds) == (3840, pytest.approx(1, abs=0.002))


@pytest.mark.parametrize("into", [1, 2, 3])
def test_continue_goes_on_from_the_masters_own_pulse(ppqn, into):
    before = pulses(ppqn, 2)[: 4 * ppqn + into]
    after = [(time + 3, CLOCK) for time, _ in pulses(ppqn, 3)[4 * ppqn + into :]]
    trace = [
        (0.99, START),
        *before,
        (before[-1][0] + 1e-3, STOP),
        (5, CLOCK),
        (6, CONTINUE),
        *after,
    ]
    notes = [note for note in ons(follow(piece(ppqn), trace)[0]) if note.tick >= 7680]
    assert max(abs(note.seconds - 3 - true_time(note.tick)) for note in notes) < 1e-4


@pytest.mark.parametrize("lost", [1, 2, 3, 203])
def test_any_number_of_lost_pulses_is_made_up(ppqn, lost):
    trace = [(0.99, START), *pulses(ppqn, 9, jitter=1e-4)]
    del trace[10 * ppqn : 10 * ppqn + lost]
    notes = [note for note in ons(follow(piece(ppqn), trace)[0]) if note.tick >= 8 * 3840]
    assert len(notes) >= 7
    assert max(abs(note.seconds - true_time(note.tick)) for note in notes) < 3e-4


def test_its_own_clock_output_is_not_taken_for_an_echo(ppqn):
    trace = [(0.99, START), *pulses(ppqn, 1, jitter=3e-4)]
    sent, engine = looped(piece(ppqn), trace, 0.004, (0.9, 3.17), lambda message: False)
    assert (len(ticks(sent)), list(engine.outputs.notices)) == (7, [])
