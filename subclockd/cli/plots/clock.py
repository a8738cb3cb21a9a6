"""A trace's page: its tempo, and its jitter before and after the tracker."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from subclockd.cli.plots.canvas import FAINT, colour, label
from subclockd.engine.messages import CLOCK, CONTINUE, START, STOP
from subclockd.errors import InputError
from subclockd.files.trace import Trace
from subclockd.follow.follower import Follower
from subclockd.timebase.ticks import pulse_bpm, pulse_period

_HALF_WINDOW = 48  # pulses either side, for the hindsight fit
_MOST_PULSES = 200_000
_MOST_MARKS = 24
_MARKS = {START: "Start", STOP: "Stop", CONTINUE: "Continue"}


def _follow(trace: Trace) -> Any:
    """Follow a trace. Return each pulse's arrival, its predicted time, and the tempo after it."""
    follower, restarting = Follower(pulse_period(120)), False
    rows: list[tuple[float, float, float]] = []
    for time, data in trace:
        restarting |= data in (START, CONTINUE)
        if data == CLOCK and len(rows) < _MOST_PULSES:
            predicted = follower.timeline.due(follower.count + 1)
            follower.add(time, restarting)
            rows.append((time, predicted, pulse_bpm(follower.period)))
            restarting = False
    return np.array(rows).reshape(-1, 3).T


def _hindsight(times: Any) -> Any:
    """Return each pulse's likely true time, from a parabola through its neighbours on both sides.

    Near a gap or a tempo jump no parabola fits, and there the answer is NaN.
    """
    offsets = np.arange(-_HALF_WINDOW, _HALF_WINDOW + 1)
    truth = np.full(len(times), np.nan)
    if len(times) > len(offsets):
        weights = np.linalg.pinv(np.vander(offsets, 3))[2]
        truth[_HALF_WINDOW:-_HALF_WINDOW] = (
            np.convolve(times - times[0], weights, "valid") + times[0]
        )
        squares = np.nan_to_num(times - truth) ** 2
        misfit = np.sqrt(np.convolve(squares, np.ones(len(offsets)) / len(offsets), "same"))
        # The error of one arrival, if the errors are Gaussian.
        typical = np.median(np.abs(np.diff(times, 2))) / 1.65
        truth[misfit > 1.5 * typical + 0.4e-3] = np.nan
    return truth


def draw(figure: Figure, trace: Trace, path: Path) -> None:
    times, predicted, bpms = _follow(trace)
    if len(times) < 3:
        raise InputError(f"{path}: there are {len(times)} clock pulses (f8), too few to draw")
    figure.set_size_inches(11, 6.5)
    part = f" (the first {_MOST_PULSES:,} pulses)" if len(times) == _MOST_PULSES else ""
    figure.suptitle(label(path.name, 80) + part, fontsize=14, fontweight="bold")
    tempo, jitter = figure.subplots(2, 1, sharex=True)
    dots: Any = {"ls": "", "marker": ".", "ms": 2.5, "rasterized": len(times) > 5000}

    raw = pulse_bpm(1) / np.maximum(np.diff(times), 1e-6)
    tempo.plot(times[1:], raw, color="#aaaaaa", label="from each interval", **dots)
    tempo.plot(times[1:], bpms[1:], color=colour(0), lw=1.6, label="tracked")
    margin = max(min(np.percentile(np.abs(raw - bpms[1:]), 90) * 2, 40), 1)
    tempo.set(ylabel="BPM", ylim=(bpms[2:].min() - margin, bpms[2:].max() + margin))
    tempo.set_title("Tempo", loc="left")
    for time, data in [each for each in trace if each[1] in _MARKS][:_MOST_MARKS]:
        tempo.axvline(time, color=colour(2), lw=0.8)
        tempo.text(
            time,
            0.02,
            f" {_MARKS[data]}",
            transform=tempo.get_xaxis_transform(),
            rotation=90,
            va="bottom",
            fontsize=8,
        )

    truth = _hindsight(times)
    jitter.set_title(
        "Jitter, against a fit made in hindsight (blank near gaps and jumps)", loc="left"
    )
    jitter.axhline(0, color=FAINT, lw=0.8, zorder=0)
    jitter.set(xlabel="seconds", ylabel="ms")
    if np.isnan(truth).all():
        jitter.text(
            0.5, 0.6, "needs over a bar of unbroken clock", ha="center", transform=jitter.transAxes
        )
    else:
        for name, series, shade in (("before", times, "#aaaaaa"), ("after", predicted, colour(1))):
            errors = (series - truth) * 1000
            rms = np.sqrt(np.nanmean(errors**2))
            jitter.plot(
                times, errors, color=shade, label=f"{name} the tracker: {rms:.2f} ms RMS", **dots
            )
        reach = max(np.nanpercentile(np.abs(times - truth), 99) * 1500, 0.1)
        jitter.set_ylim(-reach, reach)
    for axes in (tempo, jitter):
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=2, markerscale=3, borderpad=0
            )
