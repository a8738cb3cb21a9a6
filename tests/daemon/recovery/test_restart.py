import pytest

from subclockd.daemon.recovery import checkpoint
from subclockd.daemon.recovery.restart import Recovery
from subclockd.files.performance.loading import load_performance
from subclockd.follow.delivery.evidence import scattered
from subclockd.follow.follower import Memory
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.transport import Bookmark
from subclockd.score.performance import Route
from tests.support.music import SEVEN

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
    saved = checkpoint.Checkpoint(100.0, str(path), str(path), state, None, {}, left, bookmark)
    checkpoint.save(saved, tmp_path / "state")
    recovery = Recovery(tmp_path / "state", load_performance(path), 100 + age, said.append)
    assert recovery.releases == {MAIN: {b"\x81\x05\x00", b"\x80\x3c\x00"}}
    assert words in said[0]


def test_a_damaged_checkpoint_is_ignored(tmp_path):
    (tmp_path / "state").write_text('{"written": ')
    assert checkpoint.load(tmp_path / "state") is None
