"""The command line."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from subclockd import __version__
from subclockd.errors import nearest_name, plain, show
from subclockd.midi import BACKENDS
from subclockd.score.model.actions import ACTIONS
from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM

CTL_ACTIONS = {
    **{
        name: tuple(each.target.usage.split()) if each.target else ()
        for name, each in ACTIONS.items()
    },
    "save": ("[NAME]",),
    "release": ("[NAME]",),
    "set": ("VOICE.KEY", "VALUE"),
    "add": ("VOICE.KEY", "AMOUNT"),
    "turn": ("VOICE.KEY", "CLICKS"),
    "reload": (),
    "load": ("FILE",),
}
# Shtab's own names, which saves importing it.
_FILES = {"bash": "_shtab_compgen_files", "zsh": "_files"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if wrong := re.search(r"invalid choice: '(.*?)' \(choose from (.*)\)", message):
            message += nearest_name(wrong[1], wrong[2].replace("'", "").split(", "))
        if "unrecognized" in message and "--tempo" in message:
            message += " (the tempo is bpm, under [clock] in the file)"
        self.exit(2, f"{self.prog}: {plain(message)}\nTry `{self.prog} --help`.\n")


def _number(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        comma = " (write a decimal point, not a decimal comma)" if "," in text else ""
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(
            f"{show(text)} must be {what} from {low:,} to {high:,}{comma}"
        )

    return convert


def _division(text: str) -> object:
    from subclockd.files.midi.division import Division

    try:
        return Division.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{show(text)}: {error}") from None


def _path(parser: argparse.ArgumentParser, *names: str, **options: Any) -> None:
    action = parser.add_argument(*names, type=Path, **options)
    vars(action)["complete"] = _FILES


_SHARED: dict[str, dict[str, Any]] = {
    "--backend": {"choices": BACKENDS, "type": str.lower, "default": "auto", "help": "MIDI system"},
    "--socket": {"type": Path, "metavar": "PATH", "help": "the daemon's control socket"},
    "--json": {"action": "store_true", "help": "print JSON"},
    "--bars": {"type": _number(int, 1, 1_000_000), "metavar": "N", "help": "how many bars"},
    "--bpm": {"type": _number(float, SLOWEST_BPM, FASTEST_BPM), "metavar": "X", "help": "tempo"},
    "--scene": {"metavar": "S", "help": "this scene, instead of the base or the song"},
    "--piece": {
        "metavar": "P",
        "help": "of a set list: its number, file or title (default: the first)",
    },
    "--division": {"type": _division, "metavar": "D", "help": "480, or smpte:25:40 (default: 960)"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="subclockd",
        description="Follows a MIDI clock and plays polyrhythms between its pulses.",
        epilog=_examples("demo", "init live.toml", "check live.toml", "run live.toml"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"subclockd {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, job: str, shared: str, *examples: str) -> argparse.ArgumentParser:
        each = commands.add_parser(
            name,
            help=job,
            description=f"{job[0].upper()}{job[1:]}.",
            epilog=_examples(*(f"{name} {example}".strip() for example in examples)),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        for option in shared.split():
            if option == "FILE":
                _path(each, "file", metavar="FILE", help="a performance or a set list")
            else:
                required = (name, option) == ("warp", "--bpm")
                each.add_argument(option, required=required, **_SHARED[option])
        return each

    run = command(
        "run", "play a performance", "FILE --backend --socket", "live.toml --record gig.trace"
    )
    _path(run, "--record", metavar="TRACE", help="write what arrives to a trace")

    demo = command(
        "demo",
        "play against a built-in drum machine",
        "--bars --piece --backend",
        "",
        "--port UM-ONE",
        "live.toml --bars 8",
    )
    _path(
        demo, "file", nargs="?", metavar="FILE", help="a performance (default: five against seven)"
    )

    demo.add_argument("--port", metavar="NAME", help="play to this synth: part of its port's name")

    command("check", "validate a performance and sum it up", "FILE --piece", "live.toml")

    render = command(
        "render",
        "play offline, to sound, a MIDI file or JSON Lines",
        "FILE --bars --bpm --piece --scene --division",
        "live.toml -o live.wav",
        "live.toml --bars 16 -o live.mid",
        "live.toml --tempo-from take.beats -o take.mid",
        "live.toml --clock gig.trace",
    )
    _path(render, "--tempo-from", metavar="F", help="take the tempo from a MIDI or marker file")
    _path(render, "--clock", metavar="TRACE", help="follow a recorded clock")
    _path(render, "-o", "--output", metavar="OUT", help=".wav, .mid, or any other for JSON Lines")
    _path(render, "--soundfont", metavar="FILE", help="for a .wav file (default: the system's)")

    ports = command("ports", "list MIDI ports", "--backend --json", "", "--listen")
    ports.add_argument(
        "--listen",
        nargs="?",
        const=1.5,
        type=_number(float, 0.1, 60),
        metavar="SECONDS",
        help="show which inputs send clock, and at what tempo",
    )

    init = command("init", "write a starter file with the ports found", "--backend", "live.toml")
    _path(
        init, "file", nargs="?", metavar="FILE", default=Path("performance.toml"), help="a new file"
    )

    examples = command(
        "examples", "copy out the example performances and systemd units", "", "mine"
    )
    _path(examples, "folder", nargs="?", metavar="FOLDER", default=Path(), help="default: here")

    command("schema", "print the performance file's JSON Schema", "", "> subclockd.schema.json")

    status = command("status", "look at a running daemon", "--json --socket", "", "--watch")
    status.add_argument("--watch", action="store_true", help="keep looking, until Ctrl-C")

    usages = (" ".join((action, *words)) for action, words in CTL_ACTIONS.items())
    ctl = command("ctl", "steer a running daemon", "--socket", "scene chorus", "set five.steps 7")
    ctl.add_argument(
        "action",
        choices=tuple(CTL_ACTIONS),
        type=str.lower,
        metavar="ACTION",
        help=" | ".join(usages),
    )
    ctl.add_argument("--wait", metavar="W", help="beat, bar, or N for every Nth bar line")
    ctl.add_argument("--land", metavar="N", help="with fire: end on the next line of N bars")
    ctl.add_argument("words", nargs="*", metavar="ARGUMENT", help="as the action needs")

    command("panic", "silence a performance's outputs", "FILE --backend --socket", "live.toml")

    plot = command(
        "plot",
        "draw a performance or a trace",
        "--bars --piece --scene",
        "live.toml -o live.svg",
        "gig.trace -o gig.png",
    )
    plot.add_argument("--cable", action="store_true", help="the busiest moment on a DIN cable")
    _path(plot, "file", metavar="FILE", help="a performance or a trace")
    _path(plot, "-o", "--output", metavar="OUT", required=True, help="an .svg or .png file")

    inspect = command(
        "inspect",
        "describe a MIDI, marker or trace file, or a table of controllers",
        "--json",
        "song.mid",
    )
    _path(inspect, "file", metavar="FILE", help="a .mid, .beats, .csv or trace file")

    warp = command(
        "warp",
        "move freely played beats onto a steady tempo",
        "--bpm --json --division",
        "take.beats --bpm 120",
        "take.beats take.mid -o tight.mid --bpm 120",
    )
    _path(warp, "markers", metavar="MARKERS", help="a .beats file")
    _path(warp, "take", nargs="?", metavar="TAKE", help="a MIDI file played to those beats")
    _path(warp, "-o", "--output", metavar="OUT", help="where to write the take, on the grid")

    measure = command(
        "measure",
        "find how late a synth or an interface is",
        "--json --piece --backend",
        "live.toml --output bass",
        "phone.m4a -o bass.png",
        "live.toml --output bass --loop UM-ONE",
    )
    _path(measure, "file", metavar="FILE", help="a performance, or a recording of its pattern")
    measure.add_argument("--output", metavar="NAME", help="play the pattern on this output")
    measure.add_argument(
        "--loop", metavar="INPUT", help="instead, time a cable from it to this port"
    )
    _path(measure, "-o", dest="picture", metavar="OUT", help="draw it, as .svg or .png")

    web = command(
        "web",
        "serve a page to play and edit from",
        "--socket --backend",
        "live.toml",
        "--listen 0.0.0.0:7424",
    )
    _path(
        web,
        "file",
        nargs="?",
        metavar="FILE",
        help="a piece, or a folder (default: what is playing)",
    )
    web.add_argument(
        "--listen", default="127.0.0.1:7424", metavar="HOST:PORT", help="default: %(default)s"
    )
    web.add_argument("--new-key", action="store_true", help="replace the key in the address")

    service = command(
        "service",
        "play at every boot, under systemd",
        "",
        "install live.toml",
        "status",
        "remove live",
    )
    actions = service.add_subparsers(dest="action", metavar="ACTION", required=True)
    install = actions.add_parser("install", help="play a piece, now and at every boot")
    _path(
        install, "file", nargs="?", metavar="FILE", help="default: what is installed, or a starter"
    )
    install.add_argument(
        "--web", action=argparse.BooleanOptionalAction, help="with the page, on the local network"
    )
    remove = actions.add_parser("remove", help="undo that, and keep the pieces")
    remove.add_argument("name", metavar="NAME", help="the file's name, without .toml")
    actions.add_parser("status", help="list what is installed, and the page's address")
    for each in (install, remove):
        each.add_argument("--dry-run", action="store_true", help="only say what would be done")

    completion = command(
        "completion", "print a shell completion script", "", "bash >> ~/.bash_completion"
    )
    completion.add_argument("shell", choices=("bash", "zsh"), type=str.lower)
    return parser


def _examples(*lines: str) -> str:
    return "examples:\n" + "\n".join(f"  subclockd {line}" for line in lines)
