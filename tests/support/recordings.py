"""Recordings of the measuring pattern, with a known delay, as a phone would make them."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from tests.support.smf import smf, track

RATE = 96000
SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"


def ping(hz, attack=0.0, decay=0.03):
    t = np.arange(RATE // 3) / RATE
    return (
        np.sin(2 * np.pi * hz * t)
        * np.minimum(t / (attack or 1e-9), 1)
        * np.exp(-np.maximum(t - attack, 0) / decay)
    )


def pluck(hz, phase=0.5, decay=0.12):
    """A saw wave. At a phase of 0.5 it begins at rest, half a period before its first edge."""
    t = np.arange(RATE) / RATE
    return (2 * ((hz * t + phase) % 1) - 1) * np.exp(-t / decay)


def tick(dice=None):
    return (dice or np.random.default_rng(1)).uniform(-1, 1, RATE // 3) * np.exp(
        -np.arange(RATE // 3) / 900
    )


@cache
def instrument(program, pitch=84):
    """FluidSynth's, from its first audible sample. A program of None is the drums."""
    channel = 9 if program is None else 0
    events = [(0, bytes((0xC0 | channel, program or 0))), (48, bytes((0x90 | channel, pitch, 120)))]
    with tempfile.TemporaryDirectory() as folder:
        song, sound = Path(folder, "a.mid"), Path(folder, "a.wav")
        song.write_bytes(
            smf(track(*events, (62, bytes((0x80 | channel, pitch, 0))), (192, b"\xb0\x07\x64")))
        )
        options = f"-ni -q -R 0 -C 0 -r {RATE} -O float -T wav -F".split()
        subprocess.run(
            ["fluidsynth", *options, sound, SOUNDFONT, song], check=True, capture_output=True
        )
        wave = soundfile.read(sound)[0].mean(1)
    wave /= np.abs(wave).max() or 1  # some programs are silent at this pitch
    return wave[np.argmax(np.abs(wave) > 0.01) :][:RATE]


def room(drum, synth, late, bpm=113, lead=1.0, missing=(), seconds=0):
    beat = 60 / bpm
    wave = np.zeros(round(max(lead + 33 * beat + 1, seconds) * RATE), np.float32)
    for n in (n for n in range(32) if n % 4 < 3 and n not in missing):
        sound, at = (synth, lead + n * beat + late) if n % 4 else (drum, lead + n * beat)
        sound = sound() if callable(sound) else sound  # one that is never quite the same
        if (start := round(at * RATE)) >= 0:
            wave[start : start + len(sound)] += 0.4 * sound
    return wave


def spoil(wave, dice, hiss=0.0, hum=0.0, echo=0.0, cough=False, gain=1.0):
    t = np.arange(len(wave)) / RATE
    direct, wave = wave, wave.copy()
    for delay in dice.uniform(0.003, 0.09, 12) if echo else ():
        wave[round(delay * RATE) :] += (
            direct[: -round(delay * RATE)] * echo * dice.uniform(-1, 1) * np.exp(-delay / 0.05)
        )
    if cough:
        at, burst = (
            dice.integers(len(wave) - RATE),
            np.convolve(dice.normal(0, 0.05, RATE // 4), np.ones(24), "same"),
        )
        wave[at : at + len(burst)] += burst * np.hanning(len(burst)) ** 0.3
    wave += dice.normal(0, hiss, len(wave)) + hum * sum(
        np.sin(2 * np.pi * 50 * n * t) / n for n in (1, 2, 3, 5)
    )
    return np.clip(wave * gain, -1, 1)


def save(wave, path, rate=48000, channels=1):
    """Through ffmpeg, at a phone's bit rate, in the format of the name."""
    source = f"-f f32le -ar {RATE} -ac 1 -i -".split()
    wanted = f"-ar {rate} -ac {channels} -b:a {min(48 * channels, rate // 500 * channels)}k".split()
    command = ["ffmpeg", "-y", "-loglevel", "error", *source, *wanted, path]
    subprocess.run(command, input=wave.astype(np.float32).tobytes(), check=True)
    return path


def from_a_phone(drum, synth, late, dice, folder):
    def some(most):
        return dice.uniform(0, most) * dice.integers(2)

    lead, missing = dice.choice([-2.2, 0.7, 9.0]), dice.integers(32, size=dice.integers(3))
    wave = room(drum, synth * dice.uniform(0.3, 1), late, dice.uniform(70, 160), lead, missing)
    wave = spoil(
        wave, dice, some(0.01), some(0.03), some(0.5), dice.integers(2), dice.choice([0.05, 1, 6])
    )
    kind = dice.choice(["wav", "flac", "ogg", "mp3", "m4a"])
    rate = dice.choice([16000, 22050, 44100, 48000, *[96000] * (kind in ("wav", "flac"))])
    return save(wave, Path(folder, f"take.{kind}"), rate, dice.integers(1, 3))


def in_an_ordinary_room(seed, folder):
    """Sharp sounds, as the manual asks for. Gives the recording and how late its synth is."""
    dice = np.random.default_rng([7, seed])
    hz, level = 110 * 2 ** dice.uniform(0, 4), dice.uniform(0.3, 1)
    drum = [tick(), lambda: tick(dice), ping(1700, decay=0.006)][seed // 3 % 3]
    synth = [
        level * ping(max(hz, 300)),
        level * pluck(hz / 2),
        lambda: level * pluck(hz / 2, dice.random()),
        level * np.sign(pluck(hz)) * np.exp(-np.arange(RATE) / 3000),
    ][dice.integers(4)]
    late, missing = dice.uniform(-0.02, 0.06), dice.integers(32, size=dice.integers(2))
    wave = room(drum, synth, late, dice.uniform(70, 160), 0.7, missing)
    hiss, hum, echo = dice.uniform(0.001, 0.01), dice.uniform(0, 0.01), dice.uniform(0.1, 0.5)
    wave = spoil(wave, dice, hiss, hum, echo, dice.random() < 0.3)
    kind = ("wav", "mp3", "m4a")[seed % 3]
    return save(wave, Path(folder, f"take.{kind}"), dice.choice([44100, 48000])), late
