"""The manual's examples and tables, and the example performances."""

import doctest
import re

import pytest

import subclockd
from subclockd.cli.warnings import warnings_for
from subclockd.files.performance.loading import load_performance
from subclockd.score.controls.knob import KNOB_RANGES
from subclockd.score.model import file as model
from subclockd.score.model import voice as voice_model
from subclockd.score.model.values import Table
from subclockd.score.pitches import DRUMS
from subclockd.score.warnings.piece import file_warnings
from tests.support.music import ROOT, SET_PIECES, SEVEN, assert_silent, load, play, ticks
from tests.support.smf import scale, smf, track

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "bench/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
BLOCKS = [
    pytest.param(block, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, block in enumerate(re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.S))
]
REFERENCE = (ROOT / "docs/performance.md").read_text("utf-8")


@pytest.mark.parametrize("block", BLOCKS)
def test_each_toml_example_plays_as_it_says(block):
    files = SET_PIECES | {"one_toml": SEVEN.encode(), "two_toml": SEVEN.encode()}
    files["synth_csv"] = (ROOT / "config/synth.csv").read_bytes()
    performance = load(
        block, **files, bass_mid=smf(track(*scale(5))), take_beats=b"0 1\n0.5 2\n1.1 1\n"
    )
    played = play(performance)
    assert played or performance.follows_keys or performance.fills or "record" in block
    assert list(file_warnings(performance)) == []
    if promised := re.search(r"# Bar 1 has notes on ticks (.*)", block):
        assert ticks(played) == [int(tick) for tick in promised[1].split()]


def test_the_python_page_runs_and_covers_the_api():
    page = ROOT / "docs/python.md"
    assert doctest.testfile(str(page), module_relative=False).failed == 0
    assert [name for name in subclockd.__all__ if name not in page.read_text("utf-8")] == []


def test_the_reference_has_every_key_and_the_right_drums():
    members = (*vars(model).values(), *vars(voice_model).values())
    tables = [each for each in members if isinstance(each, type) and issubclass(each, Table)]
    keys = {key for table in tables for key in table.__struct_encode_fields__}
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", REFERENCE)] == []
    controls, notes = ((ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("controls", "notes"))
    assert [key for key in KNOB_RANGES if f"`{key}`" not in controls.split("| a knob can")[1]] == []
    names = re.findall(r"`(.*?)`", "".join(re.findall(r"(?m)^\| \d5 \|.*", notes)))
    assert [DRUMS[name] for name in names] == list(range(35, 82))


def test_each_key_of_the_index_is_explained_where_it_links_to():
    rows = re.findall(r"(?m)^\|[^|]*\|([^|]*`[^|]*)\| \[.*?\]\((\w+\.md)#", REFERENCE)
    assert len(rows) > 20
    for keys, page in rows:
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert [k for k in re.findall(r"`(\w+)`", keys) if not re.search(rf"\b{k}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in path.read_text("utf-8").lower().replace(
                "'", ""
            )


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda p: p.stem)
def test_every_voice_of_each_example_sounds_with_no_warning(path):
    loaded = load_performance(path)
    performance = loaded.performance
    assert loaded.notices == []
    played = play(performance, 12)
    sounding = {message.voice for message in played} - {None}
    assert sounding == (set() if path.stem == "blank" else set(performance.voices))
    assert list(warnings_for(performance)) == []
    assert_silent(played)
