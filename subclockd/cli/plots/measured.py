"""What `measure` found."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from subclockd.cli.plots.canvas import INK, colour
from subclockd.measure.loop import Loop

if TYPE_CHECKING:
    from subclockd.measure.audio import Audio
    from subclockd.measure.recording import DelayFinding


def draw_loop(figure: Figure, loop: Loop) -> None:
    figure.set_size_inches(9, 3.4)
    axes = figure.subplots()
    axes.plot([1000 * delay for delay in loop.delays], ".", color=colour(0))
    axes.axhline(1000 * loop.late, color=INK, lw=0.8)
    axes.set(xlabel="note", ylabel="ms", title=f"Out and back: {1000 * loop.late:.2f} ms")


def draw_recording(figure: Figure, audio: "Audio", found: "DelayFinding") -> None:
    figure.set_size_inches(9, 5)
    figure.suptitle(f"The synth is {1000 * found.late:+.1f} ms from the beat", fontweight="bold")
    around = np.arange(
        *(round(s * audio.rate) for s in (min(found.late, 0) - 0.01, max(found.late, 0) + 0.025))
    )
    rows = (("Drum", found.drums, 0.0), ("Synth", [due for due, _ in found.notes], found.late))
    for number, (axes, (name, beats, late)) in enumerate(
        zip(figure.subplots(2, sharex=True), rows, strict=True)
    ):
        for beat in beats:
            wave = audio.samples.take(round(beat * audio.rate) + around, mode="clip")
            axes.plot(1000 * around / audio.rate, wave, color=colour(number), lw=0.5, alpha=0.4)
        axes.axvline(0, color=INK, lw=0.8)
        axes.axvspan(
            1000 * (late - found.doubt), 1000 * (late + found.doubt), color="#dddddd", zorder=0
        )
        axes.set(yticks=[], title=f"{name}: {len(beats)} sounds, laid over one another")
    axes.set_xlabel("ms from the beat (grey: where the sound begins)")
