"""Roughly where sounds begin, by their spectrum."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from subclockd.measure.audio import Audio

_HOP, _FRAME = 0.005, 0.020  # seconds
_BANDS = (70, 200, 400, 800, 1600, 3200, 6400, 12800)  # Hz; above mains hum
_RISE = 9.0  # dB, above all of the moment before
_RANGE = 55.0  # dB below the loudest, where a codec's leavings begin
_APART = 8  # hops


def rough_onsets(audio: Audio) -> tuple[Any, Any]:
    """Return the rough time of each sound, and by how many dB it rises."""
    hop, frame = round(_HOP * audio.rate), round(_FRAME * audio.rate)
    if len(audio.samples) < 20 * frame:
        return np.empty(0), np.empty(0)
    size = 1 << (frame - 1).bit_length()
    edges = [round(hz * size / audio.rate) for hz in _BANDS if hz < 0.45 * audio.rate]
    window, frames = np.hanning(frame).astype(np.float32), (len(audio.samples) - frame) // hop + 1
    levels = np.empty((frames, len(edges)), np.float32)
    for first in range(0, frames, 2048):
        part = audio.samples[first * hop : (first + 2047) * hop + frame].astype(np.float32)
        spectra = np.fft.rfft(sliding_window_view(part, frame)[::hop] * window, size)
        levels[first : first + 2048] = np.add.reduceat(spectra.real**2 + spectra.imag**2, edges, 1)
    floor = np.maximum(2 * np.median(levels, 0), levels.max() * 10 ** (-_RANGE / 10) + 1e-12)
    levels = 10 * np.log10(levels + floor)
    padded = np.concatenate([np.repeat(levels[:1], 12, 0), levels])
    earlier = sliding_window_view(padded, 9, 0)[:frames].max(2)
    rise = np.maximum(levels - earlier, 0).max(1)
    around = sliding_window_view(np.pad(rise, _APART), 2 * _APART + 1)
    peaks = np.flatnonzero((around.argmax(1) == _APART) & (rise > _RISE))
    return (peaks * hop + frame / 2) / audio.rate - _HOP, rise[peaks]
