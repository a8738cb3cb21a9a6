"""Saves what is playing as a scene, away from the playing thread."""

import threading
from collections.abc import Callable
from pathlib import Path

from subclockd.daemon.loading.parse_job import elsewhere
from subclockd.daemon.loading.reloader import Reloader
from subclockd.errors import UserError, show
from subclockd.files.disk import lasting_warning
from subclockd.files.performance.writing import add_scene
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.selection import Selection


class Saver:
    def __init__(self, reloader: Reloader, say: Callable[[str], None]) -> None:
        self._reloader, self._say = reloader, say
        self._busy = threading.Lock()

    def save(
        self, selection: Selection, tick: int, name: str | None = None
    ) -> tuple[str, str | None]:
        """Blocks until it is written. Returns the scene's name, and any warning."""
        with self._busy:
            loaded = self._reloader.loaded
            path = Path(selection.performance.file)
            try:
                name = elsewhere(
                    add_scene,
                    path,
                    loaded.path,
                    path,
                    name,
                    as_a_scene(selection, tick),
                    loaded.stand_ins(),
                )
            except UserError as error:
                self._say(str(error))
                raise
            self._say(f"saved scene {show(name)} in {path}")
            if warning := lasting_warning(path):
                self._say(warning)
            return name, warning

    def save_soon(self, selection: Selection, tick: int) -> None:
        def save() -> None:
            try:
                self.save(selection, tick)
            except UserError:
                return  # already logged

        threading.Thread(target=save, name="save", daemon=True).start()
