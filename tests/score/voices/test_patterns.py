import pytest

from subclockd.score.voices.patterns import euclid

# Godfried Toussaint, "The Euclidean Algorithm Generates Traditional Musical Rhythms" (2005).
PUBLISHED = """
    x. x.. x... x..x..x..x.. x.x x.x.. x.xx x.x.x x.x.x.. x..x..x. x.x.x.x x.x.x.x.. x..x..x..x.
    x.xxxx x.xx.xx x.xx.xx. x.x.x.x.x x.x.x.x.x.. x..x.x..x.x. x..x.x..x.x.. x..x..x..x..x...
    x.xxxxxx x.xx.x.xx.x. x..x.x.x..x.x.x. x.xx.x.x.xx.x.x. x..x.x.x.x.x..x.x.x.x.x.
    x.xx.x.x.x.x.xx.x.x.x.x.
"""


@pytest.mark.parametrize("rhythm", PUBLISHED.split())
def test_euclidean_rhythms_are_the_published_ones(rhythm):
    assert euclid(rhythm.count("x"), len(rhythm)) == rhythm


def test_every_euclidean_rhythm_is_as_even_as_can_be():
    for steps in range(1, 65):
        assert euclid(0, steps) == "." * steps
        for hits in range(1, steps + 1):
            rhythm = euclid(hits, steps)
            gaps = [len(gap) for gap in rhythm.split("x")[1:]]
            assert (len(rhythm), len(gaps), rhythm[0]) == (steps, hits, "x")
            assert max(gaps) - min(gaps) <= 1
