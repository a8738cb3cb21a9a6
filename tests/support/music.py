"""Playing performances from text, and checking what comes out as a synth would."""

import sys
import tempfile
from heapq import heappop, heappush
from pathlib import Path

from subclockd.files.performance.loading import load_performance
from subclockd.offline.render import render
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from subclockd.timebase.tempo import TempoMap
from tests.support.clocks import CLOCK, CONTINUE, START, STOP

ROOT = Path(__file__).parents[2]
SHIPPED = [path for path in sorted((ROOT / "config").rglob("*.toml")) if path.stem != "set"]
SEVEN = "[voices.seven]\nsteps = 7\n"
WIRED = '[clock]\ninput = "Rig"\n[outputs.rack]\nport = "Rig:synth"\n'  # to the ALSA rig
SET_PIECES = {f"{path.stem}_toml": path.read_bytes() for path in (ROOT / "config/set").iterdir()}


def load(text, **files):
    """`files` lie beside the performance; a_mid=... becomes a.mid."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name.replace("_", ".")).write_bytes(content)
        path = Path(folder, "piece.toml")
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_performance(path).performance


def voice(keys):
    return "[voices.v]\n" + keys.replace("; ", "\n") + "\n"


def play(text, bars=1, scene=None, start=0, **files):
    performance = load(text, **files) if isinstance(text, str) else text
    end = performance.meter.bar_start(bars + 1)
    return list(render(LiveState(0, performance, scene), TempoMap.constant(120), end, start))


def follow(text, arrivals, **files):
    """What was sent, and the engine afterwards."""
    replay = Replay(LiveState(0, load(text, **files)))
    return list(replay.play(arrivals)), replay.engine


def echoed(text, arrivals, delay, only=None):
    """What is sent, if all of it (or all on one output) comes back `delay` later."""
    span = arrivals[0][0] - delay, arrivals[-1][0] + 0.3
    return looped(text, arrivals, delay, span, lambda m: only in (None, m.route.name))[0]


def looped(text, arrivals, delay, span, comes_back):
    """What is sent over a span of seconds, and the engine, if some of it comes back."""
    replay, waiting, sent = Replay(LiveState(0, load(text))), list(arrivals), []
    now, end = span
    while now < end:
        now = min([now + delay / 2, *(seconds for seconds, _ in waiting[:1])])
        for message in replay.wait_until(now):
            sent.append(message)
            if comes_back(message):
                heappush(waiting, (message.seconds + delay, message.data))
        if waiting and waiting[0][0] <= now:
            replay.receive(heappop(waiting)[1])
    return sent, replay.engine


def is_on(data):
    return data[0] & 0xF0 == 0x90


def ons(messages):
    return [message for message in messages if is_on(message.data)]


def ticks(messages):
    return [message.tick for message in ons(messages)]


def left_sounding(stream, strict=True):
    """Notes and pedals still down after these bytes. Strictly, ons and offs must alternate."""
    down = set()
    for data in stream:
        kind, key = data[0] & 0xF0, (data[0] & 0x0F, *data[1:2])
        if kind == 0x90 and data[2]:
            assert not (strict and key in down), f"{key} struck while it sounds"
            down.add(key)
        elif kind in (0x80, 0x90):
            assert not strict or key in down, f"{key} released while silent"
            down.discard(key)
        elif kind == 0xB0 and data[1] == 64:
            (down.add if data[2] >= 64 else down.discard)(("pedal", key[0]))
    return down


def assert_silent(messages, strict=True):
    for route in {message.route for message in messages}:
        own = [message for message in messages if message.route == route]
        stuck = left_sounding((message.data for message in own), strict)
        assert not stuck, [m for m in own if (m.data[0] & 15, *m.data[1:2]) in stuck][-3:]


def downstream(timed):
    """A device that follows (seconds, bytes): the time and number of each pulse that it plays."""
    running, position = False, 0
    for seconds, data in timed:
        if data == CLOCK and running:
            yield seconds, position
            position += 1
        elif data in (START, CONTINUE, STOP):
            running, position = data != STOP, 0 if data == START else position
        elif data[0] == 0xF2:
            assert not running, "a Song Position is only valid while stopped"
            position = 6 * (data[1] | data[2] << 7)


def calls_made(work):
    """A measure of cost that does not depend on this machine's clock."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(None)
    return calls


def steered(text, arrivals, **files):
    """Like `follow`, but an arrival may hold a function of the engine and the time, not bytes."""
    replay, sent = Replay(LiveState(0, load(text, **files))), []
    for seconds, what, *came_from in arrivals:
        sent += replay.wait_until(seconds)
        if callable(what):
            what(replay.engine, seconds)
            replay.advance()
        else:
            replay.receive(what, *came_from)
    return [*sent, *replay.finish()], replay.engine


def reload(text, is_same_file=True, **files):
    return lambda engine, now: engine.changes.load(load(text, **files), is_same_file, now)
