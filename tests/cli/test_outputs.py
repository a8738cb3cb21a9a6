"""Nothing is overwritten by surprise, wherever the output goes."""

import shlex
from pathlib import Path

import pytest

from subclockd.files.midi.midi_file import MidiFile
from tests.support.music import SEVEN
from tests.support.processes import COMMAND, shell
from tests.support.smf import scale, smf, track

SUBCLOCKD = shlex.join(COMMAND)


@pytest.mark.parametrize(
    "line",
    [
        "render a.toml -o b.toml",
        "render a.toml -o new.TOML",
        "render a.toml -o link",
        "render a.toml -o b.beats",
        "warp a.beats a.mid --bpm 99 -o b.toml",
        "run a.toml --record new.toml",
    ],
)
def test_no_result_takes_the_name_of_a_performance_or_replaces_a_recording(cli, line):
    Path("link").symlink_to("b.toml")
    files = {"a_beats": "0 1\n1 2\n", "a_mid": smf(track(*scale(2))), "b_beats": "0\n"}
    assert "another name" in cli(line, 2, a_toml=SEVEN, b_toml=SEVEN, **files).err
    assert (Path("b.toml").read_text(), Path("b.beats").read_text()) == (SEVEN, "0\n")


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_a_log_that_is_being_added_to_is_kept(cli, name):
    lines = cli("render a.toml", a_toml=SEVEN, log="before\n").out
    shell(f"({SUBCLOCKD} render a.toml -o {name}; echo after) >> log")
    assert Path("log").read_text() == f"before\n{lines}after\n"


@pytest.mark.parametrize("line", ["check a.toml", "render a.toml", "schema"])
def test_a_closed_standard_output_is_a_message(cli, line):
    cli("check a.toml", a_toml=SEVEN)
    said = shell(f"{SUBCLOCKD} {line} 2>&1 >&- || echo $?")
    assert said == "subclockd: standard output: it is closed\n1\n"


def test_a_command_that_prints_nothing_needs_no_streams(cli):
    lines = cli("render a.toml", a_toml=SEVEN).out
    shell(f"{SUBCLOCKD} render a.toml -o out <&- >&- 2>&-")
    assert Path("out").read_text() == lines


def test_an_export_longer_than_one_delta(cli):
    cli("render a.toml --bars 140000 -o a.mid", a_toml="[voices.v]\nsteps = 1\nbars = 1000")
    assert [each.end for each in MidiFile(Path("a.mid"), []).tracks] == [140_000 * 3840] * 2
