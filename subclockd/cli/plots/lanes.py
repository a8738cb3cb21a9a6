"""Voices as lanes with their pitches, against bar lines and accents."""

from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from subclockd.cli.plots.canvas import FAINT, INK, label
from subclockd.score.events import PITCH_BEND, NoteEvent
from subclockd.score.live.layers import Span
from subclockd.score.pitches import note_name
from subclockd.score.voices.strikes import Strike
from subclockd.timebase.meter import MeterMap

_MOST_BEAT_LINES = 160
_MOST_BAR_NUMBERS = 32
_MOST_NAMED = 9  # pitches in a lane; with more, only the ends are named
_ROW, _MARGIN = 0.13, 0.2  # inches


def _pitches(played: list[Strike]) -> dict[int, NoteEvent]:
    """Return the pitches that are played, highest first, each with one of its notes."""
    notes = {note.pitch: note for strike in played for note in strike.notes}
    return dict(sorted(notes.items(), reverse=True))


def lane_heights(played: dict[str, list[Strike]], names: list[str]) -> list[float]:
    rows = (len(_pitches(played[name])) or (4 if played[name] else 1) for name in names)
    return [_MARGIN + _ROW * min(count, _MOST_NAMED) for count in rows]


def draw_lanes(
    axes: Axes,
    spans: list[tuple[int, Span]],
    played: dict[str, list[Strike]],
    colours: dict[str, str],
    bars: int,
) -> None:
    performance = spans[0][1].performance
    end, heights = performance.meter.bar_start(bars + 1), lane_heights(played, list(colours))
    tops = list(accumulate(heights, initial=0.0))
    for start, span in spans if len(spans) > 1 else ():
        axes.text(start, -0.1, f" {label(span.scene)}", va="center", style="italic", clip_on=True)
    labels: dict[float, str] = {}
    for top, height, (name, colour) in zip(tops, heights, colours.items(), strict=False):
        axes.axhline(top, color=FAINT, lw=0.6, zorder=0)
        band = top + 0.7 * _MARGIN, height - _MARGIN
        if any(strike.notes for strike in played[name]):
            labels |= _draw_notes(
                axes, played[name], band, colour, end, performance.context.middle_c
            )
        elif played[name]:
            labels |= _draw_controllers(axes, played[name], band, colour)
        accents = [
            each.tick for each in played[name] if each.notes and performance.meter.stress(each.tick)
        ]
        sizes = [4 * performance.meter.stress(tick) ** 2 for tick in accents]
        axes.scatter(accents, [top + 0.07] * len(accents), sizes, INK, marker="v", lw=0, zorder=3)
    _draw_meter(axes, performance.meter, bars)
    middles = [top + height / 2 for top, height in zip(tops, heights, strict=False)]
    axes.set_yticks(middles, [label(name) for name in colours])
    axes.set(xlim=(-end / 200, end * 1.002), ylim=(tops[-1], -0.2 if len(spans) > 1 else 0))
    axes.set_xlabel(
        "bar (darker is louder, width is length, ▼ marks a note on a downbeat or group)"
    )
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    right = axes.secondary_yaxis("right")
    right.set_yticks(list(labels), list(labels.values()), fontsize=7)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)


def _draw_notes(
    axes: Axes,
    played: list[Strike],
    band: tuple[float, float],
    colour: str,
    end: int,
    middle_c: str,
) -> dict[float, str]:
    """Draw a row for each pitch that is played, and return the rows' names."""
    pitches = _pitches(played)
    row = band[1] / len(pitches)
    tops = {pitch: band[0] + row * number for number, pitch in enumerate(pitches)}
    boxes, shades = [], []
    for tick, note in ((strike.tick, note) for strike in played for note in strike.notes):
        # A note is drawn wide enough to be seen.
        stop = min(tick + max(note.length, end / 900), end)
        top, bottom = tops[note.pitch] + 0.06 * row, tops[note.pitch] + 0.94 * row
        boxes.append([(tick, top), (tick, bottom), (stop, bottom), (stop, top)])
        shades.append(to_rgba(colour, 0.15 + 0.85 * note.velocity / 127))
    axes.add_collection(PolyCollection(boxes, facecolors=shades, linewidths=0))
    axes.vlines(
        [b[0][0] for b in boxes], [b[0][1] for b in boxes], [b[1][1] for b in boxes], colour, lw=0.7
    )
    named = list(pitches) if len(pitches) <= _MOST_NAMED else [max(pitches), min(pitches)]
    return {tops[n] + row / 2: note_name(n, pitches[n].channel, middle_c) for n in named}


def _draw_controllers(
    axes: Axes, played: list[Strike], band: tuple[float, float], colour: str
) -> dict[float, str]:
    curves: dict[int | str, list[tuple[int, float]]] = {}
    for tick, data in ((each.tick, control.data) for each in played for control in each.controls):
        name = "bend" if data[0] & 0xF0 == PITCH_BEND else data[1]
        curves.setdefault(name, []).append((tick, band[0] + band[1] * (1 - data[-1] / 127)))
    for points in curves.values():
        axes.step(*zip(*points, strict=True), where="post", color=colour, lw=1.2)
    return {band[0] + band[1] / 2: label(f"cc {', '.join(map(str, curves))}", 14)}


def _draw_meter(axes: Axes, meter: MeterMap, bars: int) -> None:
    across = axes.get_xaxis_transform()
    if (beats := meter.beats_before(bars + 1)) <= _MOST_BEAT_LINES:
        ticks = [meter.beat_start(beat) for beat in range(beats)]
        shades = ["#999999" if meter.stress(tick) else FAINT for tick in ticks]
        axes.vlines(ticks, 0, 1, shades, transform=across, lw=0.6, zorder=0)
    starts = [meter.bar_start(bar) for bar in range(1, bars + 2)]
    axes.vlines(starts, 0, 1, "#777777", transform=across, lw=0.9, zorder=0)
    changes = dict(meter.changes(bars))
    numbered = range(1, bars + 1, -(-bars // _MOST_BAR_NUMBERS))
    names = [f"{bar}\n{changes[bar]}" if bar in changes else str(bar) for bar in numbered]
    axes.set_xticks([starts[bar - 1] for bar in numbered], names)
