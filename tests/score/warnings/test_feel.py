"""Where each warning about feel begins and ends."""

import pytest

from subclockd.score.warnings.feel import feel_warnings
from tests.support.music import load, voice

CASES = [
    ("steps = 16; shift = 0.12", "nudge = 29"),
    ("steps = 16; shift = -0.12", "nudge = -29"),
    ("steps = 16; shift = 0.125", None),
    ("steps = 4; shift = 0.0625", "nudge = 60"),
    ("steps = 4; shift = 0.064", None),
    ("steps = 2; shift = 4", None),
    ("steps = 2; shift = 5", "nudge = 5"),
    ("steps = 8; shift = 8", None),
    ("steps = 8; shift = 16", "nudge = 16"),
    ("steps = 8; shift = 16; notes = [60, 62]", None),
    ("steps = 8; shift = 17; notes = [60, 62]", "nudge = 17"),
    ("steps = 8; shift = 16; once = true", None),
    ('steps = 3; beats = "3/4"; swing = 58', "groove = 58"),
    ('steps = 3; beats = "3/4"', None),
    ('steps = 1; beats = "1/4"; swing = 58', None),
    ("steps = 4; beats = 1; swing = 58", None),
    ("steps = 3; beats = 1; swing = 58", None),
    ('steps = 8; pattern = "x..x..x"', "a dot may be missing"),
    ('steps = 8; pattern = "x..x..x.."', "a mark may be too many"),
    ('steps = 8; pattern = "x..x..x..."', None),
    ('steps = 8; pattern = "x"', None),
    ('steps = 4; pattern = "x.x"', None),
    ('steps = 10; pattern = "x..x..x.."', None),
    ('steps = 8; pattern = "x..x..x"; rate = "1/16"', None),
    ("steps = 8; hits = 3", None),
    ('steps = 4; notes = "60 62 64 66 72"', "[60, 62, 64, 66, 72]"),
    ('steps = 4; notes = "60 62 64 68 72"', None),
    ('steps = 4; notes = "60 62 64 66 72 80"', None),
    ('steps = 4; notes = "60 63 66 69 72"', None),
    ('steps = 4; notes = "60 61 62 63"', None),
    ('steps = 4; notes = "C4 G4 C4 E5 G5"', '["C4", "G4", "C4", "E5", "G5"]'),
    ('steps = 4; notes = "60 61 62 63 64"; channel = 10', None),
    ('steps = 4; key = "C"; degrees = "1 2 3 4 5"', "[1, 2, 3, 4, 5]"),
    ('steps = 4; key = "C"; degrees = "1 3 5 7 9"', None),
    ('steps = 3; pattern = "x.x"; velocity = [1, 2, 3]', "or give 2"),
    ('steps = 3; pattern = "..x"; notes = [1, 2, 3]', "or give 1"),
    ('steps = 3; pattern = "xxx"; velocity = [1, 2, 3]', None),
    ('steps = 3; pattern = "..."; velocity = [1, 2, 3]', None),
    ('steps = 3; pattern = "x.x"; velocity = [1, 2, 3]; lanes = "step"', None),
    ("steps = 3; hits = 2; velocity = [1, 2, 3]", "or give 2"),
    ("steps = 3; hits = 2; notes = [1, 2, 3]", None),
]


@pytest.mark.parametrize(("keys", "fix"), CASES)
def test_the_fix_that_is_offered(keys, fix):
    found = [str(each) for each in feel_warnings(load(voice(keys)).voices["v"], ["main"])]
    assert [fix in each for each in found] == ([True] if fix else [])
