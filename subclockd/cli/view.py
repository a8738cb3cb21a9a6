"""The live view of a daemon, for `status` and `demo`. It fits 80 by 24."""

import sys
from collections.abc import Iterable, Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from subclockd.daemon.control.connection import Json
from subclockd.daemon.control.status import headline
from subclockd.errors import plain, show
from subclockd.score.voices.wording import counted

_STATES = {"playing": "bold green", "stopped": "bold yellow", "lost": "bold red"}
_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_NAME_WIDTH = 16
_ROUNDING = 5e-4  # Steps lie on ticks, and their places in a cycle are given in four decimals.
_MOST_PORTS = 6


def _line(*parts: str | tuple[str, str]) -> Text:
    return Text.assemble(*parts, no_wrap=True, overflow="ellipsis")


def _place_in_set(status: Json) -> str:
    if not (piece := status["piece"]):
        return ""
    waiting = status["next_piece"]
    coming = f" (next: {waiting['title'] or waiting['file']})" if waiting else ""
    return f"   piece {piece['number']} of {status['pieces'][-1]['number']}{coming}"


def _heading(status: Json) -> list[Text]:
    tempo = f"{status['bpm']:.1f} BPM" if status["clock"] else "no clock"
    jitter = ""
    if kind := status["clock_kind"]:
        swing = f" {status['swing']:.0f}%" if status["swing"] else ""
        plainly = ", plain" if status["following"] == "plain" else ""
        jitter = f"   {kind}{swing}, jitter {status['jitter_ms']:.2f} ms{plainly}"
    scene = status["scene"] + (f" (next: {status['next_scene']})" if status["next_scene"] else "")
    scene += " (held)" if status["held_scene"] else ""
    scene += "".join(f" + {name}" for name in status["fills"])
    coming = [*status["next_fills"], *status["next_tweaks"]]
    for cue in status["cues"]:
        if cue["does"] not in ("scene", "piece", "fire", "hold", "set", "record"):
            coming.append(" ".join([cue["does"], *cue["names"]]))
    scene += f"   waiting: {', '.join(coming)}" if coming else ""
    scene += "".join(f"   recording {name}" for name in status["recording_voices"])
    tweaks = [f"{name} {show(value)}" for name, value in status["tweaks"].items()]
    tweaks += [f"{name} {amount:+g}" for name, amount in status["added"].items()]
    tweaks += ["temporary"] * status["temporary"]
    by_hand = [_line((plain(f"by hand: {text}"), "dim"))] if (text := ", ".join(tweaks)) else []
    peers = status["link_peers"]
    link = "" if peers is None else f"   Link: {counted(peers, 'peer')}"
    dropped = status["dropped"]
    return [
        _line(
            (plain(status["title"] or (status["piece"] or status)["file"]), "bold"),
            plain(_place_in_set(status)),
        ),
        _line(
            (status["state"].upper(), _STATES[status["state"]]),
            f"   {tempo}   bar {status['bar']} beat {status['beat']} of {status['time']}{jitter}",
        ),
        _line(
            (f"dropped notes {dropped}", "red" if dropped else ""), f"   scene {plain(scene)}{link}"
        ),
        *by_hand,
    ]


def _ports(ports: list[Json]) -> Iterator[Text]:
    shown = sorted(ports, key=lambda port: port["connected"])[:_MOST_PORTS]
    for port in (port for port in ports if port in shown):
        where = port["device"] or "virtual port"
        if not port["connected"]:
            where = f"waiting for {port['port'] or 'a virtual port'}"
        label = f"{port['direction']:<6} {plain(port['name'])}: "
        yield _line((label, "dim"), (plain(where), "dim" if port["connected"] else "bold red"))
    if len(ports) > len(shown):
        yield _line((f"and {len(ports) - len(shown)} more ports", "dim"))


def _row(voice: Json, width: int) -> list[str]:
    """Return a voice's cells: a mark where each note is played, and a dot for each empty step."""
    cells = [" "] * width
    for step, mark in enumerate(voice["pattern"]):
        if mark != "x":
            cells[width * step // len(voice["pattern"])] = mark
    for place in voice["hits"]:
        cells[_column(place, width)] = "x"
    return cells


def _column(place: float, width: int) -> int:
    return min(max(int((place + _ROUNDING) * width), 0), width - 1)


def _steps(voice: Json, width: int, colour: str, playing: bool) -> Text:
    """Draw a voice across the whole width, so that equal cycles line up."""
    cells, text = _row(voice, width), _line()
    text.append("".join(cells), "dim" if (silent := voice["mute"] or voice["resting"]) else colour)
    if playing and not silent:
        # The playhead differs in shape too, for terminals without colour.
        here = _column(voice["playhead"], width)
        struck = "".join(cells[: here + 1]).rfind("x")
        cells[here] = "|"
        if struck >= 0:
            cells[struck : here + 1] = "X" + "=" * (here - struck)
        text.plain = "".join(cells)
        text.stylize("bold reverse", here if struck < 0 else struck, here + 1)
    return text


def _plain_row(voice: Json) -> str:
    steps = len(voice["pattern"])
    on_steps = all(abs(place * steps - round(place * steps)) < 0.1 for place in voice["hits"])
    return "".join(_row(voice, steps if on_steps else 4 * steps)).replace(" ", ".")


def draw(status: Json, width: int, height: int) -> Group:
    heading, ports = _heading(status), list(_ports(status["ports"]))
    room = max(height - len(heading) - len(ports) - 4, 1)
    voices = [voice for voice in status["voices"] if "pattern" in voice][:room]
    table = Table.grid(padding=(0, 1))
    table.add_column(max_width=_NAME_WIDTH, no_wrap=True)
    table.add_column(justify="right", no_wrap=True)
    table.add_column(justify="right", no_wrap=True)
    table.add_column(no_wrap=True)
    for number, voice in enumerate(voices):
        table.add_row(
            _line(plain(voice["name"])),
            _line(("muted" if voice["mute"] else str(voice["steps"] or "clip"), "dim")),
            _line((f"in {counted(voice['cycle_beats'], 'beat')}", "dim")),
            _steps(
                voice,
                min(width, 120) - _NAME_WIDTH - 24,
                _COLOURS[number % len(_COLOURS)],
                status["state"] == "playing",
            ),
        )
    hidden = len(status["voices"]) - len(voices)
    more = [_line((f"and {hidden} more voices", "dim"))] if hidden else []
    return Group(*heading, "", table, *more, "", *ports)


def show_once(status: Json) -> None:
    console = Console()
    console.print(draw(status, console.width, height=1000))


def watch(statuses: Iterable[Json]) -> None:
    """Redraw the view on a terminal. Elsewhere, print a line whenever something changes."""
    console = Console()
    if not sys.stdout.isatty() or console.is_dumb_terminal:
        last = None
        for status in statuses:
            news = status["state"], status["bar"], status["scene"], status["piece"], status["ports"]
            if news != last:
                voices = (
                    f"{v['name']} {_plain_row(v)}" for v in status["voices"][:8] if not v["mute"]
                )
                print(plain("  |  ".join([headline(status), *voices])), flush=True)
            last = news
        return
    with Live(console=console, auto_refresh=False) as live:
        for status in statuses:
            live.update(draw(status, console.width, console.height), refresh=True)
