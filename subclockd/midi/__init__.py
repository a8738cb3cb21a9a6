"""MIDI systems behind one small interface."""

BACKENDS = ("auto", "alsa", "rtmidi", "jack")
