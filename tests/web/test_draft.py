"""The one draft: what each button writes, and how changes from two places are joined."""

import tomllib

import pytest

from subclockd.files.performance.joining import Clash, joined
from subclockd.web.messages import Live
from tests.support.fingers import OpenVoice, job

PIECE = "[voices.a]\nsteps = 5  # mine\nnotes = [60, 62]\n\n[voices.b]\nsteps = 3\n"
TYPED = "[voices.trial]\nsteps = 9\n"


@pytest.fixture
def ring(tmp_path):
    (file := tmp_path / "piece.toml").write_text(PIECE)
    return OpenVoice(file, "a")


def test_undo_keep_and_be_the_master_never_save_other_typing(ring):
    ring.touch("steps", by=1)
    ring.ask("type", text=ring.draft + TYPED)
    ring.keep()
    assert ring.saved == PIECE.replace("5", "6")
    ring.ask("type", text=ring.draft.replace("62", "64"))
    ring.undo()
    assert ring.saved == PIECE
    ring.ask("master")
    assert tomllib.loads(ring.saved) == tomllib.loads(PIECE) | {"clock": {"source": "auto"}}
    assert all(each in ring.draft for each in ("auto", TYPED, "64", "steps = 5"))


def test_undo_leaves_a_key_that_has_been_typed_over(ring):
    ring.touch("steps", by=1)
    ring.ask("type", text=(typed := PIECE.replace("5", "11")))
    assert "changed in the text" in ring.undo()["error"] and ring.draft == typed


@pytest.mark.parametrize(
    ("touch", "theirs", "words"),
    [
        ({"key": "tune", "entry": 0, "value": 50}, PIECE.replace("62", "62, 64"), "voices.a.notes"),
        ({"key": "steps", "by": 1}, PIECE.replace("voices.a", "voices.z"), '"a" has gone'),
        ({"key": "steps", "by": 1}, PIECE + "[", "has a mistake"),
    ],
    ids=["one key", "renamed", "broken"],
)
@pytest.mark.parametrize("prefer", ["mine", "theirs"])
def test_a_clash_asks_and_writes_nothing(ring, touch, theirs, words, prefer):
    ring.touch(**touch)
    mine = tomllib.loads(ring.draft)["voices"]["a"]
    ring.file.write_text(theirs)
    for button in ("keep", "save", "play"):
        assert words in ring.ask(button)["error"] and ring.saved == theirs
    assert not ring.ask("resolve", prefer=prefer)["file"]["conflict"]
    if prefer == "theirs":
        assert ring.draft == theirs
    else:
        assert tomllib.loads(ring.draft)["voices"]["a"] == mine


def test_keys_added_elsewhere_stay_with_their_voice(ring):
    ring.ask("type", text=PIECE + "\n" + TYPED + "# why\n")
    ring.file.write_text(PIECE + "channel = 2\nvelocity = 9  # soft\n")
    ring.ask("save")
    voices = tomllib.loads(ring.saved)["voices"]
    assert (voices["b"], voices["trial"]) == (
        {"steps": 3, "channel": 2, "velocity": 9},
        {"steps": 9},
    )
    assert all(each in ring.saved for each in ("# mine", "# why", "# soft"))


def test_with_no_draft_every_job_follows_the_file(ring):
    before = ring.ask("download")["content"]
    ring.file.write_text(PIECE + TYPED)
    assert ring.ask("download")["content"] != before
    assert ring.ask("save-as", title="copy")["file"]["text"] == PIECE + TYPED


def test_nothing_is_left_to_undo_after_drop_changes(ring):
    ring.touch("steps", by=1)
    ring.touch("steps", by=1)
    ring.ask("drop")
    assert "no change to undo" in ring.undo()["error"] and ring.draft == PIECE


def test_temporary_takes_back_only_what_was_touched_while_it_was_down(ring):
    ring.live = Live(ring.file.name, "base")
    ring.touch("steps", by=1)
    ring.live.is_temporary = True
    ring.touch("rotate", by=1)
    job(ring.file, "", Live(ring.file.name, "base", taken_back={"a": "temporary"}))
    assert ring.draft == PIECE.replace("5", "6")


def test_two_pages_typing_are_joined_or_asked(ring):
    ring.ask("type", was=PIECE, text=PIECE.replace("5", "7"))
    ring.ask("type", was=PIECE, text=PIECE.replace("3", "4"))
    assert ring.draft == (both := PIECE.replace("5", "7").replace("3", "4"))
    assert ring.ask("type", was=PIECE, text=PIECE.replace("5", "8"))["answer"]
    assert ring.draft == both


@pytest.mark.parametrize(
    ("base", "mine", "theirs", "both"),
    [
        (
            "v = { a = 1, b = 1 }",
            "v = { a = 2, b = 1 }",
            "v = { a = 1, b = 2 }",
            {"v": {"a": 2, "b": 2}},
        ),
        ("a = 1\nb = 1", "b = 1", "a = 1\nb = 2", {"b": 2}),
        ("", "[v]\na = 1", "[v]\nb = 1", {"v": {"a": 1, "b": 1}}),
        ("", "[scenes.empty]", "a = 1", {"a": 1, "scenes": {"empty": {}}}),
        ("[v]\na = 1", "", "[v]\na = 2", None),
        ("[v]\na = 1", "[v]\na = 1\nb = 1", "", None),
        ("a = [1]", "a = [2]", "a = [1, 3]", None),
    ],
)
def test_two_sets_of_changes_are_joined_by_key(base, mine, theirs, both):
    for sides in ((mine, theirs), (theirs, mine)):
        if both:
            assert tomllib.loads(joined(base, *sides)) == both
        else:
            with pytest.raises(Clash):
                joined(base, *sides)
