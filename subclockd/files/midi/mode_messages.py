"""A clip's All Notes Off, Reset All Controllers and their kin, which act on that clip alone.

At the synth they would cut every voice on the channel, so none of them is sent.
"""

from array import array
from bisect import bisect_right
from collections import defaultdict

from subclockd.score.events import (
    ALL_SOUND_OFF,
    CONTROL_CHANGE,
    RESET_CONTROLLERS,
    after_a_reset,
    ends_all_notes,
    setting_of,
)
from subclockd.score.voices.clip import Columns


def without_mode_messages(controls: Columns, notes: Columns, played: "array[int]") -> Columns:
    """Shorten the notes that they would end, and return the controls that do the rest."""
    if max(controls.firsts, default=0) < ALL_SOUND_OFF:
        return controls
    used = {setting_of(controls.message(index)) for index in range(len(controls.ticks))}
    kept, ends = Columns.empty(), defaultdict[int, list[int]](list)
    for index, tick in enumerate(controls.ticks):
        messages = [data := controls.message(index)]
        if ends_all_notes(data):
            messages = []
            ends[data[0] & 0x0F].append(tick)
        elif data[0] & 0xF0 == CONTROL_CHANGE and data[1] == RESET_CONTROLLERS:
            messages = [each for each in after_a_reset(data[0] & 0x0F) if setting_of(each) in used]
        for each in messages:
            for column, value in zip(kept, (tick, *each.ljust(3, b"\0")), strict=False):
                column.append(value)
    for index, (tick, channel) in enumerate(zip(played, notes.statuses, strict=True)):
        if (following := bisect_right(ticks := ends[channel], tick)) < len(ticks):
            notes.lengths[index] = min(notes.lengths[index], ticks[following] - tick)
    return kept
