"""What a checkpoint brings back when the file has changed, and what there is to revert."""

import pytest

from subclockd.errors import InputError
from subclockd.score.live.carrying_over import in_scene, with_draft
from subclockd.score.live.reverting import reverted
from subclockd.score.live.state import LiveState
from subclockd.score.live.storing import restored, stored
from subclockd.score.model.voice import ShapeSpec
from tests.support.music import load, voice

SMALL = voice("steps = 4")
LARGE = SMALL + "[voices.w]\nsteps = 3\n[scenes.x]\n[fills.f]\nvoices.v.steps = 5\n"


def played_with():
    state = in_scene(LiveState(0, load(LARGE)), "x", 0).latching("f", 0)
    for name in ("v", "w"):
        state = with_draft(state, name, {"base": {"steps": 7}, "x": {"gate": 0.1}})
        state = state.tweaked(name, {"velocity": ShapeSpec("ramp"), "cc.7": 1}, 0)
        state = state.adding(name, {"chance": -0.5})
    return state


def test_all_of_it_comes_back_to_the_same_file():
    before = played_with()
    assert restored(stored(before), before.performance) == before


def test_what_the_file_no_longer_has_is_dropped():
    before = played_with()
    after = restored(stored(before), load(SMALL))
    assert (after.scene, after.fills) == (None, [])
    assert after.by_hand.tweaks == {"v": before.by_hand.tweaks["v"]}
    assert after.by_hand.added == {"v": {"chance": -0.5}}
    assert after.by_hand.drafts == {"v": {"base": {"steps": 7}}}


@pytest.mark.parametrize("state", [{"origin": "x"}, {"by_hand": {"tweaks": {"v": {"colour": 1}}}}])
def test_a_state_that_cannot_be_read_is_refused(state):
    with pytest.raises(InputError, match="its state cannot be read"):
        restored(state, load(SMALL))


def test_each_revert_of_a_draft_is_counted_for_its_own_voice():
    once = reverted(played_with(), ["v"])
    assert once.reverts == {"v": 1} and once.by_hand.can_revert
    twice = reverted(with_draft(once, "v", {"base": {"steps": 2}}))
    assert twice.reverts == {"v": 2, "w": 1} and not twice.by_hand.can_revert
    assert not twice.tweaked("v", {"mute": True}, 0).by_hand.can_revert
    assert twice.adding("v", {"gate": 1}).by_hand.can_revert
