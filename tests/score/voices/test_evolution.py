from itertools import pairwise

from subclockd.score.voices.evolution import EvolveHistory


def test_a_long_history_of_turns_stays_bounded_and_has_no_gap():
    turns = EvolveHistory()
    for tick in range(1, 2000):
        turns = turns.turned(tick / 2000, tick)
    stretches = turns.earlier
    assert len(stretches) == 512
    assert (stretches[0].since, stretches[-1].until) == (0, turns.since)
    assert all(first.until == second.since for first, second in pairwise(stretches))
    assert all(each.share == each.until / 2000 for each in stretches[1:])
