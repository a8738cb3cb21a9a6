"""Opens a back end by name, importing only that one."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from subclockd.installing import to_add, to_compile, to_install
from subclockd.midi.backend import Backend, MidiError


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
        from subclockd.midi.alsa.backend import AlsaBackend

        return AlsaBackend()
    if name == "jack":
        if sys.platform == "win32":
            raise MidiError("the jack back end does not run on Windows; use rtmidi")
        from subclockd.midi.jack.backend import JackBackend

        return JackBackend()
    if sys.platform == "linux":
        from subclockd.midi.rtmidi.on_alsa import RtMidiOnAlsa

        return RtMidiOnAlsa()
    from subclockd.midi.rtmidi.backend import RtMidiBackend

    return RtMidiBackend()


def _explain(name: str, error: Exception) -> str:
    if "libasound" in str(error):
        advice = to_install("alsa-lib", "libasound2")
        newer = ", or `libasound2t64` from Debian 13 and Ubuntu 24.04" if "apt" in advice else ""
        return f"the ALSA library is missing; {advice}{newer}"
    if name == "alsa":
        return f"the alsa back end needs Linux and the alsa-midi package ({error})"
    if name == "jack":
        return (
            f"the jack back end needs JACK and the JACK-Client package ({error}); "
            f"{to_install('JACK', 'jackd2', 'jack')}, then {to_add('jack')}"
        )
    return (
        f"the {name} back end needs python-rtmidi ({error}); {to_add('rtmidi')}; "
        f"if that has to compile, first {to_compile()}"
    )


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """Silence libasound and libjack, whose own failure messages say less than ours."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
