"""A performance's page: lanes, rings, and flowers if any voice is rounded."""

from typing import Any

from matplotlib.figure import Figure

from subclockd.cli.plots.canvas import colour, label
from subclockd.cli.plots.circles import draw_flower, draw_rings
from subclockd.cli.plots.lanes import draw_lanes, lane_heights
from subclockd.errors import InputError
from subclockd.score.events import NEVER
from subclockd.score.live.state import LiveState
from subclockd.score.reading.played import Cycle, by_voice, first_cycle, rounding_errors, sections

_MOST_LANES, _MOST_RINGS, _MOST_FLOWERS = 32, 12, 6
_FEWEST_BARS, _USUAL_BARS, _MOST_BARS = 2, 32, 1024
_WIDTH, _RINGS_HEIGHT, _FLOWERS_HEIGHT, _WORDS_HEIGHT = 11.0, 3.5, 2.7, 0.35


def draw(figure: Figure, live_state: LiveState, title: str, bars: int | None) -> None:
    performance = live_state.performance
    everyone = list(performance.scenes[live_state.section_at(0).scene].voices)
    if not (names := everyone[:_MOST_LANES]):
        raise InputError("there are no voices to draw")
    if bars and bars > _MOST_BARS:
        raise InputError(f"--bars {bars}: the limit for a plot is {_MOST_BARS:,}")
    bars = bars or _bars_to_show(live_state, names)
    end = performance.meter.bar_start(bars + 1)
    spans = sections(live_state, end)
    played, cycles = by_voice(spans, names, end), [first_cycle(spans, name) for name in names]
    errors = {cycle.voice.name: rounding_errors(cycle, spans[0][1]) for cycle in cycles}
    rounded = [cycle for cycle in cycles if any(errors[cycle.voice.name])]
    colours = {name: colour(number) for number, name in enumerate(names)}

    lanes = 1.4 + sum(lane_heights(played, names))
    heights = lanes, _RINGS_HEIGHT, _FLOWERS_HEIGHT if rounded else _WORDS_HEIGHT
    figure.set_size_inches(_WIDTH, sum(heights))
    figure.suptitle(label(title, 80) + _first(names, everyone), fontsize=14, fontweight="bold")
    parts: Any = figure.subfigures(3, 1, height_ratios=heights)
    draw_lanes(parts[0].add_subplot(), spans, played, colours, bars)
    shown = cycles[:_MOST_RINGS]
    parts[1].suptitle(
        f"Rings: one turn is one cycle of each voice{_first(shown, cycles)}", fontsize=10
    )
    draw_rings(
        parts[1].add_subplot(projection="polar"), shown, colours, performance.context.middle_c
    )
    exact = [cycle.voice.name for cycle in cycles if cycle.strikes and cycle not in rounded]
    _draw_flowers(parts[2], rounded, exact, errors, colours, performance.clock.bpm)


def _first(shown: list[Any], everyone: list[Any]) -> str:
    return f" (the first {len(shown)} of {len(everyone)} voices)" if shown != everyone else ""


def _bars_to_show(live_state: LiveState, names: list[str]) -> int:
    performance = live_state.performance
    meter, song = performance.meter, performance.song if live_state.scene is None else None
    voices = [performance.scenes[live_state.section_at(0).scene].voices[name] for name in names]
    ends = (voice.cycle_at(0)[1] * len(voice.spec.progression or "1") for voice in voices)
    phrases = (voice.spec.restart for voice in voices if isinstance(voice.spec.restart, int))
    changes = meter.loop or max(bar for bar, _ in meter.changes())
    cycles = (meter.position(end - 1).bar for end in ends)
    if live_state.end != NEVER:
        return min(live_state.bar_at(live_state.end) - 1, _USUAL_BARS)
    return min(
        max(_FEWEST_BARS, changes, song.ends[-1] if song else 0, *cycles, *phrases), _USUAL_BARS
    )


def _draw_flowers(
    part: Any,
    rounded: list[Cycle],
    exact: list[str],
    errors: dict[str, list[float]],
    colours: dict[str, str],
    bpm: float,
) -> None:
    if not rounded:
        part.suptitle("Every note on these rings is on its exact time.", fontsize=10)
        return
    rounded = sorted(rounded, key=lambda cycle: -max(map(abs, errors[cycle.voice.name])))
    shown, others = rounded[:_MOST_FLOWERS], [cycle.voice.name for cycle in rounded[_MOST_FLOWERS:]]
    part.suptitle(
        f"Rounding: each note's distance from its exact time, at {bpm:g} BPM\n"
        "centre: exact; rim: half a grid unit; filled: late; hollow: early",
        fontsize=10,
    )
    for number, cycle in enumerate(shown, start=1):
        axes, name = part.add_subplot(1, len(shown), number, projection="polar"), cycle.voice.name
        draw_flower(axes, cycle, errors[name], colours[name], bpm)
    left_out = (("On their exact times", exact), ("Less far off, and not shown", others))
    lines = (f"{why}: {label(', '.join(names), 110)}" for why, names in left_out if names)
    part.supxlabel("\n".join(lines), fontsize=8.5)
