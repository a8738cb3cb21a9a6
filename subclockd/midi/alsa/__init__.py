"""The ALSA sequencer."""
