"""Turns a MIDI file into sound, with FluidSynth and a General MIDI soundfont."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from subclockd.errors import InputError, UserError
from subclockd.files.disk import read_start, replacing
from subclockd.installing import to_install

RING_OUT = 1.5  # seconds after the last note
LONGEST = 6 * 3600  # seconds; a WAV file holds 4 GiB

_FOLDERS = (
    "/usr/share/sounds/sf2",
    "/usr/share/sounds/sf3",
    "/usr/share/soundfonts",
    "/usr/local/share/soundfonts",
    "/opt/homebrew/share/soundfonts",
    "C:/soundfonts",
)
_GAIN = 0.7


class Synth:
    def __init__(self, soundfont: Path | None) -> None:
        """Find FluidSynth and a soundfont, and say at once if either is missing."""
        if soundfont and read_start(soundfont)[8:12] not in (b"sfbk", b"DLS "):
            raise InputError(f"{soundfont}: this is not a soundfont (.sf2 or .sf3)")
        program, font = shutil.which("fluidsynth"), soundfont or _system_soundfont()
        if not program:
            advice = to_install("it", "fluidsynth timgm6mb-soundfont", "fluid-synth")
            raise UserError(f"a .wav file needs FluidSynth; {advice}")
        if not font:
            advice = to_install("one", "timgm6mb-soundfont")
            raise UserError(
                f"a .wav file needs a General MIDI soundfont; {advice}, or give --soundfont FILE"
            )
        self._command = [program, "-ni", "-q", "-g", str(_GAIN), "-r", "44100", "-T", "wav"]
        self._font = font.absolute()

    def write(self, output: Path, write_midi: Callable[[Path], None]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            song, sound = Path(folder, "song.mid"), Path(folder, "sound.wav")
            write_midi(song)
            command = [*self._command, "-F", str(sound), str(self._font), str(song)]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
            said = done.stderr.decode(errors="replace").strip()
            # It plays silence, and reports success, when it cannot load the soundfont.
            if done.returncode or not sound.exists() or "Failed to load" in said:
                raise UserError(f"FluidSynth failed: {said[-300:] or done.returncode}")
            with sound.open("rb") as source, replacing(output) as file:
                shutil.copyfileobj(source, file)


def _system_soundfont() -> Path | None:
    fonts = [font for folder in _FOLDERS for font in sorted(Path(folder).glob("*.sf[23]"))]
    usable = [font for font in fonts if font.is_file()]
    likeliest = sorted(usable, key=lambda font: ("default" not in font.name, "GM" not in font.name))
    return next(iter(likeliest), None)
