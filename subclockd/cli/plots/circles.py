"""The round plots: rings for the polyrhythm, and a flower for each voice that is rounded."""

from collections.abc import Sequence
from math import tau
from typing import Any

from subclockd.cli.plots.canvas import FAINT, label
from subclockd.cli.wording import cycle_of
from subclockd.score.pitches import note_name
from subclockd.score.reading.played import Cycle
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_DOTS = 100
_CIRCLE = [tau * n / 180 for n in range(181)]


def _clockwise(axes: Any) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_xticks([])


def draw_rings(axes: Any, cycles: Sequence[Cycle], colours: dict[str, str], middle_c: str) -> None:
    _clockwise(axes)
    for number, cycle in enumerate(cycles):
        voice, shown, about = cycle.voice, cycle.strikes, label(cycle_of(cycle.voice), 40)
        radius, colour = 1 - 0.75 * number / max(len(cycles), 3), colours[voice.name]
        if len(shown) > _MOST_DOTS and shown[0].notes:
            # Too many to tell apart. One pitch alone still shows how the figure moves.
            first = shown[0].notes[0]
            alike = [each for each in shown if each.notes and each.notes[0].pitch == first.pitch]
            if len(alike) < len(shown):
                shown = alike
                about += f", each {note_name(first.pitch, first.channel, middle_c)}"
        hits = [tau * cycle.phase(each.exact) for each in shown]
        axes.plot(_CIRCLE, [radius] * len(_CIRCLE), color=FAINT, lw=0.8)
        axes.plot(hits + hits[:1], [radius] * len(hits + hits[:1]), color=colour, lw=0.9, alpha=0.5)
        # The space keeps a leading _ from hiding it.
        name = f" {label(voice.name, 14)}: {about}{'' if shown else ', silent'}"
        size = 7 if len(hits) <= 32 else 4
        axes.plot(hits, [radius] * len(hits), "o", ms=size, color=colour, label=name)
    axes.set(ylim=(0, 1.06), yticks=[])
    axes.spines["polar"].set_visible(False)
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), fontsize=8.5, handletextpad=0)


def draw_flower(axes: Any, cycle: Cycle, errors: list[float], colour: str, bpm: float) -> None:
    _clockwise(axes)
    voice, unit = cycle.voice, cycle.voice.spec.grid_unit
    angles = [tau * cycle.phase(each.tick) for each in cycle.strikes]
    radii = [abs(error) / unit for error in errors]
    axes.fill(angles, radii, color=colour, alpha=0.2, lw=0)
    axes.plot(angles + angles[:1], radii + radii[:1], color=colour, lw=1)
    faces = ["white" if error < 0 else colour for error in errors]
    size = 22 if len(errors) <= 24 else 8
    axes.scatter(angles, radii, size, faces, edgecolors=colour, lw=0.9, zorder=3, clip_on=False)
    axes.set(ylim=(0, 0.5), yticks=[0.25], yticklabels=[])
    axes.grid(color=FAINT)
    axes.spines["polar"].set_color("#999999")
    worst = max(map(abs, errors)) / TICKS_PER_QUARTER * 60_000 / bpm
    axes.set_xlabel(
        f"{label(voice.name, 20)}, grid {voice.spec.grid}\nup to {worst:.2f} ms off", fontsize=8
    )
