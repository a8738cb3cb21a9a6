"""A piece, from Python."""

import io
import json
import subprocess
import sys
from itertools import islice

import pytest

import subclockd
from subclockd.cli.main import main
from tests.support.music import ROOT, SEVEN
from tests.support.smf import scale, smf, track

EXAMPLES = sorted((ROOT / "config").rglob("*.toml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_it_gives_what_render_gives(path, capsys, tmp_path):
    piece = subclockd.load(path)
    main(["render", str(path), "--bars", "6"])
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    struck = [line for line in lines if line["bytes"][0] >> 4 == 9]
    notes = list(piece.notes(bars=6))
    assert [(n.voice, n.ticks, n.pitch, n.velocity) for n in notes] == [
        (line["voice"], int(line["ticks"]), *line["bytes"][1:]) for line in struck
    ]
    assert [n.seconds for n in notes] == pytest.approx([m["seconds"] for m in struck], abs=1e-6)
    main(["render", str(path), "--bars", "6", "-o", str(tmp_path / "a.mid")])
    piece.midi_file(bars=6).save(file=(saved := io.BytesIO()))
    assert saved.getvalue() == (tmp_path / "a.mid").read_bytes()


def test_a_note_ends_when_it_is_struck_again_and_otherwise_by_its_gate():
    piece = subclockd.loads("[voices.v]\nsteps = 3\nnotes = [60, 60, 62]\ngate = 1.5")
    assert [note.length for note in piece.notes(bars=1)] == [1280, 1920, 1920]


def test_notes_are_made_as_they_are_read():
    notes = subclockd.loads(SEVEN).notes(bars=10**9)
    assert [note.ticks for note in islice(notes, 3)] == [0, 549, 1097]


def test_a_song_plays_to_its_ending_and_anything_else_for_four_bars():
    song = f'ending = "stop"\n{SEVEN}[[song]]\nscene = "base"\nbars = 3'
    assert [len(list(subclockd.loads(text).notes())) for text in (song, SEVEN)] == [21, 28]


def test_a_clip_is_found_from_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "riff.mid").write_bytes(smf(track(*scale(4))))
    monkeypatch.chdir(tmp_path)
    assert len(list(subclockd.loads('[voices.v]\nclip = "riff.mid"').notes(bars=1))) == 4


def test_the_error_has_every_mistake(tmp_path):
    with pytest.raises(ValueError, match=r"line 2: .*steps.*\n.*line 3: .*velocity"):
        subclockd.loads("[voices.v]\nsteps = 0\nvelocity = 200")
    with pytest.raises(ValueError, match=r"gone\.toml"):
        subclockd.load(tmp_path / "gone.toml")


@pytest.mark.parametrize("ask", [{"bars": 0}, {"bars": 1.5}, {"bars": True}, {"scene": "chorus"}])
def test_a_bad_argument_is_refused_at_the_call(ask):
    piece = subclockd.loads(SEVEN)
    for method in (piece.notes, piece.midi_file):
        with pytest.raises(ValueError, match=next(iter(ask))):
            method(**ask)


def test_importing_it_loads_nothing_heavy():
    script = "import sys, subclockd; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"msgspec", "mido", "subclockd.score"} & set(loaded)
    assert {"load", "Piece"} <= set(dir(subclockd)) and not hasattr(subclockd, "render")
