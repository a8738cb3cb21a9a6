"""When each of several like sounds begins, to the sample.

Sounds that are the same wave each time are lined up and averaged, which lifts sixteen of them
10 dB further out of the noise. Others, such as noise or a free-running oscillator, are timed one
by one, each by its leap in energy.
"""

from typing import Any, NamedTuple

import numpy as np

from subclockd.measure.audio import Audio

_BEFORE, _AFTER = 0.035, 0.060  # seconds around a rough onset in which the true one lies
_QUIET = 0.060  # seconds before that, which show what the background is like
_MOST_SHIFT = 0.020  # seconds by which two rough onsets may differ
_MOMENT = 0.001  # seconds
_ORDER = 24  # the order of the background's linear prediction
_ABOVE_NOISE = 4.5  # standard deviations
_FAINT, _BEGUN, _CLEAR = 0.02, 0.06, 0.3  # shares of the peak
_ALIKE = 0.1  # the share of the attack's energy that may differ from one sound to the next
# An attack has this many times the energy of the moment before. A codec smears less than that
# ahead.
_LEAP = 8


class Attacks(NamedTuple):
    times: dict[int, float]  # the time of each beat's attack
    uncertainty: float  # All the times may be this many seconds out together.


class _Takes(NamedTuple):
    """A row of samples for each sound. The first `quiet` of each come before it."""

    rows: Any
    firsts: Any  # where each row begins in the recording
    quiet: int
    moment: int


def time_attacks(audio: Audio, rough: dict[int, float]) -> Attacks:
    """Find the exact start of each sound. Those not clear of the background are left out."""
    rate = audio.rate
    quiet, length = round(_QUIET * rate), round((_QUIET + _BEFORE + _AFTER) * rate)
    margin = round(_MOST_SHIFT * rate)
    firsts = {beat: round((near - _BEFORE - _QUIET) * rate) for beat, near in rough.items()}
    beats = [b for b, at in firsts.items() if margin <= at <= len(audio.samples) - length - margin]

    def cut(places: Any) -> _Takes:
        rows = np.array([audio.samples[at : at + length] for at in places], np.float64)
        return _Takes(rows - rows[:, :quiet].mean(1)[:, None], places, quiet, round(_MOMENT * rate))

    if len(beats) < 2:
        return Attacks({}, 0.0)
    takes = cut(np.array([firsts[beat] for beat in beats]))
    # A cough or a long tail is no part of the sound.
    noise = takes.rows[:, :quiet].std(1)
    usual = noise <= 3 * np.median(noise) + 0.01 * np.abs(takes.rows).max(1)
    beats, takes = (
        [b for b, kept in zip(beats, usual, strict=True) if kept],
        cut(takes.firsts[usual]),
    )
    starts, width = _averaged(cut(takes.firsts + _shifts(takes, margin))) or _one_by_one(takes)
    times = {
        beat: float(at) / rate for beat, at in zip(beats, starts, strict=True) if not np.isnan(at)
    }
    return Attacks(times, width / rate)


def _shifts(takes: _Takes, most: int) -> Any:
    """Return how far each take lies after the most typical one, by cross-correlation."""
    edges = np.diff(takes.rows)  # Hum and tails then count for little.
    size = 1 << (edges.shape[1] + most).bit_length()
    spectra, lags = np.fft.rfft(edges, size), np.arange(-most, most + 1)
    spectra /= np.linalg.norm(edges, axis=1)[:, None] + 1e-12
    matches = [np.fft.irfft(spectra * each.conj(), size)[:, lags] for each in spectra]
    best = max(matches, key=lambda match: np.median(match.max(1)))
    return lags[best.argmax(1)]


def _smoothed(values: Any, width: int) -> Any:
    """Return the mean of each value and those just before it."""
    return np.convolve(values, np.full(width, 1 / width))[: len(values)]


