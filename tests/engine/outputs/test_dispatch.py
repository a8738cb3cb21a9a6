"""What becomes of a message that the old plan sent while the new one was being made."""

import pytest

from subclockd.engine.messages import CLOCK, Timed
from subclockd.engine.outputs.committed import Committed
from subclockd.engine.outputs.dispatch import Dispatch
from subclockd.score.events import PEDALS

ON, LOUDER, OFF, PEDAL = b"\x91\x3c\x40", b"\x91\x3c\x7f", b"\x81\x3c\x00", b"\xb1\x40\x7f"


class Queue:
    """An outbox from which all up to the time `gone` has already left."""

    def __init__(self):
        self.gone, self.messages, self.recalls, self.cuts = 0, [], [], []
        self.dispatch = Dispatch(self, Committed(), lambda route: PEDALS)
        self.dispatch.listener = self

    def send(self, messages):
        self.messages += [(each.seconds, each.data) for each in messages]

    def recall(self, keep_until, to_replace=False):
        cut = max(keep_until, self.gone)
        self.recalls.append(to_replace)
        self.messages = [each for each in self.messages if each[0] <= cut]
        return cut

    def note_sent(self, messages):
        pass

    def note_recalled(self, cut):
        self.cuts.append(cut)

    def plan(self, *messages, now=0, passed=True):
        """Each message is its time and its bytes, and perhaps its tick."""
        timed = [Timed(at, tick[0] if tick else 0, "o", "v", data) for at, data, *tick in messages]
        self.dispatch.send(timed, now, lambda _: passed)
        return self

    def overrun(self, cut, gone):
        self.dispatch.withdraw(cut)
        self.gone = gone
        return self


def test_the_old_plan_stays_queued_until_the_new_one_replaces_it():
    queue = Queue().plan((1, PEDAL), (2, ON)).overrun(cut=1, gone=0)
    assert queue.messages == [(1, PEDAL), (2, ON)]
    assert queue.plan((3, LOUDER)).messages == [(1, PEDAL), (3, LOUDER)]
    assert (queue.recalls, queue.cuts) == ([True], [1])


@pytest.mark.parametrize("again", [ON, LOUDER])
def test_a_note_that_went_early_is_not_struck_again(again):
    queue = Queue().plan((2, ON)).overrun(cut=1, gone=2)
    assert queue.plan((2.5, again), (3, OFF)).messages == [(2, ON), (3, OFF)]


def test_a_controller_that_went_early_is_sent_again_with_another_value():
    old, new = b"\xb1\x4a\x10", b"\xb1\x4a\x20"
    assert Queue().plan((2, old)).overrun(1, 2).plan((2, new)).messages == [(2, old), (2, new)]


def test_a_message_at_the_cut_belongs_to_the_old_plan_until_an_earlier_cut():
    queue = Queue().plan((2, ON), (3, OFF)).overrun(cut=2, gone=2)
    assert queue.plan().messages == [(2, ON)]
    assert queue.overrun(cut=1, gone=2).plan().messages == [(2, ON), (2, OFF)]


def test_an_unwanted_note_is_released_once_the_plan_has_passed_it_and_never_before_its_start():
    queue = Queue().plan((2, ON)).overrun(cut=1, gone=2)
    assert queue.plan(passed=False).messages == [(2, ON)]
    assert queue.plan(now=1.5).messages == [(2, ON), (2, OFF)]
    assert queue.plan((1.75, PEDAL), now=1.5).messages[2:] == [(2, PEDAL)]


def test_an_unwanted_note_that_has_also_ended_is_not_released_twice():
    queue = Queue().plan((2, ON), (3, OFF)).overrun(cut=1, gone=3)
    assert queue.plan().messages == [(2, ON), (3, OFF)]


def test_an_early_note_that_a_second_new_plan_drops_is_released():
    queue = Queue().plan((2, ON)).overrun(cut=1, gone=2).plan((4, ON))
    assert queue.overrun(cut=3, gone=3).plan(now=3).messages == [(2, ON), (3, OFF)]


def test_a_stop_releases_what_went_early_and_reports_each_early_pulse():
    queue = Queue().plan((2, ON), (2, CLOCK), (2, PEDAL)).overrun(cut=1, gone=2)
    queue.plan((4, ON), (4, CLOCK), (4, PEDAL)).gone = 3
    assert queue.dispatch.recall() == 3
    assert queue.dispatch.abandon(3) == ["o"]
    assert queue.messages[3:] == [(3, OFF), (3, b"\xb1\x40\x00")]
