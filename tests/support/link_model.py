"""A Link session in simulated time, with the library's own interface and a clock of its own."""

from dataclasses import dataclass, replace
from math import inf

from subclockd.daemon.link import AbletonLink
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.music import load


@dataclass
class State:
    bpm: float = 120.0
    beat: float = 0.0  # at microsecond 0
    playing: bool = False
    changed: int = 0

    def tempo(self):
        return self.bpm

    def beatAtTime(self, micros, _=4):
        if not 0 <= micros < 2**64:
            raise TypeError("the library takes only unsigned times")
        return self.beat + micros * self.bpm / 60e6

    def isPlaying(self):
        return self.playing

    def timeForIsPlaying(self):
        return self.changed

    def setTempo(self, bpm, micros):
        self.beat, self.bpm = self.beatAtTime(micros) - micros * bpm / 60e6, bpm

    def forceBeatAtTime(self, beat, micros, _=4):
        self.beat += beat - self.beatAtTime(micros)

    def setIsPlaying(self, playing, micros):
        self.playing, self.changed = playing, micros


class Band:
    """subclockd and its peers. `state` is what they all see, and `history` what it has been."""

    def __init__(self, text, bpm=120, peers=1, ppm=0):
        self.replay = Replay(LiveState(0, load(text)))
        self.engine, self.sent, self.peers = self.replay.engine, [], peers
        self.state, self._rate = State(bpm), 1 + ppm / 1e6
        self.history, self.commits = [(-inf, self.state)], 0
        self.engine.link = AbletonLink(
            self, lambda: 70.0, self.engine.outputs.notices.append, lambda: self.replay.now + 70
        )

    def micros(self, seconds=None):
        return round(
            ((self.replay.now if seconds is None else seconds) * self._rate + 1001.3) * 1e6
        )

    def clock(self):
        return self

    def numPeers(self):
        return self.peers

    def captureSessionState(self):
        return replace(self.state)

    def commitSessionState(self, state):
        self.state = state
        self.commits += 1
        self.history.append((self.replay.now, state))

    def until(self, seconds):
        if self.replay.now == -inf:
            list(self.replay.wait_until(0.0))
        self.sent += self.replay.wait_until(seconds)
        return self

    def peer(self, call, *values, ago=0.0):
        """We hear now of something that a peer did."""
        getattr(state := replace(self.state), call)(*values, self.micros(self.replay.now - ago))
        self.state = state
        self.history.append((self.replay.now, state))
        return self

    def follow(self, arrivals):
        for seconds, data in arrivals:
            self.until(seconds).replay.receive(data)
        return self

    def state_at(self, seconds):
        return next(state for since, state in reversed(self.history) if since <= seconds)

    def phase_error(self, seconds, tick, quantum=4):
        """Seconds between something of ours and the same place in the session's bar."""
        state = self.state_at(seconds)
        beats = state.beatAtTime(self.micros(seconds)) - tick / 960
        return ((beats + quantum / 2) % quantum - quantum / 2) * 60 / state.bpm
