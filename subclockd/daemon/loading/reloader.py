"""Loads the performance again, or the next one, when asked or when a file is saved."""

import threading
from collections.abc import Callable
from pathlib import Path

from subclockd.daemon.loading.heap import frozen_afterwards
from subclockd.daemon.loading.parse_job import ReaderDied, load_elsewhere
from subclockd.errors import UserError
from subclockd.files.disk import Stamp, stamp
from subclockd.files.performance.loaded import Loaded

_MOST_TRIES = 3  # A file that kills its reader every time is then left until it is saved again.


class Reloader:
    def __init__(
        self, loaded: Loaded, install: Callable[[Loaded, bool], None], log: Callable[[str], None]
    ) -> None:
        """`install` gets each good result, and whether it is the same file as before."""
        self.loaded = loaded
        self.count = 0  # since launch
        self.refusal: str | None = None  # why the file, as it now is, is not what plays
        self._install, self._log = install, log
        self._busy = threading.Lock()
        self._wanted = False
        self._watched = loaded.named_files  # They are those of the file as it now is.
        self._tried = self._seen = self._stamps(loaded.path)

    def _stamps(self, path: Path) -> list[Stamp]:
        return [stamp(each) for each in (path, *self._watched)]

    @property
    def troubles(self) -> list[str]:
        return [*filter(None, [self.refusal]), *self.loaded.left_out]

    def want(self) -> None:
        """Ask for a reload. This is safe in a signal handler."""
        self._wanted = True

    def poll(self) -> None:
        """Start a reload if one is wanted, or if the files have changed and come to rest."""
        if self._busy.locked():
            return
        stamps = self._stamps(self.loaded.path)
        at_rest, self._seen = stamps == self._seen, stamps
        if self._wanted or (at_rest and stamps != self._tried):
            is_whole, self._wanted, self._tried = self._wanted, False, stamps
            threading.Thread(
                target=self._reload_quietly, args=[is_whole], name="reload", daemon=True
            ).start()

    def _reload_quietly(self, is_whole: bool) -> None:
        for _ in range(_MOST_TRIES):
            try:
                self.load(is_whole=is_whole)
            except UserError as error:  # It has been logged already.
                if isinstance(error, ReaderDied):
                    continue
            break

    def load(self, path: Path | None = None, is_whole: bool = True) -> None:
        """Load a file, or with no path the same one again, and wait until that is done.

        Unless it `is_whole`, only the pieces of a set that have changed are read.
        """
        with self._busy:
            before = self._stamps(path or self.loaded.path)
            if path is None:
                self._tried = before
            named: list[Path] = []
            try:
                stand_ins = {} if is_whole else self.loaded.stand_ins()
                with frozen_afterwards():
                    loaded = load_elsewhere(path or self.loaded.path, stand_ins, named)
                    loaded = loaded.filled_from(self.loaded.pieces)
                self._install(loaded, path is None)
            except UserError as error:
                self._log(f"{error}; the old performance plays on")
                if path is None:
                    self.refusal = f"{error}; the old performance plays on"
                    self._watch(list(dict.fromkeys([*self.loaded.named_files, *named])), before)
                raise
            self.count, self.refusal = self.count + 1, None
            self.loaded = loaded
            self._watch(loaded.named_files, before)
            for warning in loaded.notices:
                self._log(warning)
            self._log(f"{'loaded' if path else 'reloaded'} {loaded.path}")

    def _watch(self, files: list[Path], before: list[Stamp]) -> None:
        """Stamps from before the read are kept, so that a save during it is not missed."""
        known = dict(zip(self._watched, before[1:], strict=True))
        self._watched = files
        self._tried = [
            before[0],
            *(known[each] if each in known else stamp(each) for each in files),
        ]
