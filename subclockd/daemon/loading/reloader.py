"""Loads the performance again, or the next one, when asked or when a file is saved."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from subclockd.daemon.loading.parse_job import load_elsewhere
from subclockd.errors import UserError
from subclockd.files.performance.loading import Loaded

_Stamp = tuple[int, int, int] | None


def stamp(path: Path) -> _Stamp:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


class Reloader:
    def __init__(
        self, loaded: Loaded, install: Callable[[Loaded, bool], None], say: Callable[[str], None]
    ) -> None:
        """`install` gets each good result, and whether it is the same file as before."""
        self.loaded = loaded
        self.count = 0  # of the loads since launch
        self.refusal: str | None = None  # why the file, as it now is, is not what plays
        self._install, self._say = install, say
        self._busy = threading.Lock()
        self._wanted = False
        self._tried = self._seen = self._stamps(loaded.path)

    def _stamps(self, path: Path) -> list[_Stamp]:
        return [stamp(each) for each in (path, *self.loaded.named_files)]

    @property
    def troubles(self) -> list[str]:
        return [*filter(None, [self.refusal]), *self.loaded.left_out]

    def want(self) -> None:
        """Safe in a signal handler."""
        self._wanted = True

    def poll(self) -> None:
        """Start a reload if one is wanted, or if the files have changed and come to rest."""
        if self._busy.locked():
            return
        stamps = self._stamps(self.loaded.path)
        at_rest, self._seen = stamps == self._seen, stamps
        if self._wanted or (at_rest and stamps != self._tried):
            self._wanted, self._tried = False, stamps
            threading.Thread(target=self._reload_quietly, name="reload", daemon=True).start()

    def _reload_quietly(self) -> None:
        try:
            self.load()
        except UserError:
            return  # already logged

    def load(self, path: Path | None = None) -> None:
        """Blocks until it is loaded. With no path, it is the same file again."""
        with self._busy:
            before = self._stamps(path or self.loaded.path)
            if path is None:
                self._tried = before
            try:
                loaded = load_elsewhere(path or self.loaded.path)
                self._install(loaded, path is None)
            except UserError as error:
                self._say(f"{error}; the old performance plays on")
                if path is None:
                    self.refusal = f"{error}; the old performance plays on"
                raise
            self.count, self.refusal = self.count + 1, None
            same_files, self.loaded = loaded.named_files == self.loaded.named_files, loaded
            # Stamps from before the read, so that a save during it is not missed.
            self._tried = before if same_files else [before[0], *self._stamps(loaded.path)[1:]]
            for warning in loaded.notices:
                self._say(warning)
            self._say(f"{'loaded' if path else 'reloaded'} {loaded.path}")
