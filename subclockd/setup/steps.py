"""What installing does to the system. Each step can be said instead of done."""

import os
import shlex
import shutil
import stat
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from subclockd.errors import UserError
from subclockd.files.disk import replacing

GROUP = "subclockd"


class Steps:
    def __init__(self, dry_run: bool, log: Callable[[str], None]) -> None:
        self.dry_run, self.log = dry_run, log

    def _does(self, what: str) -> bool:
        if self.dry_run:
            self.log(f"would {what}")
        return not self.dry_run

    def run(self, *command: str) -> None:
        if self._does(f"run {shlex.join(command)}"):
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
            if done.returncode:
                raise UserError(f"`{shlex.join(command)}` failed: {done.stderr.strip()}")

    def try_to_run(self, *command: str) -> None:
        with suppress(UserError):
            self.run(*command)

    def sync(self) -> None:
        """Flush the disk before anything is reported as done, as the box may lose its power."""
        if not self.dry_run:
            os.sync()

    def write(self, path: Path, content: bytes) -> None:
        if (not path.exists() or path.read_bytes() != content) and self._does(f"write {path}"):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, durable=True) as file:
                file.write(content)
            path.chmod(0o644)

    def remove(self, path: Path) -> None:
        if path.exists() and self._does(f"remove {path}"):
            path.rmdir() if path.is_dir() else path.unlink()

    def share(self, folder: Path, owner: str | None) -> None:
        """Share a folder with the group.

        The service can write there, so no link in it is followed.
        """
        if not self._does(f"let the group {GROUP} edit {folder}"):
            return
        shutil.chown(folder, owner, GROUP)
        own = folder.stat()
        for _, _, names, inside in os.fwalk(folder):
            os.fchown(inside, own.st_uid, own.st_gid)
            os.fchmod(inside, 0o2775)
            for name in names:
                if stat.S_ISREG(os.stat(name, dir_fd=inside, follow_symlinks=False).st_mode):
                    file = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=inside)
                    if (found := os.fstat(file)).st_nlink == 1:
                        os.fchown(file, own.st_uid, own.st_gid)
                        os.fchmod(file, 0o664 if found.st_mode & 0o200 else 0o444)
                    os.close(file)
