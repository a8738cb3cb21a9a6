"""The shipped pieces, and frozen gigs and mistakes, give the texts in tests/expected."""

import random
import re

import pytest

from subclockd.daemon.control import status
from subclockd.errors import InputError
from subclockd.files.performance.loading import load_performance
from subclockd.files.trace import read_trace
from subclockd.offline.replay import Replay
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from subclockd.score.reading import played
from tests.support.clocks import STOP, Master
from tests.support.crowded_gigs import FILES
from tests.support.expected import FOLDER, as_lines, assert_as_expected
from tests.support.link_model import Band
from tests.support.music import SEVEN, SHIPPED, load, play


def inputs(pattern):
    return pytest.mark.parametrize("path", sorted(FOLDER.glob(pattern)), ids=lambda p: p.stem)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_an_expected_piece(path):
    performance = load_performance(path).performance
    lines = list(as_lines(play(performance, 2)))
    spans = played.sections(LiveState(0, performance), 9000)
    for name in performance.voices:
        cycle = played.first_cycle(spans, name)
        places = (f"{cycle.phase(each.tick):.3f}" for each in cycle.strikes[:16])
        errors = (f"{each:.2f}" for each in played.rounding_errors(cycle, spans[0][1])[:16])
        lines.append(f"the ring of {name}: {' '.join(places)}; rounded by {' '.join(errors)}")
    assert_as_expected(f"pieces/{path.stem}.txt", lines)


@inputs("mistakes/*.toml")
def test_expected_mistakes(path):
    """The lists of all that is allowed are left out, as they grow with each new key."""
    with pytest.raises(InputError) as refusal:
        load(path.read_text(), **FILES)
    lines = (line.partition("piece.toml: ")[2] for line in refusal.value.lines)
    lists = r"(; [a-z ]* keys here are|one of|it can set) .*|/\S*/(?=\S*: cannot be read)"
    assert_as_expected(f"mistakes/{path.stem}.txt", (re.sub(lists, "", line) for line in lines))


@inputs("gigs/*")
def test_an_expected_gig(path):
    """Part of the way through, the set is reloaded, and later a synth is plugged back in."""
    pieces = {f"{name}_toml": (path / f"{name}.toml").read_bytes() for name in ("first", "second")}
    first, again = (load((path / "set.toml").read_text(), **pieces, **FILES) for _ in range(2))
    replay, sent, seen = Replay(LiveState(0, first)), [], []
    engine = replay.engine
    for number, (seconds, data, *_) in enumerate(read_trace(path / "played.trace").with_inputs()):
        sent += replay.wait_until(seconds)
        if number == 150:
            engine.changes.load(again, True, seconds)
        elif number == 300:
            engine.rejoin(engine.performance.outputs["p"].route, [], seconds)
        replay.receive(data)
        if number % 100 == 99:
            shown = status.describe(engine.snapshot(seconds), seconds, [])
            seen += [f"{number} {key}: {shown[key]}" for key in ("scene", "cues", "tweaks")]
            seen += [f"{number} {v['name']}: {v['pattern']} {v['hits']}" for v in shown["voices"]]
            seen.append(f"{number} saved: {as_a_scene(*engine.presses.to_save(seconds))}")
    sent += replay.finish()
    assert_as_expected(f"gigs/{path.name}/sent.txt", [*as_lines(sent), *seen, *replay.notices])


@pytest.mark.parametrize("seed", range(12))
def test_an_expected_link_session(seed):
    dice, leads = random.Random(seed), seed % 3 == 0
    clock = "link = true" if leads else f'source = "link"\nautostart = {str(seed < 6).lower()}'
    output = f"[outputs.o]\nclock = true\nlatency_ms = {dice.choice([0, 30, -30])}\n"
    band = Band(f"[clock]\n{clock}\n{output}{SEVEN}", ppm=40).until(0.5)
    master = Master([dice.uniform(90, 140)] * 250 + [dice.uniform(90, 140)] * 250, 1e-3, seed)
    arrivals = master.trace((9.0, STOP)) if leads else []
    calls = [("setIsPlaying", True)] * 2 + [("setIsPlaying", False), ("forceBeatAtTime", 1.3)]
    for second in range(1, 13):
        band.follow(each for each in arrivals if second - 1 <= each[0] < second).until(second)
        call = dice.choice([*calls, ("setTempo", dice.uniform(70, 170))])
        band.peer(*call, ago=dice.choice([0, 0.05, 0.4]))
    tempos = dict.fromkeys(f"the session: {state.bpm:.3f} BPM" for _, state in band.history)
    lines = [*as_lines(band.sent), *tempos, *band.engine.outputs.notices]
    assert_as_expected(f"link/{seed}.txt", lines)