def _in_the_clear(rows: Any, quiet: int, judged: Any) -> Any:
    """Take the background out, but only if it is in the way, as a pitched attack can go with it."""
    background = _ABOVE_NOISE * np.median(np.atleast_2d(judged)[:, :quiet].std(1))
    if background < _CLEAR * np.median(np.abs(np.atleast_2d(judged)).max(1)):
        return rows
    return np.array([_without_background(row, quiet) for row in rows])


def _averaged(takes: _Takes) -> tuple[Any, float] | None:
    """Return each take's first sample, and how unsure that is; or None if the waves differ."""
    quiet, moment = takes.quiet, takes.moment
    rows = _in_the_clear(takes.rows, quiet, takes.rows.mean(0))
    # The median, as a pitched sound may now and then be lined up a whole period out.
    average, variance = np.median(rows, 0), rows.var(0, ddof=1)
    size, peak = np.abs(average), np.abs(average[quiet:]).max()
    clear = quiet + int(np.argmax(size[quiet:] >= _CLEAR * peak))
    attack = slice(clear - 3 * moment, clear + 3 * moment)
    if np.mean(variance[attack]) - np.mean(variance[:quiet]) > _ALIKE * np.mean(
        average[attack] ** 2
    ):
        return None
    # What a codec smears ahead differs from sound to sound, so it raises the bar where it lies.
    noise = np.maximum(
        np.sqrt(_smoothed(variance, moment) * np.pi / 2 / len(rows)), average[_ORDER:quiet].std()
    )
    bar = np.maximum(_ABOVE_NOISE * noise, _BEGUN * peak)
    begun = quiet + int(np.argmax(size[quiet:] >= bar[quiet:]))
    if not bar[begun] <= size[begun] or 2 * bar[begun] >= peak:
        return None
    # Rising evenly, it took as long to reach the bar as it takes to double.
    rise = int(np.argmax(size[begun:] >= 2 * bar[begun]))
    # A slow rise shows only at the wave's crests, which may be a moment apart.
    rise += moment if rise >= moment else 0
    # It may have begun softly, well before that.
    faint = np.maximum(_ABOVE_NOISE * noise, _FAINT * peak)
    lead_in = begun - quiet - int(np.argmax(size[quiet:] >= faint[quiet:]))
    return takes.firsts + begun, max(rise, lead_in)


def _one_by_one(takes: _Takes) -> tuple[Any, float]:
    quiet, moment = takes.quiet, takes.moment
    starts, widths = [], []
    for first, row in zip(takes.firsts, _in_the_clear(takes.rows, quiet, takes.rows), strict=True):
        size = np.abs(row)
        peak, noise = size[quiet:].max(), _ABOVE_NOISE * row[_ORDER:quiet].std()
        if 1.5 * noise >= peak:
            starts.append(np.nan)
            continue
        begun, clear = (
            quiet + int(np.argmax(size[quiet:] >= max(share * peak, noise)))
            for share in (_BEGUN, 2 * _CLEAR)
        )
        energy = np.concatenate([[0], np.cumsum(row**2)])
        places = np.arange(begun - moment // 4, min(clear + 1, len(row) - moment))
        before = energy[places] - energy[places - moment] + moment * (_BEGUN * peak) ** 2
        leaps = (energy[places + moment] - energy[places]) / before
        is_leap = len(leaps) and leaps.max() > _LEAP
        starts.append(first + (places[leaps.argmax()] if is_leap else begun))
        widths.append(0 if is_leap else clear - begun + moment)
    return np.array(starts), float(np.median(widths or [0]))


def _without_background(samples: Any, quiet: int) -> Any:
    """Subtract what the quiet part predicts, such as hum and ringing notes. It only looks back."""
    before = samples[:quiet] * np.hanning(quiet)
    lags = np.array([before[lag:] @ before[: quiet - lag] for lag in range(_ORDER + 1)])
    # A background that is too faint to matter is left, or what it lacks would be made loud.
    lags[0] += quiet * (0.002 * np.abs(samples).max()) ** 2 + 1e-12
    places = np.arange(_ORDER)
    weights = np.linalg.solve(lags[np.abs(places[:, None] - places)], lags[1:])
    return np.convolve(samples, np.concatenate([[1.0], -weights]))[: len(samples)]
