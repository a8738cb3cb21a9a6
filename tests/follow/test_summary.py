from math import nan

import pytest

from subclockd.follow import summary
from subclockd.follow.summary import summarise, summarise_stream
from tests.support.clocks import Master, steady


def times(master):
    return list(master.pulses.values())


def test_too_few_pulses_give_less():
    assert summarise_stream(iter([])) == (0, (None, None, False))
    assert summarise([1.0]).bpm is None
    assert summarise([1.0, 1.025]).bpm == pytest.approx(100)


def test_gaps_and_a_burst_move_neither_the_tempo_nor_the_jitter():
    clean, faulty = (steady(12, 130, jitter=1e-3) for _ in range(2))
    faulty.drop(300, 1).drop(500, 4).stall(14, 0.1)
    for found in map(summarise, (times(clean), times(faulty))):
        assert found.bpm == pytest.approx(130, abs=0.1)
        assert found.reading.delivery.jitter == pytest.approx(1e-3 / 3**0.5, rel=0.06)


@pytest.mark.parametrize(("last", "bpm"), [(200, 120), (201, 100)])
def test_a_long_trace_is_judged_by_its_middle_part_and_a_short_end_is_left_out(
    monkeypatch, last, bpm
):
    monkeypatch.setattr(summary, "_PART", 400)
    pulses = times(Master([120] * 399 + [100] * 400 + [80] * last))
    count, found = summarise_stream(iter([nan, *pulses]))
    assert (count, round(found.bpm)) == (len(pulses), bpm)
