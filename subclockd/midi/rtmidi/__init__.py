"""python-rtmidi: macOS, Windows, and ALSA too."""
