"""Reads a recording as one channel, small enough to keep in memory."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from subclockd.errors import InputError
from subclockd.files.disk import read_start
from subclockd.installing import to_install

LONGEST_MINUTES = 15
_FASTEST_RATE = 48000  # Anything from twice this is averaged down.
_SLOWEST_RATE = 8000
_BLOCK = 2**17


class Audio(NamedTuple):
    samples: Any  # 16-bit floats
    rate: float


class _CutShort(Exception):
    """libsndfile has stopped early, as it does in an MP3 that has no header for its length."""


def read_audio(path: Path, progress: Callable[[float], None]) -> Audio:
    if not read_start(path) or not path.is_file():
        raise InputError(f"{path}: this is empty, or not a file")
    try:
        return _read(path, path, progress)
    except soundfile.SoundFileError:
        why = "this is not WAV, FLAC, Ogg or MP3; for other formats"
    except _CutShort:
        why = "this MP3 does not give its length; to read all of it"
    if not shutil.which("ffmpeg"):
        raise InputError(f"{path}: {why}, {to_install('ffmpeg', 'ffmpeg', 'ffmpeg')}")
    with tempfile.TemporaryDirectory() as folder:
        return _read(_converted(path, Path(folder, "recording.flac")), path, progress)


def _converted(path: Path, target: Path) -> Path:
    source = "-protocol_whitelist", "file", "-i", f"file:{path.absolute()}"
    wanted = "-vn", "-ac", "1", "-t", str(60 * LONGEST_MINUTES + 1), "-compression_level", "0"
    command = ["ffmpeg", "-nostdin", "-loglevel", "error", *source, *wanted, str(target)]
    if subprocess.run(command, capture_output=True).returncode:
        raise InputError(f"{path}: this is not a recording, or it is damaged")
    return target


def _read(source: Path, path: Path, progress: Callable[[float], None]) -> Audio:
    with source.open("rb") as stream, soundfile.SoundFile(stream) as file:
        if file.samplerate < _SLOWEST_RATE:
            raise InputError(f"{path}: {file.samplerate} samples a second are too few to time by")
        together = max(round(file.samplerate / _FASTEST_RATE), 1)
        most = 60 * LONGEST_MINUTES * file.samplerate // together
        samples, length = np.empty(most + _BLOCK, np.float16), 0  # Only what is used takes memory.
        mix = np.full(file.channels * together, 1 / file.channels / together, np.float32)
        while len(block := file.read(_BLOCK * together, "float32", always_2d=True)) >= together:
            mono = block[: len(block) // together * together].reshape(-1, len(mix)) @ mix
            samples[length : length + len(mono)] = np.clip(np.nan_to_num(mono), -200, 200) * 256
            if (length := length + len(mono)) > most:
                raise InputError(f"{path}: too long; the limit is {LONGEST_MINUTES} minutes")
            progress(length * together / max(file.frames, 1))
        if file.format == "MP3" and stream.tell() < 0.95 * source.stat().st_size:
            raise _CutShort
        return Audio(samples[:length], file.samplerate / together)
