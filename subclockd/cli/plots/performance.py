"""A performance's page: lanes above, rings and flowers below."""

from math import ceil

from matplotlib.figure import Figure

from subclockd.cli.plots.canvas import colour, label
from subclockd.cli.plots.circles import draw_flower, draw_rings
from subclockd.cli.plots.lanes import draw_lanes
from subclockd.cli.wording import counted
from subclockd.errors import InputError
from subclockd.score.arrangement import Arrangement, Selection
from subclockd.score.cycles import EvenSteps
from subclockd.score.step_voice import StepVoice

_MOST_LANES, _MOST_RINGS, _MOST_FLOWERS = 32, 12, 6
_FEWEST_BARS, _USUAL_BARS, _MOST_BARS = 2, 32, 1024
_WIDTH, _CIRCLES_HEIGHT = 11.0, 4.6


def draw(figure: Figure, selection: Selection, title: str, bars: int | None) -> None:
    performance = selection.performance
    everyone = list(Arrangement(selection).span_at(0).voices.values())
    voices = everyone[:_MOST_LANES]
    if not voices:
        raise InputError("there are no voices to draw")
    if bars and bars > _MOST_BARS:
        raise InputError(f"--bars {bars}: the limit for a plot is {_MOST_BARS:,}")
    meter, song = performance.meter, performance.song if selection.scene is None else None
    spans = [meter.position(voice.cycle_at(0)[1] - 1).bar for voice in voices]
    changes = meter.loop or max(bar for bar, _ in meter.changes())
    bars = bars or min(
        max(_FEWEST_BARS, changes, song.ends[-1] if song else 0, *spans), _USUAL_BARS
    )
    colours = {voice.name: colour(number) for number, voice in enumerate(voices)}

    lanes_height = 1.3 + 0.38 * len(voices)
    figure.set_size_inches(_WIDTH, lanes_height + _CIRCLES_HEIGHT)
    part = f" (the first {len(voices)} of {len(everyone)} voices)" if everyone != voices else ""
    figure.suptitle(label(title, 80) + part, fontsize=14, fontweight="bold")
    top, bottom = figure.subfigures(2, 1, height_ratios=(lanes_height, _CIRCLES_HEIGHT)).flat  # type: ignore[union-attr]
    draw_lanes(top.add_subplot(), selection, colours, bars)

    # Voices with the same subclock have the same flower.
    subclocks: dict[EvenSteps, StepVoice] = {}
    for voice in voices:
        if isinstance(voice, StepVoice) and isinstance(voice.steps, EvenSteps):
            subclocks.setdefault(voice.steps, voice)
    left, right = bottom.subfigures(1, 2, width_ratios=(5, 6)) if subclocks else (bottom, None)
    left.suptitle("Rings: one turn is one cycle of each voice", fontsize=10)
    draw_rings(left.add_subplot(projection="polar"), voices[:_MOST_RINGS], colours)
    if right:
        # Those with a remainder first, since the others are a single dot.
        ranked = sorted(subclocks.items(), key=lambda each: not _has_remainder(each[0]))
        shown = ranked[:_MOST_FLOWERS]
        more = f" ({len(shown)} of {counted(len(ranked), 'subclock')})" if shown != ranked else ""
        right.suptitle(
            f"Flowers: each step's distance from its exact time{more}\n"
            "centre: exact; rim: one grid unit; filled: late; hollow: early",
            fontsize=10,
        )
        rows = 1 if len(shown) <= 3 else 2
        for number, (steps, voice) in enumerate(shown, start=1):
            axes = right.add_subplot(rows, ceil(len(shown) / rows), number, projection="polar")
            draw_flower(axes, voice, steps, colours[voice.name], performance.clock.bpm)


def _has_remainder(steps: EvenSteps) -> bool:
    return steps.cycles.start(1) // steps.unit % steps.steps > 0
