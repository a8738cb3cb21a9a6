"""The largest legal inputs: how long each takes, and how much memory."""

import random
import subprocess
import tempfile
import time
from pathlib import Path
from timeit import repeat

from bench.cost import beside_the_release
from bench.results import save
from tests.support import recordings
from tests.support.music import load
from tests.support.processes import COMMAND
from tests.support.smf import END, chunk, smf

MIB = 2**20


def midi_file(tracks: int) -> bytes:
    """Nearly 32 MiB of the shortest events there are."""
    dice = random.Random(1)
    pitches = [dice.randrange(128) for _ in range(1000)]
    notes = b"".join(bytes((0, pitch, 70, 0, pitch, 0)) for pitch in pitches[1:]) + b"\1\1\1\0\1\0"
    body = b"\0\x90\1\0" + notes * (32 * MIB // tracks // len(notes) - 1) + b"\0" + END
    return smf(*[chunk(b"MTrk", body)] * tracks, division=480)


def scenes() -> str:
    lane = [n % 9 + 1 for n in range(4096)]
    compact = str(lane).replace(" ", "")
    text = "".join(f"[voices.v{n}]\nsteps=16\nnotes={compact}\ngate={compact}\n" for n in range(32))
    for scene in range(256):
        changes = (f"v{n}={{transpose={scene % 60},rotate={scene}}}\n" for n in range(32))
        text += f"[scenes.s{scene}.voices]\n" + "".join(changes)
    return text


def loading(grooves: bool) -> float:
    """The least of five times to load 64 voices by 64 scenes, in seconds."""
    text = "".join(f"[voices.v{n}]\nsteps = {n + 1}\n" for n in range(64))
    for scene in range(64):
        text += f"[scenes.s{scene}]\nvoices.v{scene}.gate = 0.3\n"
        text += f"groove = {51 + scene / 4}\n" * grooves
    return min(repeat(lambda: load(text), number=1, repeat=5))


def write_trace(path: Path) -> None:
    with path.open("w") as file:
        pulse = 0
        while file.tell() < 254 * MIB:
            file.write("".join(f"{n / 48:.6f} f8\n" for n in range(pulse, pulse + 50_000)))
            pulse += 50_000


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and megabytes. The peak is read from the child, which is far from ours."""
    began, peak = time.monotonic(), 0
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            status = Path(f"/proc/{child.pid}/status").read_text()
            peak = int((status.partition("VmHWM:")[2].split() or [peak])[0])
            time.sleep(0.02)
    assert child.returncode == 0
    return time.monotonic() - began, peak * 1024 / 1e6


def main() -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        piece, song, trace = (Path(folder, name) for name in ("a.toml", "a.mid", "a.trace"))
        piece.write_text('[voices.v]\nclip = "a.mid"\nmute = true')
        for tracks in (1, 16):
            song.write_bytes(midi_file(tracks))
            rows[f"a 32 MiB MIDI file as a clip, tracks: {tracks}"] = measure("render", piece)
        piece.write_text(scenes())
        rows["`check`: 32 voices, lanes of 4,096, 256 scenes"] = measure("check", piece)
        take = recordings.room(recordings.tick(), recordings.ping(800), 0.01, seconds=600)
        wav = recordings.save(take, Path(folder, "a.wav"), channels=2)
        rows["`measure`: ten minutes of 48 kHz stereo WAV"] = measure("measure", wav)
        write_trace(trace)
        rows["`inspect`: a 255 MiB trace"] = measure("inspect", trace)
        with trace.open("r+") as file:
            file.truncate(file.read(32 * MIB).rindex("\n") + 1)
        seconds = beside_the_release("bench.files", f"measure('inspect', {str(trace)!r})[0]")
    print("a groove in each scene, against none:", loading(True) / loading(False))
    print(rows, "\n`inspect` of 32 MiB, in seconds:", seconds)
    save("files", rows)


if __name__ == "__main__":
    main()
