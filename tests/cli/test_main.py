import json
import random
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from hypothesis import settings

import subclockd
from subclockd.cli.commands.init import starter
from subclockd.cli.port_scan import ScannedPort
from tests.support.clocks import steady, trace_text
from tests.support.music import ROOT, SEVEN, load
from tests.support.processes import run
from tests.support.smf import meta, scale, signature, smf, tempo, track


def test_version_help_and_a_mistyped_command(cli):
    assert subclockd.__version__ in cli("--version").out
    assert "subclockd render live.toml" in cli("render --help").out
    assert 'did you mean "render"' in cli("rendr", 2).err
    assert "p.toml: cannot be read" in cli("check p.toml", 2).err


def test_init_writes_a_file_that_plays_and_overwrites_nothing(cli):
    cli("init")
    assert cli("render performance.toml").out
    assert "already exists" in cli("init p.toml", 2, p_toml="mine").err
    assert Path("p.toml").read_text() == "mine"


def test_the_starter_names_the_clock_and_another_device():
    drums, synth = ("TR:1", 'T"R\\', True), ("UM:1", "UM", True)
    ports = [ScannedPort("input", *synth, None), ScannedPort("input", *drums, 97.2)]
    performance = load(
        starter([*ports, ScannedPort("output", *drums, None), ScannedPort("output", *synth, None)])
    )
    assert (performance.clock.input, performance.clock.bpm) == ('T"R\\', 97)
    assert performance.outputs["synth"].route.port == "UM"


def test_examples_are_copied_and_edits_kept(cli):
    cli("examples mine")
    Path("mine/config/taiko.toml").write_text("edited")
    cli("examples mine")
    assert Path("mine/config/taiko.toml").read_text() == "edited"
    assert Path("mine/systemd/user/subclockd@.service").exists()


def test_the_schema_takes_the_examples_and_refuses_a_mistake(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for path in (ROOT / "config").glob("*.toml"):
        validator.validate(tomllib.loads(path.read_text()))
    assert not validator.is_valid({"voices": {"v": {"stesp": 5}}})
    assert not validator.is_valid({"voices": {"v": {"steps": 5, "channel": 17}}})


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands(cli):
    ask = "COMP_WORDS=(subclockd ren); COMP_CWORD=1; _shtab_subclockd; echo ${COMPREPLY[@]}"
    script = cli("completion bash").out + ask
    assert subprocess.run(["bash", "-c", script], capture_output=True).stdout == b"render\n"


@pytest.mark.parametrize("command", ["ports", "run p.toml"])
@pytest.mark.parametrize(
    ("backend", "module", "words"), [("alsa", "alsa", "alsa-midi"), ("jack", "jack", "pip install")]
)
def test_a_missing_midi_system_is_explained(cli, monkeypatch, command, backend, module, words):
    monkeypatch.setitem(sys.modules, f"subclockd.midi.{module}.backend", None)
    assert words in cli(f"{command} --backend {backend}", 1, p_toml=SEVEN).err


@pytest.mark.long
def test_the_demo_plays_with_no_midi_library(tmp_path, monkeypatch):
    for name in ("alsa_midi", "rtmidi"):
        (tmp_path / f"{name}.py").write_text("raise OSError('libasound.so.2: cannot open')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "apt install libasound2" in run("ports").stderr
    demo = run("demo", "--bars", "1")
    assert demo.returncode == 0
    assert "playing, bar 1" in demo.stdout
    assert "subclockd's notes          RMS" in demo.stdout
    assert "\x1b" not in demo.stdout


SAMPLES = {
    "a.mid": smf(
        track((0, tempo(400_000)), (0, signature(3, 2)), (96, tempo(600_000))),
        track((0, meta(3, b"x")), (5, b"\xf0\x02\x01\xf7"), (9, b"\xb0\x40\x7f"), *scale(4)),
    ),
    "a.beats": b"0.5 1\n1.1 2\n1.6 3\n2.2 1\n2.9 2\n",
    "a.trace": trace_text(
        steady(0.2).trace((1.1, b"\xf2\x01\x00"), (1.2, b"\xbf\x14\x09"))
    ).encode(),
    "a.toml": (ROOT / "config/live-set.toml").read_bytes(),
}
USES = {
    "a.mid": ["inspect a.mid", "render c.toml --bars 2", "warp a.beats a.mid -o o.mid --bpm 99"],
    "a.beats": ["inspect a.beats", "render a.toml --bars 1 --tempo-from a.beats -o o.mid"],
    "a.trace": ["inspect a.trace", "render a.toml --clock a.trace -o o.mid"],
    "a.toml": ["render a.toml --bars 1"],
}


@pytest.mark.long
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files_give_a_result_or_a_message(cli, name):
    for each, data in SAMPLES.items():
        Path(each).write_bytes(data)
    Path("c.toml").write_text('[meter]\nfrom = "a.mid"\n[voices.v]\nclip = "a.mid"')
    dice, refused = random.Random(name), 0
    for _ in range(settings().max_examples * 2):
        data = bytearray(SAMPLES[name])
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(len(data))
            data[at : at + dice.choice([0, 1, 1, 1, 4])] = [dice.choice([*data, 0, 255, 57, 45])]
        Path(name).write_bytes(data)
        refused += sum(name in cli(line, (0, 2)).err for line in USES[name])
    assert refused


def test_link_without_its_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "link", None)
    assert "pip install" in cli("run a.toml", 1, a_toml="[clock]\nlink = true").err
