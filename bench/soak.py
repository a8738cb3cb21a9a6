"""24 simulated hours with jitter, random transport, dropouts, knobs and reloads."""

import gc
import random
import sys
from collections.abc import Iterator

from bench.results import save
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position
from tests.support.music import ROOT, is_on, left_sounding, load

HOURS = 24
PERIOD = 2.5 / 122
RELOAD = b""
PIECE = (ROOT / "config/live-set.toml").read_text().replace('"freewheel"', '"stop"')


class Band:
    """A master that knows where it truly is. Something happens every few bars."""

    def __init__(self) -> None:
        self.dice = random.Random(24)
        self.slot = 0  # of the master's unbroken clock
        self.position = 0
        self.playing = True
        self.events = 0

    def now(self) -> float:
        return (self.slot - 0.5) * PERIOD

    def pulses(self, count: int, held_until: float = 0, lost: bool = False) -> Iterator:
        for _ in range(count):
            arrival = max(self.slot * PERIOD + self.dice.uniform(-1e-3, 1e-3), held_until)
            self.slot, self.position = self.slot + 1, self.position + self.playing
            if not lost:
                yield arrival, CLOCK

    def event(self) -> Iterator:
        dice = self.dice
        self.events += 1
        match dice.choice(["stop", "start", "locate", "drop", "cable", "stall", "reload", "knob"]):
            case "stop":
                self.playing = not self.playing
                yield self.now(), CONTINUE if self.playing else STOP
            case "start":
                self.playing, self.position = True, 0
                yield self.now(), START
            case "locate":
                self.position = 6 * dice.randrange(16384)
                yield self.now(), song_position(self.position // 6)
            case "drop":
                yield from self.pulses(dice.randint(1, 2), lost=True)
            case "cable":
                yield from self.pulses(dice.randint(3, 1000), lost=True)
            case "stall":
                yield from self.pulses(13, held_until=self.now() + 0.25)
            case "reload":
                yield self.now(), RELOAD
            case "knob":
                yield self.now(), bytes((0xBF, dice.randint(20, 22), dice.randrange(128)))
                yield self.now(), bytes((0xCF, dice.randrange(3)))


def main() -> None:
    band, replay = Band(), Replay(LiveState(0, load(PIECE)))
    transport = replay.engine.transport
    stream: list[bytes] = []  # since the last silence
    notes = miscounts = stuck = 0
    worst, blocks = 0.0, []

    def feed(arrivals: Iterator) -> None:
        nonlocal notes
        for seconds, data in arrivals:
            sent = [message.data for message in replay.wait_until(seconds)]
            stream.extend(sent)
            notes += sum(map(is_on, sent))
            if data == RELOAD:
                replay.engine.changes.load(load(PIECE), True, seconds)
            else:
                replay.receive(data)

    feed(iter([(band.now(), START)]))
    for hour in range(1, HOURS + 1):
        while band.now() < hour * 3600:
            feed(band.pulses(band.dice.randint(200, 1500)))
            miscounts += transport.next_pulse != band.position
            if band.playing:
                worst = max(worst, abs(transport.time_of(transport.tick) - band.slot * PERIOD))
            else:
                stuck += len(left_sounding(stream))
                stream.clear()
            feed(band.event())
        gc.collect()
        blocks.append(sys.getallocatedblocks() - len(set(map(id, stream))))
    stuck += len(left_sounding([*stream, *(message.data for message in replay.finish())]))
    figures = {
        "hours": HOURS,
        "events": band.events,
        "notes": notes,
        "miscounts": miscounts,
        "stuck": stuck,
        "worst_ms": worst * 1000,
        "blocks": blocks,
    }
    print(figures)
    save("soak", figures)
    sys.exit(bool(miscounts or stuck or max(blocks[HOURS // 2 :]) > 1.05 * blocks[HOURS // 4]))


if __name__ == "__main__":
    main()
