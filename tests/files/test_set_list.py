import json

import pytest

from subclockd.errors import InputError
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import START, STOP, steady
from tests.support.music import follow, load, ons, voice

SET = """setlist = ["a.toml", "broken.toml", "b.toml"]
[clock]
input = "drums"
[outputs.rack]
latency_ms = 40
[control]
channel = 16
map = [{ cc = 64, action = "next-piece" }, { cc = 65, action = "previous-piece" },
       { cc = 1, toggle = "b.mute" }]
"""
PIECES = {
    "a_toml": voice("steps = 4").encode(),
    "broken_toml": b"[voices.v]\nstesp = 1",
    "b_toml": b"""title = "Waltz"
        [clock]
        bpm = 90
        [meter]
        time = "3/4"
        [voices.b]
        steps = 6
        bars = 2
        notes = [1, 2, 3, 4, 5, 6]
        [control]
        channel = 2
        map = [{ cc = 2, set = "b.transpose" }]""",
}
NEXT, BACK = b"\xbf\x40\x7f", b"\xbf\x41\x7f"


def played(*extra, bars=3):
    return [(m.tick, m.data[1]) for m in ons(follow(SET, steady(bars).trace(*extra), **PIECES)[0])]


def test_the_next_piece_begins_at_its_own_bar_1_and_costs_no_note_or_timing():
    master = steady(3)
    notes = ons(follow(SET, master.trace((2.5, NEXT)), **PIECES)[0])
    assert [(m.tick, m.data[1]) for m in notes[:8]] == [
        *((960 * n, 60) for n in range(4)),
        *((3840 + 960 * n, n + 1) for n in range(4)),
    ]
    assert [m.data[2] for m in notes[4:8]] == [120, 96, 96, 120]
    assert all(abs(m.seconds + 0.04 - master.true_time(m.tick)) < 1e-4 for m in notes[1:])


def test_the_sets_rack_and_mappings_serve_beside_a_pieces_own():
    second = load(SET, **PIECES).find_piece("waltz")
    assert (second.clock.input, second.clock.bpm, list(second.outputs)) == ("drums", 90, ["rack"])
    knob, mute = (3.2, b"\xb1\x02\x7f"), (4.2, b"\xbf\x01\x7f")
    assert played((2.5, NEXT), knob, mute)[4:] == [(3840, 1), (4800, 14), (5760, 15)]


def test_a_step_back_before_the_bar_line_changes_nothing():
    assert played((1.5, NEXT), (2.0, BACK)) == played()


def test_start_plays_the_chosen_piece_from_the_top_and_the_set_has_ends():
    assert played((1.2, STOP), (1.3, NEXT), (1.4, NEXT), (1.49, START))[1:3] == [(0, 1), (960, 2)]


def test_a_reload_stays_in_the_piece_unless_that_is_now_broken():
    replay = Replay(LiveState(0, load(SET, **PIECES).find_piece("3")))
    list(replay.wait_until(0))
    replay.engine.changes.load(load(SET.replace('"a.toml", ', ""), **PIECES), True, 0)
    assert replay.engine.arrangement.current.performance.piece == (2, "b.toml")
    with pytest.raises(InputError, match=r"b\.toml: line 1"):
        replay.engine.changes.load(load(SET, **PIECES | {"b_toml": b"oops"}), True, 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('setlist = ["piece.toml"]', "cannot be a set list itself"),
        ('setlist = ["gone.toml"]', "cannot be read"),
        ('setlist = ["a.toml"]\n[voices.v]\nsteps = 1', "no music of its own"),
        ('setlist = ["a.toml"]\n[control]\nmap = [{ cc = 1, scene = "x" }]', 'no scene "x"'),
        (f"setlist = {json.dumps(['a.toml'] * 129)}", "1 to 128 paths"),
    ],
    ids=range(5),
)
def test_mistakes(text, words):
    with pytest.raises(InputError, match=words):
        load(text, **PIECES)
