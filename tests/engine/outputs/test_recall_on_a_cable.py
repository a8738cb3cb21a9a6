"""What a cable holds back, and what it makes of a plan that is taken back. Times are in ms."""

import pytest

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.cable import SOON, Cable


def planned(*messages):
    return [Timed(ms / 1000, tick, "o", "v", bytes.fromhex(data)) for ms, tick, data in messages]


def sent(cable, now=0):
    return [(round(1000 * m.seconds, 2), m.data.hex()) for m in cable.hand_over(now / 1000)]


CHORD = [(100, 0, "903c40"), (100, 0, "913c40"), (100, 0, "923c40")]


def test_a_message_is_held_back_until_it_is_nearly_due_or_the_plan_is_well_past_it():
    cable = Cable()
    cable.add(planned(CHORD[0]))
    assert cable.next_send == pytest.approx(0.09904)
    assert cable.hand_over(0.099 - SOON, planned_until=0.119) == []
    assert len(cable.hand_over(0, planned_until=0.1191)) == 1


def test_a_slow_back_end_is_given_its_messages_earlier():
    cable = Cable()
    cable.add(planned(CHORD[0]))
    assert len(cable.hand_over(0.09 - SOON, planned_until=0, slack=0.01)) == 1


def test_a_chord_that_has_begun_to_leave_is_beyond_recall():
    cable = Cable()
    cable.add(planned(*CHORD))
    assert sent(cable) == [(98.08, "913c40"), (99.04, "903c40"), (100, "923c40")]
    assert cable.recall(0.0985) == 0.1
    assert [data for _, data in sent(cable, 98.5)] == ["903c40", "923c40"]


def test_a_note_that_is_too_late_is_counted_once_and_its_release_is_left_out():
    cable = Cable()
    cable.add(planned(CHORD[0], (150, 96, "803c00")))
    assert (sent(cable, 130), cable.dropped) == ([], 1)
    cable.add(planned((500, 768, "903c40")))
    assert (sent(cable, 400), cable.dropped) == ([(499.04, "903c40")], 1)


def test_a_pulse_that_is_planned_later_still_waits_a_millisecond_after_start():
    cable = Cable()
    cable.add(planned((100, 0, "fa")))
    assert sent(cable) == [(99.68, "fa")]
    cable.add(planned((100.5, 0, "f8")))
    assert sent(cable, 100.1) == [(101, "f8")]


def test_a_port_that_closes_gets_all_that_is_left():
    cable = Cable()
    cable.add(planned((100, 0, "803c00"), (200, 0, "fc")))
    assert [each.seconds for each in cable.empty(0.15)] == [0.15, 0.2]
    assert cable.empty(0.15) == []


def test_the_messages_of_two_outputs_leave_in_the_order_in_which_they_are_due():
    cable = Cable()
    cable.add(planned((100, 0, "903c40"), (200, 192, "803c00")))
    cable.add(planned((50, 0, "913c40"), (150, 192, "813c00")))
    assert cable.next_send < 0.05
    assert [data for _, data in sent(cable)] == ["913c40", "903c40", "813c00", "803c00"]
