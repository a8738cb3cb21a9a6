"""The service's pieces are for a whole group to edit, whoever put them there."""

import os
import stat
import time
from contextlib import suppress
from pathlib import Path

PIECES = Path("/etc/subclockd")
SHARE_UNIT = Path("/etc/systemd/system/subclockd-share.path")
_REQUEST = ".share-again"  # The sharing unit watches for this file.
_PATIENCE = 10.0  # seconds


def is_shared(folder: Path) -> bool:
    wanted = stat.S_ISGID | stat.S_IWGRP
    return folder.stat().st_mode & wanted == wanted


def open_to_the_group(folder: Path) -> None:
    """Ask systemd to share a folder that was copied in, and so is its owner's alone."""
    if os.access(folder, os.W_OK) or not folder.resolve().is_relative_to(PIECES):
        return
    if not (SHARE_UNIT.exists() and folder.is_dir()):
        return
    with suppress(OSError):
        (request := PIECES / _REQUEST).touch()
        deadline = time.monotonic() + _PATIENCE
        while request.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
