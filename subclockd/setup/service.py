"""Installs a piece as a service, and removes one. Doing either twice does no harm."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from subclockd.daemon.link import require_link
from subclockd.errors import InputError, Mistakes, UserError, find_name
from subclockd.files.performance.loading import load_performance
from subclockd.setup import units
from subclockd.setup.shipped import shipped
from subclockd.setup.steps import GROUP, Steps

PIECES = Path("/etc/subclockd")
_UNITS = Path("/etc/systemd/system")
_PAGE = "subclockd-web.service"
PAGE_STATE = Path("/var/lib/subclockd-web")
_SYSUSERS = Path("/etc/sysusers.d/subclockd.conf")
_RUNNING_SYSTEMD = Path("/run/systemd/system")
_DROP_INS = ("link.conf", "name.conf")


def _check_system(steps: Steps) -> None:
    if sys.platform != "linux" or not (steps.dry_run or _RUNNING_SYSTEMD.is_dir()):
        raise UserError(
            "there is no systemd here; start `subclockd run FILE` at boot in this system's own way"
        )
    if os.geteuid() and not steps.dry_run:
        raise UserError("that needs root; put sudo before it, or add --dry-run to see the steps")


def _unit(name: str) -> str:
    return f"subclockd@{units.instance(name)}.service"


def _enabled() -> list[str]:
    return sorted(each.name for each in _UNITS.glob("multi-user.target.wants/subclockd@*.service"))


def install(file: Path | None, steps: Steps, starter: Callable[[], str], web: bool = False) -> None:
    """With no file: what is installed already, or else a starter."""
    _check_system(steps)
    try:
        units.check_reachable()
    except UserError as error:
        if not steps.dry_run:
            raise
        steps.say(str(error))
    copies = _copies(file) if file else {}
    piece = copies[file] if file else None if _enabled() else PIECES / "live.toml"
    own = [_unit(piece.stem)] if piece else []
    others = [each for each in _enabled() if each not in own]
    steps.write(_SYSUSERS, (shipped("systemd") / "subclockd.sysusers").read_bytes())
    steps.run("systemd-sysusers", str(_SYSUSERS))
    if piece and not file and not os.path.lexists(piece):
        steps.run("systemctl", "start", "modprobe@snd_seq.service", "modprobe@snd_seq_midi.service")
        steps.write(piece, starter().encode())
    _copy(copies, steps)
    user = os.environ.get("SUDO_USER")
    steps.share(PIECES, user)
    if user:
        steps.run("usermod", "--append", "--groups", GROUP, "--", user)
    steps.write(_UNITS / "subclockd@.service", units.template().encode())
    if piece:
        _write_drop_ins(piece.stem, piece if piece.exists() else file, steps)
        steps.run("systemctl", "enable", "--", *own)
    steps.run("systemctl", "daemon-reload")
    steps.run("systemctl", "restart", "--", *others, *own)
    _install_page(piece, web, steps)
    if not steps.dry_run:
        _report(piece, others, user, steps)


def _copy(copies: dict[Path, Path], steps: Steps) -> None:
    for source, target in copies.items():
        if not os.path.lexists(target):
            steps.write(target, source.read_bytes())
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            steps.say(
                f"{target} is there already, and is kept; to replace it, copy {source} over it"
            )


def _has_page(piece: Path) -> bool:
    unit = _UNITS / _PAGE
    return unit.exists() and f" {units.page_argument(piece)}\n" in unit.read_text()


def _install_page(piece: Path | None, is_wanted: bool, steps: Steps) -> None:
    """There is one page. An upgrade renews it, for the piece that it had."""
    enabled = _enabled()
    pieces = sorted(PIECES.glob("*.toml"))
    had = next(filter(_has_page, pieces), None)
    playing = next((each for each in pieces if _unit(each.stem) in enabled), None)
    if chosen := (piece or had or playing) if is_wanted else had:
        steps.write(_UNITS / _PAGE, units.page(chosen).encode())
        steps.run("systemctl", "daemon-reload")
        steps.run("systemctl", "enable", _PAGE)
        steps.run("systemctl", "restart", _PAGE)
    elif is_wanted:
        raise InputError("name the piece that the page is for")


def _report(piece: Path | None, others: list[str], user: str | None, steps: Steps) -> None:
    if piece:
        steps.say(f"{piece} is playing, now and at every boot; press Start on the master")
    if others:
        steps.say(
            f"restarted {', '.join(others)}" + ("; `service remove` ends one" if piece else "")
        )
    again = f", once {user} has logged in again" if user else ""
    steps.say(f"`subclockd status` shows what it is doing{again}")


def _copies(file: Path) -> dict[Path, Path]:
    """The piece and all that it names, each with its place beside the service's other pieces."""
    loaded = load_performance(file)
    if loaded.broken:
        raise Mistakes([line for lines in loaded.broken for line in lines])
    if any(piece.clock.uses_link for piece in loaded.performance.pieces):
        require_link()
    folder = Path(os.path.abspath(file)).parent
    copies = {file: PIECES / f"{file.stem}.toml"}
    # As they are named from the piece's own folder, so that an absolute path shows as one.
    here = Path(os.path.relpath(folder))
    for named in load_performance(here / file.name).named_files:
        whole = Path(os.path.abspath(named))
        if named.is_absolute() and whole.is_relative_to(PIECES):
            continue
        if named.is_absolute() or not whole.is_relative_to(folder):
            raise InputError(
                f"{file} names {named}, which the service could not find; "
                "move it into the piece's folder, and name it from there"
            )
        copies[named] = PIECES / whole.relative_to(folder)
    return copies


def _write_drop_ins(name: str, piece: Path | None, steps: Steps) -> None:
    folder = _UNITS / f"{_unit(name)}.d"
    if text := units.name_drop_in(name):
        steps.write(folder / "name.conf", text.encode())
    try:
        pieces = load_performance(piece).performance.pieces if piece else []
    except InputError as error:
        steps.say(f"{error}; the service will wait for that to be mended")
        return
    if any(each.clock.uses_link for each in pieces):
        steps.write(folder / "link.conf", (shipped("systemd") / "link.conf").read_bytes())


def remove(name: str, steps: Steps) -> None:
    """The pieces are kept, and so is the user whose group may edit them."""
    _check_system(steps)
    enabled, name = _enabled(), name.removesuffix(".toml")
    if (unit := _unit(name)) not in enabled:
        instances = [each.removeprefix("subclockd@").removesuffix(".service") for each in enabled]
        unit = f"subclockd@{find_name(name, instances, 'service')}.service"
    steps.run("systemctl", "disable", "--now", "--", unit)
    if any(_unit(each.stem) == unit for each in filter(_has_page, PIECES.glob("*.toml"))):
        steps.run("systemctl", "disable", "--now", _PAGE)
        steps.remove(_UNITS / _PAGE)
    folder = _UNITS / f"{unit}.d"
    for drop_in in _DROP_INS:
        steps.remove(folder / drop_in)
    if folder.is_dir() and not any(folder.iterdir()):
        steps.remove(folder)
    if enabled == [unit]:
        steps.remove(_UNITS / "subclockd@.service")
        steps.remove(_SYSUSERS)
    steps.run("systemctl", "daemon-reload")
    if not steps.dry_run:
        steps.say(f"removed {unit}; the pieces are still in {PIECES}")
