"""The text of the unit and its drop-ins. A file's name stays text in them."""

import os
import re
import stat
import sys
import zlib
from pathlib import Path

from subclockd.errors import InputError, UserError, show
from subclockd.setup.shipped import shipped

_SHIPPED_PROGRAM = "/usr/local/bin/subclockd"
_SHIPPED_PIECE = "/etc/subclockd/live.toml"
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,39}")
_LONGEST_INSTANCE = 200
# ProtectHome and PrivateTmp hide these.
_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def instance(name: str) -> str:
    """Return a unit's instance name, escaped as `systemd-escape` would if need be."""
    if _PLAIN_NAME.fullmatch(name):
        return name
    escaped = "".join(
        chr(byte) if chr(byte).isascii() and chr(byte).isalnum() else f"\\x{byte:02x}"
        for byte in os.fsencode(name)
    )
    if not 0 < len(escaped) <= _LONGEST_INSTANCE:
        raise InputError(f"{show(name)}: that name is too long for a service; rename the file")
    return escaped


def unescaped(text: str) -> str:
    """Undo the escapes of `instance`, and those of `page_argument`."""
    raw = re.sub(rb"\\x([0-9a-f]{2})", lambda m: bytes.fromhex(m[1].decode()), os.fsencode(text))
    return os.fsdecode(raw)


def _quoted(path: str) -> str:
    return '"' + path.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def _program() -> str:
    """Return the launcher, if `make install` has put it here: it notices a change of Python."""
    launcher = Path(sys.executable).with_name("subclockd")
    if (
        launcher.is_file()
        and launcher.read_bytes() == (shipped("systemd") / "launcher.sh").read_bytes()
    ):
        return _quoted(str(launcher))
    return f"{_quoted(sys.executable)} -P -m subclockd"


def template() -> str:
    return (
        (shipped("systemd") / "subclockd@.service")
        .read_text()
        .replace(_SHIPPED_PROGRAM, _program())
    )


def name_drop_in(name: str) -> str | None:
    """Return the drop-in that an escaped name needs.

    %I gives the name back, and ":" keeps a $ in it from expanding.
    """
    if instance(name) == name:
        return None
    run, panic = (_program().replace('"', f'"{flags}', 1) for flags in (":", "-:"))
    return (
        "[Service]\n"
        f"ExecStart=\nExecStart={run} run /etc/subclockd/%I.toml\n"
        f"ExecStopPost=\nExecStopPost={panic} panic /etc/subclockd/%I.toml\n"
        f"RuntimeDirectory=\nRuntimeDirectory=subclockd/{zlib.crc32(os.fsencode(name)):08x}\n"
    )


def page_argument(piece: Path) -> str:
    literal = os.fsencode(piece).replace(b"%", b"%%").replace(b"$", b"$$")
    return "".join(
        chr(byte) if re.fullmatch(r"[\w/.-]", chr(byte), re.ASCII) else f"\\x{byte:02x}"
        for byte in literal
    )


def page(piece: Path) -> str:
    text = (shipped("systemd") / "subclockd-web.service").read_text()
    return text.replace(_SHIPPED_PROGRAM, _program()).replace(_SHIPPED_PIECE, page_argument(piece))


def piece_in_page(unit: str) -> Path | None:
    found = re.search(r"(?m)^ExecStart=.* (\S+)$", unit)
    return Path(unescaped(found[1]).replace("%%", "%").replace("$$", "$")) if found else None


def check_reachable() -> None:
    """Refuse a program that the service could not run, as its user sees no home folder."""
    for path in (Path(sys.executable), Path(sys.executable).resolve(), Path(__file__).resolve()):
        is_hidden = any(path.is_relative_to(each) for each in _HIDDEN)
        is_closed = not path.stat().st_mode & stat.S_IROTH or not all(
            folder.stat().st_mode & stat.S_IXOTH for folder in path.parents
        )
        if is_hidden or is_closed:
            raise UserError(
                f"the service could not reach this program, as {path} is closed to it; "
                "run `sudo make install` in subclockd's folder, which puts it in /opt"
            )
