"""The busiest moment on an output's DIN cable, byte by byte."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subclockd.cli.cable.load import opening
from subclockd.cli.cable.wire import OnTheWire, planned, unplanned
from subclockd.cli.plots.canvas import INK, colour, label
from subclockd.engine.outputs.cable_order import BYTE
from subclockd.errors import InputError
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import BASE_SCENE

_MARGIN = 0.0015  # seconds
_WIDEST = 0.04
_MOST_OUTPUTS = 4
_MOST_NAMES = 16
_MOST_LABELLED = 120  # bytes


def draw(figure: Figure, live_state: LiveState, title: str) -> None:
    performance = live_state.performance
    voices = performance.scenes[BASE_SCENE].voices
    colours = {name: colour(number) for number, name in enumerate(voices)}
    outputs = ((name, opening(live_state, each)[0]) for name, each in performance.ports.items())
    heard = ((name, unplanned(messages), messages) for name, messages in outputs)
    shown = [each for each in heard if any(h.is_strike for h in each[1])][:_MOST_OUTPUTS]
    if not shown:
        raise InputError("there are no notes to draw")
    figure.set_size_inches(11, 0.9 + 3.3 * len(shown))
    figure.suptitle(f"{label(title, 60)}: on a DIN cable", fontsize=14, fontweight="bold")
    for axes, (name, plain, messages) in zip(
        figure.subplots(len(shown), squeeze=False).flat, shown, strict=True
    ):
        worst = max((h for h in plain if h.is_strike), key=lambda h: round(h.late, 6)).message
        bar, beat, _ = performance.meter.position(worst.tick)
        axes.set_title(
            f"Output {label(name)}: the busiest moment, in bar {bar} at beat {beat}, "
            f"at {performance.clock.bpm:g} BPM",
            loc="left",
        )
        _draw_moment(axes, plain, planned(messages), worst.seconds, worst.tick, colours)


def _draw_moment(
    axes: Axes,
    plain: list[OnTheWire],
    spread: list[OnTheWire],
    at: float,
    tick: int,
    colours: dict[str, str],
) -> None:
    own = [h for h in (*plain, *spread) if h.message.tick == tick]
    left = max(min(h.start for h in own) - _MARGIN, at - _WIDEST)
    right = min(max(h.end for h in own) + _MARGIN, left + 2 * _WIDEST)
    rows, names = [], {}
    for row, (key, heard) in enumerate((('cable = "usb"', plain), ('cable = "din"', spread))):
        for each in (h for h in heard if h.end > left and h.start < right):
            shade = colours.get(each.message.voice or "", INK)
            _draw_bytes(axes, each, row, at, shade, (right - left) / BYTE <= _MOST_LABELLED)
            names[each.message.voice or "clock"] = shade
        errors = [1000 * h.late for h in heard if h.is_strike and h.message.tick == tick]
        span = f"{min(errors):+.1f} to {max(errors):+.1f} ms" if errors else "all dropped"
        rows.append(f"{key}\nnotes {span}")
    for name, shade in list(names.items())[:_MOST_NAMES]:
        axes.plot([], [], "s", color=shade, label=f" {label(name, 14)}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.24), ncols=8, handletextpad=0)
    axes.axvline(0, color=INK, lw=0.8, zorder=0)
    axes.set_yticks([0, 1], rows)
    axes.set(xlim=(1000 * (left - at), 1000 * (right - at)), ylim=(1.5, -0.6))
    axes.set_xlabel("ms from the exact time (solid: note-on, heard at ▼; pale: all else)")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _draw_bytes(
    axes: Axes, heard: OnTheWire, row: int, at: float, shade: str, labelled: bool
) -> None:
    starts = [1000 * (heard.start - at + n * BYTE) for n in range(len(heard.message.data))]
    bars = [(start, 1000 * BYTE) for start in starts]
    alpha = 1 if heard.is_strike else 0.3
    axes.broken_barh(bars, (row - 0.25, 0.5), facecolors=shade, edgecolors="white", alpha=alpha)
    if heard.is_strike:
        axes.plot(1000 * (heard.end - at), row - 0.36, "v", color=shade, ms=6)
    for start, byte in zip(starts, heard.message.data if labelled else (), strict=False):
        ink = "white" if heard.is_strike else INK
        text = axes.text(start + 500 * BYTE, row, f"{byte:02X}", color=ink, clip_on=True)
        text.set(ha="center", va="center", rotation=90, size=6.5)
