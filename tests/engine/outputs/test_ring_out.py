from collections import deque
from math import inf

from subclockd.engine.outputs.ring_out import RingOut
from subclockd.engine.outputs.sounding import Sounding
from subclockd.score.events import NoteEvent
from subclockd.score.reading.feel_reader import LateStep


def test_notes_past_the_end_keep_their_places_and_last_at_most_a_sixteenth_after_the_last():
    steps = deque(
        LateStep(past, 0, [NoteEvent("v", 0, pitch, 100, length, 0.0, 0)], 3839)
        for past, pitch, length in ((10, 60, 20), (50, 62, 900))
    )
    ring_out, heard = RingOut(steps, 3840, lambda tick: tick / 1024, Sounding()), []
    while (due := ring_out.due) != inf:
        heard += [(1024 * due, tick, data[:2].hex()) for tick, (_, data) in ring_out.take(due)]
    assert heard == [
        (3850, 3850, "903c"),
        (3870, 3870, "803c"),
        (3890, 3890, "903e"),
        (4130, 4130, "803e"),
    ]
