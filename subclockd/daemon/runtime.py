"""Where sockets and crash state live: in memory, never on the SD card."""

import os
import stat
import sys
import tempfile
import zlib
from pathlib import Path

from subclockd.errors import UserError

_SERVICES = Path("/run/subclockd")
_LONGEST_PATH = 103  # bytes, for a socket on macOS


def _private_folders() -> list[Path]:
    if sys.platform == "win32":  # Only its own user may read what is under this folder.
        return [Path(os.environ.get("LOCALAPPDATA") or Path.home(), "subclockd")]
    session = os.environ.get("XDG_RUNTIME_DIR")
    memory = Path("/dev/shm") if os.access("/dev/shm", os.W_OK) else Path(tempfile.gettempdir())
    fallback = memory / f"subclockd-{os.getuid()}"
    usable = session and os.access(session, os.W_OK)
    return [Path(session) / "subclockd", fallback] if session and usable else [fallback]


def is_service() -> bool:
    """Whether this process is our service.

    Other services pass RUNTIME_DIRECTORY down to shells, so its name is checked too.
    """
    return "subclockd" in os.environ.get("RUNTIME_DIRECTORY", "")


def runtime_folder() -> Path:
    if is_service():
        return Path(os.environ["RUNTIME_DIRECTORY"].split(":")[0])
    folder = _private_folders()[0]
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise UserError(f"{folder}: cannot be made: {error.strerror}") from None
    if not _is_ours(folder):
        raise UserError(f"{folder} belongs to someone else; remove it, or set XDG_RUNTIME_DIR")
    return folder


def _is_ours(folder: Path) -> bool:
    if not os.path.lexists(folder):
        return False
    found = folder.lstat()
    return stat.S_ISDIR(found.st_mode) and (
        not hasattr(os, "getuid") or found.st_uid == os.getuid()
    )


def default_socket(performance: Path) -> Path:
    folder = runtime_folder()
    room = min(_LONGEST_PATH - len(os.fsencode(folder / ".sock")), 40)
    return folder / f"{os.fsencode(performance.stem)[: max(room, 1)].decode(errors='ignore')}.sock"


def state_file(socket: Path) -> Path:
    return runtime_folder() / f"{zlib.crc32(os.fsencode(socket.absolute())):08x}.state"


def known_sockets() -> list[Path]:
    """Return the sockets of this user's daemons and of the system's services, live or not."""
    folders = [*filter(_is_ours, _private_folders()), _SERVICES]
    found = [
        path for f in folders for pattern in ("*.sock", "*/*.sock") for path in f.glob(pattern)
    ]
    return sorted(found)


def closed_services() -> list[Path]:
    return [path for path in _SERVICES.glob("*") if not os.access(path, os.R_OK | os.X_OK)]
