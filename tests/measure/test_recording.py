import json
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from subclockd.errors import InputError
from subclockd.measure.audio import LONGEST_MINUTES, Audio, read_audio
from subclockd.measure.recording import SURE, measure_recording
from tests.support.processes import run
from tests.support.recordings import (
    RATE,
    from_a_phone,
    in_an_ordinary_room,
    instrument,
    ping,
    pluck,
    room,
    tick,
)

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


def measured(wave):
    return measure_recording(Audio((256 * wave[::2]).astype(np.float16), RATE / 2))


def read(path):
    return read_audio(path, lambda _: None)


@pytest.mark.parametrize("late", [-0.02, 0, 0.0073, 0.06])
def test_a_sharp_sound_is_timed_within_half_a_millisecond(late):
    found = measured(room(tick(), ping(900), late))
    assert found.late == pytest.approx(late, abs=5e-4)
    assert found.doubt <= SURE and len(found.notes) == 16


def test_a_slow_attack_is_uncertain_by_at_least_its_error():
    wave = room(tick(), ping(500, attack=0.03), 0.01)
    found = measured(wave + np.random.default_rng(1).normal(0, 0.002, len(wave)))
    assert found.doubt > max(SURE, abs(found.late - 0.01))


def test_a_sound_that_begins_softly_is_uncertain():
    synth = np.concatenate([0.04 * ping(900)[: RATE // 300], ping(900)])
    assert measured(room(tick(), synth, 0.01)).doubt > 0.003


@needs_ffmpeg
@pytest.mark.parametrize("seed", range(4))
def test_a_phones_recording_is_timed_within_a_millisecond(seed, tmp_path):
    path = from_a_phone(tick(), ping(1100), 0.012, np.random.default_rng(seed), tmp_path)
    assert measure_recording(read(path)).late == pytest.approx(0.012, abs=1e-3)


@pytest.mark.parametrize("hz", [110, 160, 440])
def test_a_saw_pluck_is_timed_from_its_start_and_not_its_first_edge(hz):
    dice = np.random.default_rng(1)
    wave = room(lambda: tick(dice), pluck(hz), 0.0074)
    found = measured(wave + dice.normal(0, 0.003, len(wave)))
    assert found.late == pytest.approx(0.0074, abs=5e-4) and found.doubt <= SURE


@needs_ffmpeg
@pytest.mark.parametrize("seed", range(3))
def test_an_ordinary_room_is_within_the_stated_uncertainty(seed, tmp_path):
    path, late = in_an_ordinary_room(seed, tmp_path)
    found = measure_recording(read(path))
    assert abs(found.late - late) <= max(found.doubt, SURE)


@needs_ffmpeg
def test_an_mp3_that_does_not_give_its_length_is_read_whole(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.2, 44100)
    soundfile.write(tmp_path / "a.wav", np.pad(noise, (0, 9 * 44100)), 44100)
    command = "ffmpeg -loglevel error -i a.wav -q:a 2 -write_xing 0 a.mp3"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    audio = read(tmp_path / "a.mp3")
    assert len(audio.samples) / audio.rate == pytest.approx(10, abs=0.1)


@pytest.mark.synth
@pytest.mark.parametrize("program", [12, 115], ids=["marimba", "woodblock"])
def test_real_timbres(program):
    found = measured(room(instrument(None, 37), instrument(program), 0.004))
    assert found.late == pytest.approx(0.004, abs=5e-4)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: np.zeros(20 * RATE), "silen"),
        (lambda: np.random.default_rng(1).normal(0, 0.1, 20 * RATE), "stands out"),
        (lambda: room(tick(), 0 * tick(), 0), "pattern|synth"),
        (lambda: room(0 * tick(), ping(900), 0), "pattern|drum"),
        (lambda: room(tick(), ping(900), 0)[: 4 * RATE], "pattern|short"),
        (lambda: np.tile(np.pad(tick(), (0, RATE // 6)), 32), "pattern"),
    ],
    ids=["silence", "noise", "no synth", "no drum", "too short", "a metronome"],
)
def test_what_does_not_hold_the_pattern_is_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        measured(make())


def test_what_is_no_recording_or_too_long_is_refused(tmp_path):
    path = tmp_path / "take.wav"
    for content, reason in (b"", "empty"), (b"RIFF" + bytes(99), "not a recording|not WAV"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=reason):
            read(path)
    soundfile.write(path, np.zeros(8000 * (60 * LONGEST_MINUTES + 1), np.int16), 8000)
    with pytest.raises(InputError, match="the limit is 15 minutes"):
        read(path)


@pytest.mark.long
def test_the_command_gives_words_a_line_to_paste_json_and_a_picture(tmp_path):
    path, picture = tmp_path / "take.flac", tmp_path / "take.png"
    soundfile.write(path, room(tick(), ping(900), 0.0073), RATE)
    said = run("measure", path).stdout.splitlines()
    assert (said[0], said[-1]) == ("The synth is 7.3 ms behind the drums.", "latency_ms = 7.3")
    found = json.loads(run("measure", path, "--json", "-o", picture).stdout)
    assert (round(found["late_ms"], 1), found["notes"], found["sure"]) == (7.3, 16, True)
    assert found["spread_ms"] < 0.1 and picture.read_bytes().startswith(b"\x89PNG")
