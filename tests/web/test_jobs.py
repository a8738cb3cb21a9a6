import json
import tomllib

import pytest

from subclockd.web.jobs.worker import answer
from tests.support.music import ROOT

PIECE = "[voices.five]  # mine\nsteps = 5\n"
KNOB = {"cc": 21, "set": "five.steps"}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "gig").mkdir()
    (tmp_path / "outside.toml").write_text(PIECE)
    (file := tmp_path / "gig/piece.toml").write_text(PIECE)
    return file


def job(root, kind, **body):
    return answer(json.dumps([kind, str(root), None, json.dumps(body)]))


def save(root, text, name=None):
    return job(root, "save", name=name, text=text, version=job(root, "open", name=name)["version"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_save_keeps_the_encoding_the_line_endings_and_the_earlier_text(file, encoding):
    file.write_bytes(before := PIECE.replace("\n", "\r\n").encode(encoding))
    assert "error" not in save(file, PIECE + "# é\n")
    assert file.read_bytes() == (PIECE + "# é\n").replace("\n", "\r\n").encode(encoding)
    assert [each.read_bytes() for each in file.parent.glob(".earlier/piece/*.toml")] == [before]
    assert job(file, "open")["names"] == ["piece.toml"]


def test_only_the_last_fifty_texts_are_kept(file):
    for number in range(53):
        save(file, f"{PIECE}# {number}")
    kept = sorted(file.parent.glob(".earlier/piece/*"))
    assert [each.read_text().split()[-1] for each in kept] == list(map(str, range(2, 52)))


@pytest.mark.parametrize("name", ["../outside.toml", "link.toml", "notes.txt", "new.toml", "\0"])
def test_nothing_but_the_folders_toml_files_is_read(file, name):
    file.with_name("link.toml").symlink_to("../outside.toml")
    file.with_name("notes.txt").write_text("mine")
    assert "not a .toml file in the piece's folder" in job(file, "open", name=name)["error"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('setlist = ["../outside.toml"]', "outside the piece's folder"),
        ('[voices.a]\nclip = "/etc/hostname"', "outside the piece's folder"),
        (PIECE + "stesp = 1", "stesp"),
        (PIECE + "#" * 2**20, "too long"),
    ],
    ids=["piece", "clip", "mistake", "size"],
)
def test_what_is_not_saved(file, text, reason):
    assert reason in save(file, text)["error"]
    assert file.read_text() == PIECE


def test_a_piece_is_checked_as_part_of_its_set(file):
    (root := file.with_name("set.toml")).write_text('setlist = ["piece.toml"]\n[outputs.rack]')
    assert not job(root, "check", name=file.name, text=PIECE + 'output = "rack"')["mistakes"]
    found = job(root, "check", name=file.name, text=PIECE + 'output = "other"')["mistakes"]
    assert [each["line"] for each in found] == [3]


@pytest.mark.parametrize(
    "text",
    [
        PIECE,
        PIECE + "[control]\nchannel = 1",
        PIECE + '[control]\nmap = [{ cc = 1, action = "stop" }]',
        PIECE + '[control]\nmap = [\n  { cc = 1, action = "stop" },  # red\n]\n[outputs.a]',
        PIECE + '[[control.map]]\ncc = 1\naction = "stop"\n[outputs.a]',
        "control = { channel = 1 }\n" + PIECE,
        "control.channel = 1\n" + PIECE,
    ],
)
def test_learn_adds_to_any_way_of_writing_mappings(file, text):
    file.write_text(text)
    for _ in range(2):
        assert "error" not in job(file, "learn", mapping=KNOB)
    wanted = tomllib.loads(text)
    wanted.setdefault("control", {}).setdefault("map", []).append(KNOB)
    assert tomllib.loads(file.read_text()) == wanted
    assert file.read_text().count("#") == text.count("#")


def test_learn_names_a_new_controller_and_refuses_a_second(file):
    job(file, "learn", mapping=KNOB, port="nano:CTRL", write="nano")
    assert tomllib.loads(file.read_text())["control"]["input"] == "nano"
    assert "error" not in job(file, "learn", mapping=KNOB | {"cc": 2}, port="nano:CTRL")
    refused = job(file, "learn", mapping=KNOB, port="Pads:1", write="Pads")
    assert 'the other mappings listen to "nano"' in refused["error"]


def test_a_preview_has_the_renderers_notes(file):
    piece = job(file, "preview")
    assert [note["at"] for note in piece["notes"]] == pytest.approx([0.4 * n for n in range(20)])
    assert (piece["voices"][0]["hits"], piece["bars"]) == ([0, 0.2, 0.4, 0.6, 0.8], [0, 2, 4, 6, 8])


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda p: p.stem)
def test_each_example_can_be_heard(path):
    assert job(path, "preview")["notes"]
