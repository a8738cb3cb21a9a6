import pytest

from tests.support.clocks import BAR, STOP, Master, p99, steady
from tests.support.link_model import Band
from tests.support.music import SEVEN

LEADING = "[clock]\nlink = true\n" + SEVEN


def errors(band, master, pulses):
    return [band.phase_error(master.times[n], 40 * n) for n in pulses]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bpm", [87, 133.3])
def test_peers_get_the_phase_and_a_tempo_that_does_not_flicker(bpm, seed):
    master = steady(12, bpm, jitter=1e-3, seed=seed)
    band = Band(LEADING, ppm=60).follow(master.trace())
    assert {state.bpm for at, state in band.history if at > master.times[BAR]} == {bpm}
    assert p99(errors(band, master, range(BAR, 12 * BAR))) < 0.4e-3


def test_a_change_of_tempo_start_and_stop_reach_the_peers():
    master = Master([120] * 250 + [141] * 230, jitter=1e-3)
    band = Band(LEADING).follow(master.trace())
    assert (band.state.bpm, band.state.playing) == (141, True)
    assert -0.01 < band.history[1][1].beatAtTime(band.state.changed) <= 0
    assert p99(errors(band, master, range(274, 480))) < 0.6e-3
    assert not band.follow([(master.times[-1], STOP)]).state.playing


def test_the_internal_clock_leads_too():
    band = Band(LEADING.replace("link", 'source = "internal"\nbpm = 99.5\nlink')).until(9)
    assert (band.state.bpm, band.state.playing) == (99.5, True)
    assert max(abs(band.phase_error(m.seconds, m.tick)) for m in band.sent) < 0.15e-3


@pytest.mark.parametrize("bpm", [90, 120.02])
def test_a_peer_that_changes_the_tempo_is_put_right_at_once(bpm):
    master = steady(4)
    arrivals = master.trace()
    band = Band(LEADING).follow(arrivals[:200]).peer("setTempo", bpm).follow(arrivals[200:])
    assert band.state_at(arrivals[202][0]).bpm == 120
    assert p99(errors(band, master, range(202, 4 * BAR))) < 0.15e-3


def test_a_peer_that_insists_gets_no_fight():
    band = Band(LEADING)
    for arrival in steady(15).trace():
        band.follow([arrival]).peer("setTempo", 90)
    assert band.commits < 20
    assert sum("only one of them" in notice for notice in band.engine.outputs.notices) == 1
