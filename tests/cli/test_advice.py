"""Each message names the true cause, and gives advice that works."""

from pathlib import Path

import pytest

from subclockd.daemon.runtime import default_socket
from subclockd.errors import InputError
from subclockd.files.performance.writing import add_scene
from subclockd.installing import SERVICE_HOME, to_add
from tests.support.music import voice

NAMED = '[outputs.o]\ncc_names = "a.csv"\n'


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.ins", "[Mine]\n74=Tone"), ("a.cki", '{"instrument_data": {}}'), ("a.xml", "<?xml ?>")],
)
def test_another_programs_list_of_names_is_refused_as_that(cli, name, text):
    assert "a .csv table" in cli(f"inspect {name}", 2, **{name.replace(".", "_"): text}).err


def test_a_section_is_advised_only_if_it_would_tell_two_names_apart(cli):
    text = NAMED + voice('steps = 1; cc = { "lfo rate" = 1 }')
    said = cli(
        "check a.toml", 2, a_toml=text, a_csv="section,name,cc\nLFO,Rate,1\nFX,LFO rate,2"
    ).err
    assert "write its number" in said and "put its section" not in said


def test_set_is_advised_only_for_a_key_that_it_takes(cli):
    for key, is_advised in (("fold", False), ("swing", True)):
        text = voice("steps = 2") + f'[control]\nmap = [{{ cc = 1, add = "v.{key}" }}]'
        assert ("use set" in cli("check a.toml", 2, a_toml=text).err) == is_advised


def test_a_value_outside_its_tables_range_is_named(cli):
    text = NAMED + voice("steps = 2; cc = { wave = [1, 9] }")
    said = cli("check a.toml", a_toml=text, a_csv="name,cc,cc_max_value\nWave,19,5").err
    assert "controller 19 runs from 0 to 5, and is given 9" in said


def test_a_piece_whose_names_are_in_its_set_list_points_there(cli):
    files = {"set_toml": 'setlist = ["a.toml"]\n' + NAMED, "a_csv": "name,cc\nWave,19"}
    said = cli("check a.toml", 2, a_toml=voice("steps = 1; cc = { wave = 1 }"), **files).err
    assert "it is a piece of" in said


def test_scenes_in_one_inline_table_are_why_nothing_can_be_saved(tmp_path):
    (path := tmp_path / "a.toml").write_text("scenes = { x = {} }\n" + voice("steps = 1"))
    with pytest.raises(InputError, match="under a heading of its own"):
        add_scene(path, path, None, {"voices": {}})


@pytest.mark.parametrize(
    ("mark", "content", "words"),
    [
        ("pyvenv.cfg", "home = /usr\n", ' -m pip install ".[plot]"'),
        ("pyvenv.cfg", "home = /usr\nuv = 0.5\n", "uv pip install --python "),
        ("pipx_metadata.json", "", "`pipx inject subclockd matplotlib`"),
        ("uv-receipt.toml", "", "uv tool install --force"),
    ],
)
def test_advice_on_an_extra_fits_how_it_was_installed(mark, content, words, tmp_path):
    (tmp_path / mark).write_text(content)
    assert words in to_add("plot", tmp_path)


def test_advice_on_an_extra_fits_the_service():
    assert (
        "sudo /opt/subclockd/bin/python -m pip install jack-client"
        in to_add("jack", SERVICE_HOME).lower()
    )


def test_a_sockets_path_fits_macos(tmp_path, monkeypatch):
    (deep := tmp_path / ("d" * max(75 - len(str(tmp_path)), 1))).mkdir()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(deep))
    assert len(bytes(default_socket(Path("é" * 60 + ".toml")))) < 104
