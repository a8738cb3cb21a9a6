"""Opens a back end by name, importing only that one."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from subclockd.midi.backend import Backend, MidiError

BACKENDS = ("auto", "alsa", "rtmidi", "jack")


def open_backend(name: str) -> Backend:
    if name == "auto":
        name = "alsa" if sys.platform == "linux" else "rtmidi"
    try:
        with _quiet_libraries():
            return _open(name)
    except (ImportError, OSError) as error:
        raise MidiError(_explain(name, error)) from None


def _open(name: str) -> Backend:
    if name == "alsa":
        from subclockd.midi.alsa import AlsaBackend

        return AlsaBackend()
    if name == "jack":
        from subclockd.midi.jack import JackBackend

        return JackBackend()
    if sys.platform == "linux":
        from subclockd.midi.rtmidi_alsa import RtMidiOnAlsa

        return RtMidiOnAlsa()
    from subclockd.midi.rtmidi import RtMidiBackend

    return RtMidiBackend()


def _explain(name: str, error: Exception) -> str:
    if "libasound" in str(error):
        return (
            "the ALSA library is missing; run `sudo apt install libasound2`, "
            "or `sudo apt install libasound2t64` on Ubuntu 24.04 and later"
        )
    if name == "alsa":
        return f"the alsa back end needs Linux and the alsa-midi package ({error})"
    if name == "jack":
        return (
            f"the jack back end needs JACK and the JACK-Client package ({error}); "
            "run `sudo apt install jackd2` and `pip install JACK-Client`"
        )
    return (
        f"the {name} back end needs python-rtmidi ({error}); run `pip install python-rtmidi`, "
        "after `sudo apt install build-essential libasound2-dev` if it compiles"
    )


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """libasound and libjack print their own failures, which ours say better."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
