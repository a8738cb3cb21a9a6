import io
import shutil
import tomllib
from base64 import b64decode, b64encode

import mido
import pytest

from subclockd.web.controls import control_of
from tests.support.fingers import job
from tests.support.midi import note_on
from tests.support.music import ROOT
from tests.support.smf import scale, smf, track

PIECE = "[voices.five]  # mine\nsteps = 5\n"
KNOB = {"cc": 21, "set": "five.steps"}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "gig").mkdir()
    (tmp_path / "outside.toml").write_text(PIECE)
    (file := tmp_path / "gig/piece.toml").write_text(PIECE)
    return file


def save(root, text, name=None):
    return job(root, "save", name=name, text=text)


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


def mappings(file):
    return tomllib.loads(file.read_text())["control"]["map"]


def test_learn_adds_input_and_channel_where_needed_and_replaces_the_same_control(file):
    file.write_text(PIECE + "[control]\nchannel = 1\n")
    job(file, "learn", mapping=KNOB, port="nano:CTRL", write="nano")
    job(file, "learn", mapping=KNOB, port="Pads:1", write="Pads", channel=2)
    job(file, "learn", mapping={"cc": 21, "solo": "five"}, port="nano:CTRL", write="nano")
    assert mappings(file) == [
        KNOB | {"channel": 3, "input": "Pads"},
        {"cc": 21, "solo": "five", "input": "nano"},
    ]
    first, _ = job(file, "choices")["mappings"]
    assert "elsewhere" in job(file, "unmap", number=2, title=first["does"])["error"]
    job(file, "unmap", number=first["number"], title=first["does"])
    assert mappings(file) == [{"cc": 21, "solo": "five", "input": "nano"}]


def test_learn_adds_to_blocks_with_other_tables_between_them(file):
    block = '[[control.map]]\ncc = %d\naction = "stop"\n'
    file.write_text(block % 1 + PIECE + block % 2 + "[outputs.a]")
    job(file, "learn", mapping=KNOB)
    assert [each["cc"] for each in mappings(file)] == [1, 2, 21]


def test_from_an_empty_folder_to_a_piece_on_a_port(tmp_path):
    assert job(tmp_path, "open") == {"name": None, "names": [], "unsaved": []}
    name = job(tmp_path, "new", title='<b>"Tune"')["name"]
    job(tmp_path, "add-voice", name=name, channel=9)
    job(tmp_path, "port", name=name, output="synth", write="UM-ONE")
    job(tmp_path, "port", name=name, write="TR-8S")
    piece = job(tmp_path, "preview", name=job(tmp_path, "save-as", name=name, title="copy")["name"])
    assert (len(piece["voices"]), piece["input"], piece["outputs"]) == (
        2,
        "TR-8S",
        {"synth": "UM-ONE"},
    )
    assert "already" in job(tmp_path, "new", title="copy.toml")["error"]


def test_in_a_set_a_port_is_chosen_where_it_is_written(file):
    (root := file.with_name("set.toml")).write_text('setlist = ["piece.toml"]\n[outputs.rack]\n')
    job(root, "port", name=file.name, output="rack", write="UM-ONE")
    assert (root.read_text().endswith('port = "UM-ONE"\n'), file.read_text()) == (True, PIECE)


def test_a_download_can_be_uploaded_as_a_clip(file):
    content = job(file, "download")["content"]
    assert "error" not in job(file, "upload", title="Take.MID", content=content)
    assert [each["name"] for each in job(file, "preview")["voices"]] == ["five", "Take"]


@pytest.mark.parametrize(
    ("title", "content", "reason"),
    [
        ("../a.mid", smf(track(*scale(2))), "cannot be a file's name"),
        ("a.mid", b"hello", "not a MIDI file"),
        ("a.mid", smf(track((2**27, note_on(60, 64)))), "nothing was saved"),
        ("a.mid", smf(track(*scale(2))) + bytes(2**22), "4 MiB"),
    ],
    ids=["outside", "text", "too long", "big"],
)
def test_what_is_not_uploaded_leaves_nothing_behind(file, title, content, reason):
    assert reason in job(file, "upload", title=title, content=b64encode(content).decode())["error"]
    assert sorted(each.name for each in file.parent.parent.rglob("*.*")) == [
        "outside.toml",
        "piece.toml",
    ]


