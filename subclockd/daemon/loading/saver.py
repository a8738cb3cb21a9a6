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
from subclockd.score.live.state import LiveState


class Saver:
    def __init__(self, reloader: Reloader, log: Callable[[str], None]) -> None:
        self._reloader, self._log = reloader, log
        self._busy = threading.Lock()

    def save(
        self, live_state: LiveState, tick: int, name: str | None = None
    ) -> tuple[str, str | None]:
        """Blocks until it is written. Returns the scene's name, and any warning."""
        with self._busy:
            loaded = self._reloader.loaded
            path = Path(live_state.performance.file)
            try:
                name = elsewhere(
                    add_scene,
                    path,
                    loaded.path,
                    path,
                    name,
                    as_a_scene(live_state, tick),
                    loaded.stand_ins(),
                )
            except UserError as error:
                self._log(str(error))
                raise
            self._log(f"saved scene {show(name)} in {path}")
            if warning := lasting_warning(path):
                self._log(warning)
            return name, warning

    def save_soon(self, live_state: LiveState, tick: int) -> None:
        def save() -> None:
            try:
                self.save(live_state, tick)
            except UserError:
                return  # It has been logged already.

        threading.Thread(target=save, name="save", daemon=True).start()
