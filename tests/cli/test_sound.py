import wave
from array import array
from pathlib import Path
from types import SimpleNamespace

import pytest

from subclockd import installing
from subclockd.files.midi import sound
from tests.support.clocks import CONTINUE, STOP, steady
from tests.support.midi import controller
from tests.support.music import SEVEN, voice
from tests.support.smf import note, smf, track


@pytest.mark.synth
def test_the_notes_are_heard_where_they_are_played(cli):
    cli(
        "render a.toml --bars 1 -o a.wav",
        a_toml=voice('steps = 2; pattern = ".x"; channel = 10; notes = 38'),
    )
    with wave.open("a.wav") as file:
        left = array("h", file.readframes(file.getnframes()))[::2]
        onset = next(n for n, sample in enumerate(left) if abs(sample) > 300) / file.getframerate()
        assert (onset, len(left) > 3 * file.getframerate()) == (pytest.approx(1, abs=0.01), True)


@pytest.mark.synth
def test_a_damaged_soundfont_is_not_a_silent_success(cli):
    cli("render a.toml -o a.wav --soundfont f", 1, a_toml=SEVEN, f=b"RIFF\4\0\0\0sfbk")
    assert not Path("a.wav").exists()


def test_it_says_how_to_get_what_is_missing(cli, monkeypatch):
    assert (
        "not a soundfont" in cli("render a.toml -o a.wav --soundfont a.toml", 2, a_toml=SEVEN).err
    )
    monkeypatch.setattr(sound, "_FOLDERS", ())
    for system, programs, words in (
        ("linux", ["apt"], "apt install fluidsynth"),
        ("linux", ["apt", "fluidsynth"], "--soundfont FILE"),
        ("linux", [], "FluidSynth; install it"),
        ("darwin", ["apt"], "brew install fluid-synth"),
        ("win32", [], "FluidSynth; install it"),
    ):
        monkeypatch.setattr(installing, "sys", SimpleNamespace(platform=system))
        monkeypatch.setattr(sound.shutil, "which", lambda name, there=programs: name in there)
        assert words in cli("render a.toml -o a.wav", 1).err


@pytest.mark.synth
def test_more_voices_than_fluidsynth_has_tracks_are_heard(cli):
    text = "".join(f"[voices.v{n}]\nsteps = 1\nmute = {str(n < 129).lower()}\n" for n in range(130))
    cli("render a.toml --bars 1 -o a.wav", a_toml=text)
    assert max(array("h", Path("a.wav").read_bytes()[44:])) > 300


@pytest.mark.synth
def test_a_clip_that_fades_at_its_end_is_heard_after_a_pause(cli):
    notes = (event for beat in range(16) for event in note(96 * beat, 40, 60))
    fade = smf(track(*notes, (1530, controller(11, 0, channel=1)), end=1536))
    arrivals = steady(1.9).trace((1.6, STOP), (1.99, CONTINUE))
    trace = "".join(f"{seconds:.6f} {data.hex(' ')}\n" for seconds, data in arrivals)
    files = {"a_toml": voice('clip = "a.mid"'), "a_mid": fade, "a_trace": trace}
    cli("render a.toml --clock a.trace -o a.wav", **files)
    with wave.open("a.wav") as file:
        left, rate = array("h", file.readframes(file.getnframes()))[::2], file.getframerate()
    assert max(left[2 * rate : 3 * rate]) > max(left[: rate // 2]) / 3 > 100
