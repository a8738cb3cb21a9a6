"""The ways back from what has been changed by hand: `revert`, `temporary` and `as_written`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from subclockd.score.live.state import GROOVE, ByHand, LiveState

_T = TypeVar("_T")


def reverted(live_state: LiveState, voices: Collection[str] = ()) -> LiveState:
    """Drop what knobs, the ring and recording have done to some voices, or else to all."""

    def others(by_voice: Mapping[str, _T]) -> dict[str, _T]:
        return {name: each for name, each in by_voice.items() if voices and name not in voices}

    mutes = {name: {"mute": k["mute"]} for name, k in live_state.tweaks.items() if "mute" in k}
    drafts, reverts = others(live_state.drafts), live_state.reverts
    return replace(
        live_state,
        tweaks=mutes | others(live_state.tweaks),
        added=others(live_state.added),
        turns=others(live_state.turns),
        drafts=drafts,
        settings={k: v for k, v in live_state.settings.items() if voices or k != GROOVE},
        reverts={
            **reverts,
            **{n: reverts.get(n, 0) + 1 for n in live_state.drafts.keys() - drafts},
        },
    )


def can_revert(live_state: LiveState) -> bool:
    has_knobs = any(keys.keys() - {"mute"} for keys in live_state.tweaks.values())
    others = live_state.added, live_state.turns, live_state.drafts, GROOVE in live_state.settings
    return has_knobs or any(others)


def as_in_the_file(live_state: LiveState, tick: int) -> LiveState:
    """Revert, and drop the mutes, the solo and the latched fills too."""
    unlatched = reverted(live_state).unlatching(live_state.latched, tick)
    return replace(unlatched, tweaks={}, solo=frozenset())


def _by_hand(state: LiveState) -> ByHand:
    groove = state.settings.get(GROOVE)
    return ByHand(state.tweaks, state.added, state.turns, state.drafts, state.solo, groove)


def with_temporary(live_state: LiveState) -> LiveState:
    return replace(live_state, lasting=live_state.lasting or _by_hand(live_state))


def without_temporary(live_state: LiveState) -> LiveState:
    if not (lasting := live_state.lasting):
        return live_state
    settings = {key: value for key, value in live_state.settings.items() if key != GROOVE}
    return replace(
        live_state,
        tweaks=lasting.tweaks,
        added=lasting.added,
        turns=lasting.turns,
        drafts=lasting.drafts,
        solo=lasting.solo,
        settings=settings | ({} if lasting.groove is None else {GROOVE: lasting.groove}),
        lasting=None,
    )


def in_both_layers(live_state: LiveState, change: Callable[[LiveState], LiveState]) -> LiveState:
    """Make a change to what is playing, and to what lies under any temporary layer."""
    if not live_state.lasting:
        return change(live_state)
    return replace(change(live_state), lasting=_by_hand(change(without_temporary(live_state))))
