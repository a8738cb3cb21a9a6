"""What an amount makes of each key, at the key's limits."""

import pytest

from subclockd.score.voices.adding import sums
from subclockd.score.voices.tweaks import tweak
from tests.support.music import load, voice


@pytest.mark.parametrize(
    ("keys", "amounts", "summed"),
    [
        ("hits = 2", {"hits": -3}, {"hits": 0}),
        ("hits = 2", {"hits": 1}, {"hits": 3}),
        ("", {"hits": 1, "cc.74": 5, "degrees": 1}, {}),
        ("gate = [0.1, 0.5]", {"gate": -0.2}, {"gate": [0.001, 0.3]}),
        ("cc.74 = [0, 120]", {"cc.74": 10}, {"cc.74": [10, 127]}),
        ("notes = [126, 127]", {"notes": 1}, {"notes": [127, 116]}),
        ("notes = [0, 1]", {"notes": -1}, {"notes": [11, 0]}),
        ("notes = [116, 117]; transpose = 10", {"notes": 1}, {"notes": [117, 106]}),
        ("notes = [10, 11]; transpose = -10", {"notes": -1}, {"notes": [21, 10]}),
        ("notes = [126, 127]; transpose = -10", {"notes": 1}, {"notes": [127, 116]}),
        ("notes = 0; transpose = 10", {"notes": -1}, {"notes": 11}),
        ('notes = "C4 E4"', {"notes": 2}, {"notes": "62 66"}),
        ('notes = "none"; cc.1 = 1', {"notes": 2}, {}),
        ('keys = "arpeggio"', {"notes": 2}, {}),
        ('key = "C"; degrees = "1 3"', {"notes": 2, "degrees": 1}, {"degrees": "2 4"}),
    ],
)
def test_sums(keys, amounts, summed):
    piece = load(voice(f"steps = 4; {keys}"))
    assert sums(piece.voices["v"], amounts, piece.context) == summed


@pytest.mark.parametrize("transpose", [-9, 0, 4])
@pytest.mark.parametrize("progression", [[1], [2, 5]])
def test_a_degree_comes_back_by_octaves_only_when_it_would_leave_midi(transpose, progression):
    keys = f'steps = 1; key = "D minor"; degrees = 1; progression = {progression}'
    piece = load(voice(f"{keys}; transpose = {transpose}"))
    own = piece.voices["v"]

    def fits(degree):
        pitches = (own.melody.key.pitch(degree + root - 1) + transpose for root in progression)
        return all(0 <= pitch <= 127 for pitch in pitches)

    for amount in range(-60, 60):
        wanted = min(
            filter(fits, range(amount - 69, amount + 71, 7)), key=lambda d: abs(d - 1 - amount)
        )
        assert sums(own, {"degrees": amount}, piece.context) == {"degrees": wanted}
        assert tweak(own, {"degrees": wanted}, piece.context).spec.transpose == transpose
