"""What a finger on the page, and a name given to `ctl`, come to."""

from dataclasses import replace

import pytest

from subclockd.errors import InputError
from subclockd.ring.as_knobs import describe, edited
from subclockd.score.live.changes import Restore
from subclockd.score.live.state import LiveState
from subclockd.score.voices.evolution import Turns
from tests.support.music import load, voice

FIVE = LiveState(0, load(voice("steps = 5; beats = 3") + "[scenes.x]\n"))


def test_a_voice_that_has_no_bars_shows_one():
    assert describe(FIVE, "v", 0)["numbers"]["bars"] == (1, 1, 1024)


def test_undo_takes_only_a_voices_keys():
    assert edited(FIVE, "v", {"tweaks": {"steps": 7}}, 0) == Restore("v", {"steps": 7})
    with pytest.raises(InputError, match="no key"):
        edited(FIVE, "v", {"tweaks": {"stairs": 7}}, 0)


@pytest.mark.parametrize(
    ("action", "given", "targets"),
    [
        ("scene", ["x"], ("x",)),
        ("solo", ["v"], ("v",)),
        ("solo", [""], ()),
        ("panic", [""], ()),
        ("toggle", ["v", "v.mute", "outputs.o.clock"], ("v.mute", "v.mute", "outputs.o.clock")),
    ],
)
def test_ctl_names_its_targets_as_a_mapping_would(action, given, targets):
    assert FIVE.performance.names.typed(action, given) == targets


def test_a_locate_counts_an_evolve_knob_from_its_place_in_the_piece():
    turned = replace(FIVE, origin=3840, turns={"v": Turns(since=5000)})
    assert turned.located(4800, 4800).turns["v"].since == 960