def test_deeper_folders_are_listed_and_a_piece_that_has_gone_is_no_dead_end(file):
    (deep := file.parent / "a/b/c").mkdir(parents=True)
    job(file, "type", text=PIECE + "# typed\n")
    file.rename(deep / "moved.toml")
    assert "moved or deleted" in job(file, "save")["error"]
    assert job(file, "save-as", title="back")["file"]["text"] == PIECE + "# typed\n"
    assert job(file, "open")["name"] == "back.toml"
    assert job(file, "open")["names"] == ["back.toml", "a/b/c/moved.toml"]


def test_a_second_tap_on_save_is_no_conflict_and_line_endings_are_not_mixed(file):
    file.write_bytes(b"# one\r\n" + PIECE.encode())
    assert not any("error" in save(file, PIECE + "#\r\n") for _ in range(2))
    assert file.read_bytes() == PIECE.encode() + b"#\n"


def test_a_preview_has_the_renderers_notes(file):
    piece = job(file, "preview")
    assert [note["at"] for note in piece["notes"]] == pytest.approx([0.4 * n for n in range(20)])
    assert (piece["voices"][0]["hits"], piece["bars"]) == ([0, 0.2, 0.4, 0.6, 0.8], [0, 2, 4, 6, 8])


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda p: p.stem)
def test_each_example_can_be_heard(path):
    assert bool(job(path, "preview")["notes"]) == (path.stem != "blank")


@pytest.fixture
def the_set(tmp_path):
    return shutil.copytree(ROOT / "config/set", tmp_path / "gig/set").parent


def test_a_copy_of_a_sets_piece_has_the_rack_and_its_own_title(the_set):
    copy = job(the_set, "save-as", name="set/acid.toml", title="mine")
    table = tomllib.loads(copy["file"]["text"])
    assert (table["title"], table["outputs"], table["clock"]) == (
        "mine",
        {"rack": {"cable": "din"}},
        {"bpm": 126, "meter": "4/4"},
    )
    assert [each.get("hold") or each["action"] for each in table["control"]["map"]] == [
        "roll",
        "next-scene",
        "panic",
    ]
    back = job(the_set, "play", name="set/acid.toml")
    assert (back["set_list"], back["number"]) == (str(the_set / "set/set.toml"), 2)


@pytest.mark.parametrize(("note", "lost"), [(41, "next-scene"), (40, "holds roll")])
def test_learn_asks_before_it_replaces_a_mapping_of_the_set_list(the_set, note, lost):
    mapping, set_list = {"note": note, "solo": "bass"}, the_set / "set/set.toml"
    asked, before = {"name": "set/last-train.toml", "channel": 15}, set_list.read_text()
    assert lost in job(the_set, "learn", mapping=mapping, **asked)["error"]
    assert set_list.read_text() == before
    learnt = job(the_set, "learn", mapping=mapping, is_confirmed=True, **asked)
    assert learnt["name"] == "set/set.toml"
    assert [each for each in mappings(set_list) if each.get("note") == note] == [mapping]


def test_each_mapping_says_which_controller_it_hears_and_that_can_be_chosen(file):
    lines = ['{ cc = 1, action = "stop" },  # red', '{ cc = 2, action = "tap", input = "old" },']
    file.write_text(PIECE + "[control]\nmap = [\n  # pads\n  " + "\n  ".join(lines) + "\n]\n")
    for row, port in zip(job(file, "choices")["mappings"], ("nano", "APC"), strict=True):
        job(file, "controller", number=row["number"], title=row["does"], write=port)
    assert [each["input"] for each in job(file, "choices")["mappings"]] == ["nano", "APC"]
    job(file, "unmap", number=1, title="stop")
    assert "# pads" in file.read_text() and "# red" not in file.read_text()


