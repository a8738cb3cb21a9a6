from dataclasses import replace
from unittest.mock import patch

import msgspec
import pytest

from subclockd.daemon.recovery import checkpoint
from subclockd.daemon.recovery.restart import Recovery
from subclockd.errors import UserError
from subclockd.files.performance.loading import load_performance
from subclockd.follow.delivery.evidence import scattered
from subclockd.follow.follower import Memory
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.transport import Bookmark
from subclockd.score.live.carrying_over import in_scene, with_draft
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.live.state import LiveState
from subclockd.score.live.storing import restored, stored
from subclockd.score.model.voice import ShapeSpec
from subclockd.score.route import Route
from tests.support.music import SEVEN, load

MAIN = Route("main", None)


@pytest.mark.parametrize(
    ("age", "state", "words"),
    [
        (9, "playing", "looking for its clock"),
        (13, "playing", "more than 10 s ago"),
        (-5, "playing", "more than 10 s ago"),
        (1, "stopped", "it was stopped"),
        (1, "lost", "its clock was lost"),
    ],
)
def test_notes_are_always_released_but_playing_resumes_only_when_sure(tmp_path, age, state, words):
    path, said = tmp_path.resolve() / "p.toml", []
    path.write_text(SEVEN)
    bookmark = Bookmark(5, Memory(Fit(1.0, 0.02), scattered(0.0))) if state == "playing" else None
    left = [(MAIN, [b"\x81\x05\x00"])]
    saved = checkpoint.Checkpoint(100.0, str(path), str(path), state, left, bookmark)
    checkpoint.save(saved, tmp_path / "state")
    recovery = Recovery(tmp_path / "state", load_performance(path), 100 + age, said.append)
    assert recovery.releases == {MAIN: {b"\x81\x05\x00", b"\x80\x3c\x00"}}
    assert words in said[0]


def test_a_damaged_checkpoint_is_ignored(tmp_path):
    (tmp_path / "state").write_text('{"written": ')
    assert checkpoint.load(tmp_path / "state") is None


def test_the_whole_live_state_comes_back_but_for_what_was_held_down():
    piece = load("[voices.v]\nsteps = 4\nevolve = 0.5\n[scenes.x]\n[fills.f]\nvoices.v.steps = 3\n")
    before = LiveState(0, piece, keyboard=KeyboardState().striking(62, (60, 62)))
    before = with_draft(in_scene(before, "x", 3840).firing("f", 3840), "v", {"x": {"gate": 0.1}})
    for keys in ({"evolve": 0.0}, {"velocity": ShapeSpec("ramp")}, {"cc.74": 3}):
        before = before.tweaked("v", keys, 4000)
    state = msgspec.json.decode(msgspec.json.encode(stored(before.holding("f", 4000))))
    assert restored(state, piece) == replace(before, keyboard=before.keyboard._replace(down=()))


def test_a_checkpoint_that_cannot_be_written_leaves_no_stale_one_and_is_tried_again(tmp_path):
    (path := tmp_path / "piece.toml").write_text("[voices.v]\nsteps = 4\n")
    file, said = tmp_path / "state", []
    recovery = Recovery(file, load_performance(path), 0.0, said.append)
    state = checkpoint.Checkpoint(1.0, str(path), str(path), "playing", [], None)
    recovery.save(state)
    with patch.object(checkpoint, "save", side_effect=UserError("the disk is full")):
        recovery.save(state)
        recovery.save(state)
    assert not file.exists() and len(said) == 1
    recovery.save(state)
    assert checkpoint.load(file) == state
