"""What `service` would do. The doing is tested under real systemd, in tests/live."""

from pathlib import Path

import pytest

from subclockd.cli.commands.init import starter as starter_for
from subclockd.errors import InputError, UserError
from subclockd.setup import copies, installed, service, units
from subclockd.setup.steps import Steps
from tests.support.music import SEVEN
from tests.support.smf import scale, smf, track


@pytest.fixture
def steps_for(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "PIECES", tmp_path / "etc")
    monkeypatch.setattr(installed, "PIECES", tmp_path / "etc")
    monkeypatch.setattr(copies, "PIECES", tmp_path / "etc")
    monkeypatch.setattr(copies, "RECORD", tmp_path / "installed.json")
    monkeypatch.setattr(installed, "UNITS", tmp_path / "units")
    monkeypatch.setattr(service, "_STARTER_AS_WRITTEN", tmp_path / "starter.toml")
    monkeypatch.chdir(tmp_path)

    def steps_for(name):
        said = []
        service.install(name and Path(name), Steps(True, said.append), lambda: SEVEN)
        return "\n".join(said).replace(f"{tmp_path}/", "")

    return steps_for


def test_a_dry_run_names_each_file_and_writes_none(steps_for):
    Path("songs").mkdir()
    Path("songs/one.toml").write_text(SEVEN)
    Path("gig.toml").write_text('setlist = ["songs/one.toml"]\n[clock]\nsource = "link"')
    said = steps_for("gig.toml")
    assert "write etc/gig.toml" in said and "write etc/songs/one.toml" in said
    assert "subclockd@gig.service.d/link.conf" in said and "enable -- subclockd@gig" in said
    assert not Path("etc").exists()


def install(name, pitch, comment=""):
    """Copy a piece that plays `bass.mid` onto the box, from a folder of its own."""
    Path(name).mkdir(exist_ok=True)
    Path(name, "bass.mid").write_bytes(smf(track(*scale(2, pitch))))
    (piece := Path(name, f"{name}.toml")).write_text(f'voices.v.clip = "bass.mid"{comment}')
    wanted = copies.copies_of(piece)
    copies.refuse_clashes(wanted, spare=None)
    copies.copy(wanted, Steps(False, print))


def on_the_box():
    return {each.name: each.read_bytes() for each in Path("etc").iterdir()}


def test_installing_again_replaces_a_piece_and_its_clips(steps_for):
    install("gig", 40)
    install("gig", 50, " # edited")
    assert on_the_box() == {each.name: each.read_bytes() for each in Path("gig").iterdir()}


@pytest.mark.parametrize("name", ["gig.toml", "bass.mid"])
def test_nothing_that_was_changed_on_the_box_is_replaced(steps_for, name):
    install("gig", 40)
    Path("etc", name).write_bytes(Path("etc", name).read_bytes() + b"\n")
    before = on_the_box()
    with pytest.raises(InputError, match=rf"etc/{name} differs .* `sudo rm .*{name}`"):
        install("gig", 50, " # edited")
    assert on_the_box() == before


def test_no_piece_is_given_the_clip_of_another(steps_for):
    install("one", 40)
    install("two", 40)
    before = on_the_box()
    for name, other in (("one", "two"), ("three", "(one|two)")):
        with pytest.raises(InputError, match=rf"bass.mid belongs to {other}.toml"):
            install(name, 50)
    assert on_the_box() == before


def test_a_file_that_was_put_there_in_another_way_stops_the_install_at_once(steps_for):
    Path("etc").mkdir()
    Path("etc/gig.toml").write_text(SEVEN)
    Path("gig.toml").write_text(SEVEN + "notes = 50")
    said = []
    with pytest.raises(InputError, match="nothing was installed"):
        service.install(Path("gig.toml"), Steps(True, said.append), str)
    assert not [each for each in said if each.startswith("would")]


def test_a_broken_piece_or_one_that_reaches_outside_its_folder_is_refused(steps_for):
    Path("gig").mkdir()
    Path("one.toml").write_text(SEVEN)
    Path("gig/gig.toml").write_text('setlist = ["../one.toml"]')
    with pytest.raises(InputError, match="move it into the piece's folder"):
        steps_for("gig/gig.toml")
    Path("one.toml").write_text(SEVEN + "stesp = 1")
    with pytest.raises(InputError, match="stesp"):
        steps_for("one.toml")


@pytest.mark.parametrize("name", ["a b", "a\nExecStart=x", "%h$HOME", "-é", "a\\"])
def test_a_name_never_reaches_the_unit_as_syntax(name):
    assert set(units.instance(name)) <= set("\\x0123456789abcdefEcSthrHOME")
    assert name not in units.name_drop_in(name)
    piece = installed.piece_of(installed.unit_of(name))
    assert piece.stem == name and units.piece_in_page(units.page(piece)) == piece


def test_a_program_in_a_home_is_said_to_be_out_of_reach(monkeypatch):
    monkeypatch.setattr(units, "_HIDDEN", (str(Path(units.__file__).parent),))
    with pytest.raises(UserError, match="could not reach this program"):
        units.check_reachable()


def enable(name, text):
    Path("units/multi-user.target.wants").mkdir(parents=True, exist_ok=True)
    Path("units/multi-user.target.wants", installed.unit_of(name)).touch()
    Path("etc").mkdir(exist_ok=True)
    Path(f"etc/{name}.toml").write_text(text)


@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize("edit", ["", "transpose = 2"])
def test_only_an_untouched_starter_gives_way(steps_for, has_record, edit):
    text = starter_for([])
    enable("live", text + edit)
    if has_record:
        Path("starter.toml").write_text(text)
    Path("gig.toml").write_text(SEVEN)
    said = steps_for("gig.toml")
    assert ("takes the place of the starter" in said) == (has_record and not edit)
    assert ("disable --now -- subclockd@live" in said) == (has_record and not edit)


def test_the_page_goes_with_the_piece_and_says_so(steps_for):
    enable("old", SEVEN)
    Path("units", installed.PAGE).write_text(units.page(Path("etc/old.toml").absolute()))
    Path("gig.toml").write_text(SEVEN)
    assert "the page is now for etc/gig.toml" in steps_for("gig.toml")
    assert "is now for" not in steps_for(None)
    Path("etc/old.toml").unlink()
    service.remove("old", Steps(True, (said := []).append))
    assert f"would run systemctl disable --now {'-- ' + installed.PAGE}" in said
