from threading import Event

from subclockd.daemon.player import Player
from subclockd.daemon.ports.patchbay import Inlet
from subclockd.score.live.state import LiveState
from tests.support.midi import note_on
from tests.support.music import SEVEN, load

THRU = '[outputs.o]\n[keyboard]\ninput = "Keys"\nthru = "o"\n' + SEVEN


class Scripted:
    """A back end on which the given messages arrive from the keyboard, all at once."""

    slack = reaction = 0.0

    def __init__(self, messages):
        self.waiting = [(0.0, Inlet("Keys"), data) for data in messages]
        self.sent, self.woken = [], Event()
        self.wake = self.woken.set

    def now(self):
        return 0.0

    def receive(self, timeout):
        arrivals, self.waiting = self.waiting, []
        if not arrivals:
            self.woken.wait()
        return arrivals

    def send(self, messages):
        self.sent += [message.data for message in messages]

    def recall(self, keep_until, to_replace=False):
        return keep_until


def test_broken_messages_are_neither_fatal_nor_passed_on(monkeypatch):
    # The test's own process should not become a real-time one.
    monkeypatch.setattr("subclockd.daemon.player.lock_memory", lambda: None)
    monkeypatch.setattr("subclockd.daemon.player.ask_for_real_time", lambda priority: None)
    broken = [b"\x90", b"\x90\x3c", b"\x3c\x40", b"\x90\x3c\xff", b"\xc0\1\2", b"\xf2\xff\xff"]
    backend = Scripted([*broken, note_on(62, 64)])
    player = Player(LiveState(0, load(THRU)), backend, None)
    player.start(None, False, lambda now: None)
    try:
        sent = player.call(lambda now: list(backend.sent))
    finally:
        player.stop()
    assert (player.failure, sent) == (None, [note_on(62, 64)])
