"""Voices as lanes, against bar lines and accents."""

from collections import defaultdict
from itertools import islice, takewhile

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from subclockd.cli.plots.canvas import FAINT, INK, label
from subclockd.score.arrangement import Arrangement, Selection, Span
from subclockd.score.events import Note
from subclockd.timebase.meter import MeterMap

_MOST_STEPS = 5000  # of one voice in one section
_MOST_BEAT_LINES = 160
_MOST_BAR_NUMBERS = 32


def draw_lanes(axes: Axes, selection: Selection, colours: dict[str, str], bars: int) -> None:
    meter = selection.performance.meter
    end = meter.bar_start(bars + 1)
    strikes: defaultdict[str, dict[int, Note]] = defaultdict(dict)
    for start, span in _sections(selection, end):
        if start or span.end < end:
            axes.text(
                start, -0.75, f" {label(span.scene)}", va="center", style="italic", clip_on=True
            )
        for name in colours:
            if not span.voices[name].spec.mute:
                steps = islice(span.voices[name].events(start), _MOST_STEPS)
                for tick, events in takewhile(lambda step: step[0] < min(span.end, end), steps):  # noqa: B023
                    strikes[name].update((tick, e) for e in events if isinstance(e, Note))
    for row, (name, colour) in enumerate(colours.items()):
        boxes = [_box(tick, note, row, end) for tick, note in strikes[name].items()]
        axes.add_collection(PolyCollection(boxes, facecolors=colour, alpha=0.35, linewidths=0))
        axes.vlines(
            [b[0][0] for b in boxes],
            [b[0][1] for b in boxes],
            [b[1][1] for b in boxes],
            colour,
            lw=1.6,
        )
        accents = [tick for tick in strikes[name] if meter.stress(tick)]
        sizes = [9 * meter.stress(tick) ** 2 / 2 for tick in accents]
        axes.scatter(accents, [row - 0.44] * len(accents), sizes, INK, marker="v", lw=0, zorder=3)
    _draw_meter(axes, meter, bars)
    axes.set_yticks(range(len(colours)), [label(name) for name in colours])
    axes.set(xlim=(-end / 200, end * 1.002), ylim=(len(colours) - 0.5, -1))
    axes.set_xlabel(
        "bar (height is velocity, width is length, ▼ marks a note on a downbeat or group)"
    )
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _sections(selection: Selection, end: int) -> list[tuple[int, Span]]:
    arrangement, sections, start = Arrangement(selection), [], 0
    while start < end:
        sections.append((start, arrangement.span_at(start)))
        start = sections[-1][1].end
    return sections


def _box(tick: int, note: Note, row: int, end: int) -> list[tuple[float, float]]:
    stop, half = min(tick + note.length, end), 0.36 * note.velocity / 127
    return [(tick, row - half), (tick, row + half), (stop, row + half), (stop, row - half)]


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