def test_learn_tells_its_jobs_apart_and_keeps_a_controllers_name(file):
    file.with_name("t.csv").write_text("parameter_name,cc_msb\nCutoff,74\n")
    file.write_text(PIECE + '[fills.roll]\n[outputs.o]\ncc_names = "t.csv"\n')
    job(file, "learn", mapping={"cc": 1, "set": "five.cc.Cutoff"})
    found = job(file, "choices")
    words = [each[1] for each in found["choices"]]
    assert len(set(words)) == len(words) and "adds to five.cc.Cutoff" in words
    assert found["mappings"][0]["does"].startswith("sets five.cc.Cutoff")


def test_a_new_piece_has_the_outputs_channels(file):
    file.write_text(PIECE + '[outputs.o]\nport = "UM"\nchannel = 7\n')
    made = tomllib.loads(job(file, "new", title="b")["file"]["text"])
    assert made["outputs"] == {"o": {"port": "UM", "channel": 7}}


def test_with_an_unsaved_draft_a_change_goes_into_the_draft(file):
    job(file, "learn", mapping=KNOB, text=PIECE + "# typed\n")
    text = job(file, "add-voice")["file"]["text"]
    assert all(each in text for each in ("# typed", "five.steps", "[voices.one]"))
    assert file.read_text() == PIECE


def test_each_added_voice_has_a_pitch_of_its_own_and_a_clip_is_offered_no_steps(file):
    for channel in (0, 0, 9, 9):
        job(file, "add-voice", channel=channel)
    assert len({each["pitch"] for each in job(file, "preview")["notes"]}) == 5
    job(file, "upload", title="c", content=b64encode(smf(track(*scale(4)))).decode())
    offered = [value for *_, value in job(file, "choices")["choices"]]
    assert "c.transpose" in offered and "c.steps" not in offered


def test_every_job_that_learn_offers_for_the_selected_voice_can_be_added(file):
    choices = job(file, "choices")["choices"]
    chosen = [(key, value) for _, words, key, value in choices if "select" in words]
    assert ("select", "five") in chosen and ("set", "selected.hits") in chosen
    for key, value in chosen:
        assert "error" not in job(file, "learn", mapping={"cc": 1, key: value})


def test_a_long_piece_is_downloaded_whole(file):
    file.write_text("[voices.a]\nsteps = 150\nbars = 150\n")
    content = b64decode(job(file, "download")["content"])
    assert sum(each.type == "note_on" for each in mido.MidiFile(file=io.BytesIO(content))) == 150


@pytest.mark.parametrize(
    ("sent", "mapping"),
    [
        ([(1, 5), (33, 0), (1, 5), (33, 9)], {"cc": 1}),
        ([(33, 4), (33, 5), (33, 6)], {"cc": 33}),
        ([(99, 1), (98, 2), (6, 3), (38, 4)], {}),
        ([(7, 1), (7, 1), (7, 127)], {"cc": 7, "relative": True}),
        ([(7, 65), (7, 65), (7, 63)], {"cc": 7, "relative": "offset"}),
        ([(7, 1), (7, 65), (7, 65)], {"cc": 7, "relative": "signed"}),
        ([(7, 127), (7, 0), (7, 127)], {"cc": 7}),
    ],
)
def test_learn_knows_faders_encoders_and_nrpns(sent, mapping):
    control = control_of([bytes((0xB0, *each)) for each in sent])
    assert (control.mapping, "NRPN" in control.refusal) == (mapping, not mapping)


@pytest.mark.parametrize("name", [".other/x.toml", ".x.toml", "link.toml"])
def test_a_hidden_file_is_refused_even_by_name(file, name):
    (file.parent / ".other").mkdir()
    for each in (".other/x.toml", ".x.toml"):
        (file.parent / each).write_text(PIECE)
    (file.parent / "link.toml").symlink_to(".x.toml")
    assert "is not a .toml file" in job(file, "open", name=name)["error"]
    assert "hidden" in job(file, "check", text=f'setlist = ["{name}"]')["mistakes"][0]["text"]


def test_an_earlier_copy_is_no_more_readable_than_its_file(file):
    file.chmod(0o600)
    job(file, "add-voice")
    (copy,) = (file.parent / ".earlier").rglob("*.toml")
    assert copy.stat().st_mode == file.stat().st_mode
