"""What a name given to `ctl` comes to."""

import pytest

from subclockd.score.live.state import LiveState
from tests.support.music import load, voice

FIVE = LiveState(0, load(voice("steps = 5; beats = 3") + "[scenes.x]\n"))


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
