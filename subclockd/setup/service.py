"""Installs a piece as a service, and removes one. Doing either twice does no harm."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from subclockd.errors import InputError, UserError, find_name
from subclockd.files.disk import lasting_warning
from subclockd.files.performance.loading import load_performance
from subclockd.files.sharing import PIECES, SHARE_UNIT
from subclockd.setup import units
from subclockd.setup.copies import copies_of, copy, refuse_clashes
from subclockd.setup.installed import (
    PAGE,
    UNITS,
    enabled_units,
    piece_of,
    piece_of_the_page,
    state_of,
    unit_of,
)
from subclockd.setup.shipped import shipped
from subclockd.setup.steps import GROUP, Steps

_SYSUSERS = Path("/etc/sysusers.d/subclockd.conf")
_RUNNING_SYSTEMD = Path("/run/systemd/system")
_DROP_INS = ("link.conf", "name.conf")
_SHARE_UNITS = (SHARE_UNIT.name, "subclockd-share.service")
_STARTER = "live.toml"
_STARTER_AS_WRITTEN = Path("/var/lib/subclockd/starter.toml")


def _check_system(steps: Steps) -> None:
    if sys.platform != "linux" or not (steps.dry_run or _RUNNING_SYSTEMD.is_dir()):
        raise UserError(
            "there is no systemd here; start `subclockd run FILE` at boot in this system's own way"
        )
    if os.geteuid() and not steps.dry_run:
        raise UserError("that needs root; put sudo before it, or add --dry-run to see the steps")


def install(
    file: Path | None, steps: Steps, starter: Callable[[], str], web: bool | None = None
) -> None:
    """Install a file, or with none what is installed already, or else a starter.

    `web` adds the page or removes it. With None, the page stays as it is.
    """
    _check_system(steps)
    try:
        units.check_reachable()
    except UserError as error:
        if not steps.dry_run:
            raise
        steps.log(str(error))
    copies = copies_of(file) if file else {}
    gives_way = bool(file) and _is_only_the_starter()
    refuse_clashes(copies, spare=PIECES / _STARTER if gives_way else None)
    piece = copies[file] if file else None if enabled_units() else PIECES / _STARTER
    own = [unit_of(piece.stem)] if piece else []
    steps.write(_SYSUSERS, (shipped("systemd") / "subclockd.sysusers").read_bytes())
    steps.run("systemd-sysusers", str(_SYSUSERS))
    if piece and not file and not os.path.lexists(piece):
        steps.run("systemctl", "start", "modprobe@snd_seq.service", "modprobe@snd_seq_midi.service")
        text = starter().encode()
        steps.write(_STARTER_AS_WRITTEN, text)
        steps.write(piece, text)
    gone = _replace_starter(file, copies[file], steps) if file and gives_way else []
    others = [each for each in enabled_units() if each not in own + gone]
    if copies:
        copy(copies, steps)
    user = os.environ.get("SUDO_USER")
    steps.share(PIECES, user)
    if user:
        steps.run("usermod", "--append", "--groups", GROUP, "--", user)
    steps.write(UNITS / "subclockd@.service", units.template().encode())
    for name in _SHARE_UNITS:
        steps.write(UNITS / name, (shipped("systemd") / name).read_bytes())
    if piece:
        _write_drop_ins(piece.stem, file or (piece if piece.exists() else None), steps)
        steps.run("systemctl", "enable", "--", *own)
    steps.run("systemctl", "daemon-reload")
    steps.run("systemctl", "enable", "--now", SHARE_UNIT.name)
    steps.run("systemctl", "restart", "--", *others, *own)
    if web is False and piece_of_the_page():
        _end(PAGE, steps)
        steps.run("systemctl", "daemon-reload")
    elif web or piece_of_the_page():
        _install_page(piece or _page_piece_among(others), steps)
    steps.sync()
    if not steps.dry_run:
        _report(piece, others, user, steps)


def _is_only_the_starter() -> bool:
    """Whether the starter is all that is installed, and is untouched."""
    starter = PIECES / _STARTER
    if enabled_units() != [unit_of(starter.stem)] or starter.is_symlink():
        return False
    are_there = starter.is_file() and _STARTER_AS_WRITTEN.exists()
    return are_there and starter.read_bytes() == _STARTER_AS_WRITTEN.read_bytes()


def _replace_starter(file: Path, piece: Path, steps: Steps) -> list[str]:
    """Make way for a first piece. Return the units that end."""
    starter = PIECES / _STARTER
    if starter.read_bytes() == file.read_bytes():
        return []
    steps.log(f"{piece} takes the place of the starter, which is kept as {_STARTER_AS_WRITTEN}")
    if piece == starter:
        return []
    _end(unit := unit_of(starter.stem), steps)
    steps.remove(starter)
    return [unit]


def _page_piece_among(playing: list[str]) -> Path:
    """Return the piece that the page should serve: the one that it had, if that still plays."""
    pieces, had = list(map(piece_of, playing)), piece_of_the_page()
    return had if had in pieces else pieces[0]


def _install_page(piece: Path, steps: Steps) -> None:
    """Install the page for a piece, in place of any other, as there is only one page."""
    if (had := piece_of_the_page()) and had != piece:
        steps.log(f"the page is now for {piece}, in place of {had}")
    steps.write(UNITS / PAGE, units.page(piece).encode())
    steps.run("systemctl", "daemon-reload")
    steps.run("systemctl", "enable", PAGE)
    steps.run("systemctl", "restart", PAGE)


def _report(piece: Path | None, others: list[str], user: str | None, steps: Steps) -> None:
    if piece and (state := state_of(unit_of(piece.stem))).startswith("not "):
        steps.log(f"{piece} is installed, but {state}")
    elif piece:
        steps.log(f"{piece} is loaded, now and at every boot; press Start on the master")
    if lasting_warning(UNITS):
        steps.log(
            "all this will be lost at power-off, as this system keeps its changes in memory; "
            "turn its read-only mode off, and install again"
        )
    if others:
        steps.log(
            f"restarted {', '.join(others)}" + ("; `service remove` ends one" if piece else "")
        )
    again = f", once {user} has logged in again" if user else ""
    steps.log(f"`subclockd status` shows what it is doing{again}")


def _write_drop_ins(name: str, piece: Path | None, steps: Steps) -> None:
    folder = UNITS / f"{unit_of(name)}.d"
    if text := units.name_drop_in(name):
        steps.write(folder / "name.conf", text.encode())
    try:
        pieces = load_performance(piece).performance.pieces if piece else []
    except InputError as error:
        steps.log(f"{error}; the service will wait for that to be mended")
        return
    if any(each.clock.uses_link for each in pieces):
        steps.write(folder / "link.conf", (shipped("systemd") / "link.conf").read_bytes())


def _end(unit: str, steps: Steps) -> None:
    steps.run("systemctl", "disable", "--now", "--", unit)
    steps.try_to_run("systemctl", "reset-failed", "--", unit)
    if unit == PAGE:
        steps.remove(UNITS / PAGE)
    folder = UNITS / f"{unit}.d"
    for drop_in in _DROP_INS:
        steps.remove(folder / drop_in)
    if folder.is_dir() and not any(folder.iterdir()):
        steps.remove(folder)


def remove(name: str, steps: Steps) -> None:
    """Remove a service. Its pieces are kept, and so is the user whose group may edit them."""
    _check_system(steps)
    enabled, name = enabled_units(), name.removesuffix(".toml")
    if (unit := unit_of(name)) not in enabled:
        instances = [each.removeprefix("subclockd@").removesuffix(".service") for each in enabled]
        unit = f"subclockd@{find_name(name, instances, 'service')}.service"
    _end(unit, steps)
    others = [each for each in enabled if each != unit]
    if (had := piece_of_the_page()) and not others:
        steps.log("the page goes too, as nothing is left for it; --web brings it back")
        _end(PAGE, steps)
    elif had and had != (piece := _page_piece_among(others)):
        _install_page(piece, steps)
    if not others:
        steps.try_to_run("systemctl", "disable", "--now", SHARE_UNIT.name)
        for each in ("subclockd@.service", *_SHARE_UNITS):
            steps.remove(UNITS / each)
        steps.remove(_SYSUSERS)
    steps.run("systemctl", "daemon-reload")
    steps.sync()
    if not steps.dry_run:
        steps.log(f"removed {unit}; the pieces are still in {PIECES}")
