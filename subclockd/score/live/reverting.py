"""The ways back from what has been changed by hand: `revert`, `temporary` and `as_written`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from subclockd.score.live.selection import GROOVE, ByHand, Selection

_T = TypeVar("_T")


def reverted(selection: Selection, voices: Collection[str] = ()) -> Selection:
    """Drop what knobs, the ring and recording have done to some voices, or else to all."""

    def others(by_voice: Mapping[str, _T]) -> dict[str, _T]:
        return {name: each for name, each in by_voice.items() if voices and name not in voices}

    mutes = {name: {"mute": k["mute"]} for name, k in selection.tweaks.items() if "mute" in k}
    drafts, reverts = others(selection.drafts), selection.reverts
    return replace(
        selection,
        tweaks=mutes | others(selection.tweaks),
        added=others(selection.added),
        turns=others(selection.turns),
        drafts=drafts,
        settings={k: v for k, v in selection.settings.items() if voices or k != GROOVE},
        reverts={**reverts, **{n: reverts.get(n, 0) + 1 for n in selection.drafts.keys() - drafts}},
    )


def can_revert(selection: Selection) -> bool:
    has_knobs = any(keys.keys() - {"mute"} for keys in selection.tweaks.values())
    others = selection.added, selection.turns, selection.drafts, GROOVE in selection.settings
    return has_knobs or any(others)


def as_in_the_file(selection: Selection, tick: int) -> Selection:
    """Revert, and drop the mutes, the solo and the latched fills too."""
    unlatched = reverted(selection).unlatching(selection.latched, tick)
    return replace(unlatched, tweaks={}, solo=frozenset())


def _by_hand(state: Selection) -> ByHand:
    groove = state.settings.get(GROOVE)
    return ByHand(state.tweaks, state.added, state.turns, state.drafts, state.solo, groove)


def with_temporary(selection: Selection) -> Selection:
    return replace(selection, lasting=selection.lasting or _by_hand(selection))


def without_temporary(selection: Selection) -> Selection:
    if not (lasting := selection.lasting):
        return selection
    settings = {key: value for key, value in selection.settings.items() if key != GROOVE}
    return replace(
        selection,
        tweaks=lasting.tweaks,
        added=lasting.added,
        turns=lasting.turns,
        drafts=lasting.drafts,
        solo=lasting.solo,
        settings=settings | ({} if lasting.groove is None else {GROOVE: lasting.groove}),
        lasting=None,
    )


def in_both_layers(selection: Selection, change: Callable[[Selection], Selection]) -> Selection:
    """Make a change to what is playing, and to what lies under any temporary layer."""
    if not selection.lasting:
        return change(selection)
    return replace(change(selection), lasting=_by_hand(change(without_temporary(selection))))
