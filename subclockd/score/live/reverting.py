"""The ways back from what has been changed by hand: `revert`, `temporary` and `as_written`."""

from collections.abc import Callable, Collection
from dataclasses import replace

from subclockd.score.live.by_hand import ByHand
from subclockd.score.live.state import LiveState


def reverted(live_state: LiveState, voices: Collection[str] = ()) -> LiveState:
    by_hand, reverts = live_state.by_hand.reverted(voices), live_state.reverts
    dropped = live_state.by_hand.drafts.keys() - by_hand.drafts
    counts = {name: reverts.get(name, 0) + 1 for name in dropped}
    return replace(
        live_state,
        by_hand=by_hand,
        reverts={**reverts, **counts},
        taken_back={**live_state.taken_back, **dict.fromkeys(dropped, "revert")},
    )


def as_in_the_file(live_state: LiveState, tick: int) -> LiveState:
    """Revert, and drop the mutes, the solo and the latched fills too."""
    unlatched = reverted(live_state).unlatching(live_state.latched, tick)
    return replace(unlatched, by_hand=ByHand(latches=unlatched.by_hand.latches))


def with_temporary(live_state: LiveState) -> LiveState:
    return replace(live_state, under_temporary=live_state.under_temporary or live_state.by_hand)


def without_temporary(live_state: LiveState) -> LiveState:
    by_hand = live_state.under_temporary or live_state.by_hand
    drafts, taken_back = live_state.by_hand.drafts, dict(live_state.taken_back)
    for name in (*drafts, *by_hand.drafts):
        if drafts.get(name) != by_hand.drafts.get(name):
            taken_back.setdefault(name, "temporary")
    return replace(live_state, by_hand=by_hand, under_temporary=None, taken_back=taken_back)


def in_both_layers(live_state: LiveState, change: Callable[[LiveState], LiveState]) -> LiveState:
    """Make a change to what is playing, and to what lies under any temporary layer."""
    if not live_state.under_temporary:
        return change(live_state)
    under = change(without_temporary(live_state)).by_hand
    return replace(change(live_state), under_temporary=under)
