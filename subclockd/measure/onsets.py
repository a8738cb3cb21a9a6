"""Where sounds begin: first roughly, by their spectrum, and then to the sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from subclockd.measure.audio import Audio

_HOP, _FRAME = 0.005, 0.020  # seconds
_BANDS = (70, 200, 400, 800, 1600, 3200, 6400, 12800)  # Hz; above mains hum
_RISE = 9.0  # dB, above all of the moment before
_RANGE = 55.0  # dB below the loudest, where a codec's leavings begin
_APART = 8  # hops
_BEFORE, _AFTER = 0.035, 0.060  # seconds around a rough onset in which the true one lies
_QUIET = 0.060  # seconds before that, which show what the background is like
_MOMENT, _LEAP = 0.001, 4  # seconds, and the growth in energy from one to the next
_ORDER = 24
_ABOVE_NOISE = 5.0  # standard deviations
_FAINT, _BEGUN, _CLEAR = 0.03, 0.06, 0.25  # of the peak


def rough_onsets(audio: Audio) -> tuple[Any, Any]:
    """Their times, and by how many dB each rises."""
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


class Onset(NamedTuple):
    time: float
    attack: float  # seconds from the first sign of it until it is clear


def exact_onset(audio: Audio, near: float) -> Onset | None:
    """None if it does not stand clear of the background."""
    rate = audio.rate
    first, start, end = (round((near + at) * rate) for at in (-_BEFORE - _QUIET, -_BEFORE, _AFTER))
    if first < 0 or end > len(audio.samples):
        return None
    samples = audio.samples[first:end].astype(np.float64)
    samples -= samples[: start - first].mean()
    clean = np.abs(_without_background(samples, start - first))
    quiet, sound = clean[_ORDER : start - first], clean[start - first :]
    peak, noise = sound.max(), _ABOVE_NOISE * np.sqrt(np.mean(quiet**2))
    if 2 * noise >= peak:
        return None

    def reaches(level: float) -> int:
        return int(np.argmax(sound >= level))

    faint, begun = reaches(max(_FAINT * peak, noise)), reaches(max(_BEGUN * peak, noise))
    clear = reaches(max(_CLEAR * peak, 2 * noise))
    # A codec smears some of a sharp sound out before it. The sound itself is then a leap.
    width = round(_MOMENT * rate)
    energy = np.concatenate([[0], np.cumsum(clean**2)])
    places = np.arange(begun, min(clear + width, len(sound) - width)) + start - first
    leaps = (energy[places + width] - energy[places]) / (
        energy[places] - energy[places - width] + width * (_BEGUN * peak) ** 2
    )
    if len(leaps) and leaps.max() > max(2 * leaps[0], _LEAP):
        begun += int(leaps.argmax())
    return Onset((start + begun) / rate, max(clear - faint, 2 * (begun - faint)) / rate)


def _without_background(samples: Any, quiet: int) -> Any:
    """Less what the quiet part predicts: hum, and notes that ring on. It only looks back."""
    before = samples[:quiet] * np.hanning(quiet)
    lags = np.array([before[lag:] @ before[: quiet - lag] for lag in range(_ORDER + 1)])
    # A background that is too faint to matter is left, or what it lacks would be made loud.
    lags[0] += quiet * (0.002 * np.abs(samples).max()) ** 2 + 1e-12
    places = np.arange(_ORDER)
    weights = np.linalg.solve(lags[np.abs(places[:, None] - places)], lags[1:])
    return np.convolve(samples, np.concatenate([[1.0], -weights]))[: len(samples)]
