import errno
import os
import tomllib

import pytest

from subclockd.errors import UserError
from subclockd.files.performance.writing import add_scene, toml_value

TEXT = "# Café\n[voices.v]   # kept\nsteps=5"
SCENE = {"bpm": 97.5, "voices": {"v": {"steps": 7, "notes": [60, "62 65"]}}}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_other_byte_stays(tmp_path, encoding, ending):
    path = tmp_path / "a.toml"
    path.write_bytes(before := TEXT.replace("\n", ending).encode(encoding))
    assert [add_scene(path, path, None, SCENE) for _ in range(2)] == ["saved-1", "saved-2"]
    assert path.read_bytes().startswith(before)
    text = path.read_bytes().decode(encoding)
    assert tomllib.loads(text)["scenes"]["saved-2"] == SCENE
    assert text.count("\n") == text.count(ending)


def test_any_text_stays_text():
    value = {'a "b".\n': ["\\", "\x7f\x00]", 1e-7, True]}
    assert tomllib.loads(f"x = {toml_value(value)}")["x"] == value


def full_disk(_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("broken", "has a mistake"),
        ("read-only", "read-only"),
        ("full", "No space"),
        ("taken", "already"),
    ],
)
def test_a_refused_save_leaves_the_file_whole(tmp_path, monkeypatch, fault, words):
    path = tmp_path / "a.toml"
    path.write_text(text := TEXT + "\nstesp = 1" * (fault == "broken"))
    path.chmod(0o444 if fault == "read-only" else 0o644)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(UserError, match=words):
        add_scene(path, path, "Base" if fault == "taken" else None, SCENE)
    assert (path.read_text(), os.listdir(tmp_path)) == (text, ["a.toml"])
