"""The daemon's main thread: it starts the others, then does all that is not timing.

`status` and `traffic` may be called from any thread but the player's, and `quit` from anywhere.
"""

import gc
import signal
import sys
import time
from collections.abc import Callable, Hashable
from contextlib import ExitStack
from functools import partial
from math import inf
from pathlib import Path

from subclockd.daemon.control import status
from subclockd.daemon.control.connection import Json
from subclockd.daemon.link import AbletonLink, require_link
from subclockd.daemon.loading.heap import OldPieces
from subclockd.daemon.loading.parse_job import end_the_waiting, keep_one_waiting
from subclockd.daemon.loading.reloader import Reloader
from subclockd.daemon.loading.saver import Saver
from subclockd.daemon.log import Log
from subclockd.daemon.player import Player
from subclockd.daemon.ports.patchbay import Patchbay
from subclockd.daemon.recorder import Recorder
from subclockd.daemon.recovery import checkpoint
from subclockd.daemon.recovery.restart import Recovery
from subclockd.daemon.service import systemd
from subclockd.errors import UserError, plain
from subclockd.files.performance.loaded import Loaded
from subclockd.midi.backend import Backend
from subclockd.score.live.changes import ChoosePiece, Reload
from subclockd.score.performance import Performance
from subclockd.score.route import Route

# The reader for reloads starts after this many seconds, so as not to slow a launch or a recovery.
_SETTLING = 30.0
_ROUND = 0.1  # seconds between chores
_REPORT_INTERVAL = 0.5
_RELEASE_TIME = 0.008  # Note-offs get this many seconds to leave the queue.
_DROP_REPORT_INTERVAL = 10.0
_SWITCH_INTERVAL = 0.0002  # the longest that another thread can keep the player waiting


class Daemon:
    def __init__(
        self, recovery: Recovery, backend: Backend, log: Log, record: Path | None = None
    ) -> None:
        self._recovery, self._backend, self._log = recovery, backend, log
        self._recorder = Recorder(record, log.write) if record else None
        self.patchbay = Patchbay(backend, log.write, self._release)
        loaded, live_state = recovery.hand_over()
        self.player = Player(live_state, backend, self._recorder)
        self.reloader = Reloader(loaded, self._install, log.write)
        self.saver = Saver(self.reloader, log.write)
        self._link: AbletonLink | None = None
        self._devices: dict[Route, Hashable] = {}
        self._old_pieces = OldPieces()
        self._quitting = False
        self._reported: tuple[object, ...] = ()
        self._next_report = self._next_drop_report = 0.0
        self._dropped = 0

    def quit(self) -> None:
        """Ask the daemon to end. This is safe in a signal handler."""
        self._quitting = True

    def run(self, when_ready: Callable[[], None], each_round: Callable[[], None]) -> None:
        """Play until told to quit. However it ends, nothing is left sounding."""
        for name, handle in (("INT", self.quit), ("TERM", self.quit), ("HUP", self.reloader.want)):
            if number := getattr(signal, f"SIG{name}", None):
                signal.signal(number, lambda *_, handle=handle: handle())
        with ExitStack() as clean_up:
            if self._recorder:
                clean_up.callback(self._recorder.close)
            clean_up.callback(self._link_for, [])
            clean_up.callback(self.player.stop)
            clean_up.callback(systemd.notify, "STOPPING=1")
            self._start()
            when_ready()
            clean_up.callback(end_the_waiting)
            settled_at = time.monotonic() + _SETTLING
            while not self._quitting and not self.player.failure:
                time.sleep(_ROUND)
                self._do_chores()
                each_round()
                if time.monotonic() > settled_at:
                    settled_at = inf
                    keep_one_waiting()
        if self.player.failure:
            raise self.player.failure
        self._recovery.forget()

    def status(self, is_for_the_page: bool = False) -> Json:
        snapshot, now = self.player.call(lambda now: (self.player.engine.snapshot(now), now))
        return status.describe(snapshot, now, self.patchbay.endpoints.values()) | {
            "file": str(self.reloader.loaded.path.absolute()),
            "started_with": str(self._recovery.started_with),
            "loads": self.reloader.count,
            "troubles": self.reloader.troubles,
            "backend": self._backend.name,
            "longest_turn_ms": round(1000 * self.player.longest_turn, 2),
            "recording": bool(self._recorder and self._recorder.active),
            **(status.for_the_page(snapshot) if is_for_the_page else {}),
        }

    def traffic(self) -> Json:
        ends = self.patchbay.endpoints.items()
        names = {key: end.device.name if end.device else end.name for key, end in ends}
        return self.player.traffic.report(names, self.player.call(lambda now: now))

    def _start(self) -> None:
        loaded = self.reloader.loaded
        for line in (*loaded.notices, *self._backend.advice):
            self._log.write(line)
        self._link_for(loaded.performance.pieces)
        self.patchbay.named_at = loaded.inputs
        self.patchbay.owed = set(self._recovery.releases)
        self.patchbay.update(loaded.performance.pieces)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.collect()
        gc.freeze()  # Collections then never walk the start-up heap.
        # At launch, note-offs go only where a crash left notes on.
        joined = [route for route in self.patchbay.take_joined() if route in self.patchbay.owed]
        self.patchbay.take_replugged()
        self._devices = self.patchbay.devices()
        self.player.engine.outputs.note_devices(self._devices, 0.0)
        bookmark = self._recovery.bookmark(self._backend)
        self.player.start(bookmark, self._recovery.is_mid_show, partial(self._rejoin, joined))
        self._report()

    def _performances(self) -> list[Performance]:
        """Return every piece whose ports must be open, so that changing piece waits for nothing."""
        live_states = self.player.engine.arrangement.live_states
        return [piece for live_state in live_states for piece in live_state.performance.pieces]

    def _link_for(self, performances: list[Performance]) -> None:
        """Join Link if one of these pieces asks for it, and otherwise stay off the network."""
        clock = next((each.clock for each in performances if each.clock.uses_link), None)
        if clock and not self._link:
            session, log = require_link(), self.player.engine.outputs.notices.append
            try:
                self._link = AbletonLink(session(clock.bpm), self._backend.monotonic_lead, log)
            except Exception as error:
                raise UserError(f"Link cannot start: {error!r}") from None
            self.player.engine.link = self._link
        elif self._link and not clock:
            link, self._link, self.player.engine.link = self._link, None, None
            link.close()

    def _install(self, loaded: Loaded, same_file: bool) -> None:
        changes = self.player.engine.changes
        with self.patchbay.lock:
            self._link_for([*self._performances(), *loaded.performance.pieces])
            self.patchbay.named_at = loaded.inputs
            # New ports open now, so that the first notes can be queued on them.
            self.patchbay.update([*self._performances(), *loaded.performance.pieces])
            # This comes first, before the new ports have anything to be told.
            self._greet(self.patchbay.take_joined())
            self.player.call(lambda now: changes.load(loaded.performance, same_file, now))

    def _do_chores(self) -> None:
        notices = self.player.engine.outputs.notices
        while notices:
            self._log.write(notices.popleft())
        while saves := self.player.engine.presses.saves:
            self.saver.save_soon(*saves.popleft())
        for chore in (self._patch, self._report, self._tidy):
            try:
                chore()
            except Exception as error:  # Whatever a driver does, the music goes on.
                if not self.player.failure:
                    self._log.write(str(error) if isinstance(error, UserError) else repr(error))

    def _tidy(self) -> None:
        engine = self.player.engine
        engine.arrangement.prepare_fills(engine.transport.tick)
        changes = (cue.change for cue in engine.arrangement.waiting)
        waiting = [each.performance for each in changes if isinstance(each, ChoosePiece | Reload)]
        others = (*waiting, engine.performance, self.reloader.loaded.performance)
        self._old_pieces.tidy([*self._performances(), *(p for each in others for p in each.pieces)])

    def _patch(self) -> None:
        with self.patchbay.lock:
            self._link_for(self._performances())
            self.patchbay.update(self._performances())
            self._greet(self.patchbay.take_joined())
            for inlet in self.patchbay.take_lost():
                self.player.call(partial(self.player.lose, inlet))
            for port in self.patchbay.take_replugged():
                self.player.call(partial(self.player.replug, port))

    def _release(self, route: Route) -> None:
        self._greet([route])
        time.sleep(_RELEASE_TIME + 2 * self._backend.slack)

    def _greet(self, routes: list[Route]) -> None:
        if (devices := self.patchbay.devices()) != self._devices:
            self._devices = devices
            self.player.call(partial(self.player.engine.outputs.note_devices, devices))
        if routes:
            self.player.call(partial(self._rejoin, routes))

    def _rejoin(self, routes: list[Route], now: float) -> None:
        for route in routes:
            self.player.engine.rejoin(route, self._recovery.releases.pop(route, ()), now)

    def _report(self) -> None:
        """Write the checkpoint and feed the watchdog.

        Both go through the player thread, so both prove that it runs.
        """
        engine, now = self.player.engine, time.monotonic()
        changes = engine.transport.state, engine.passes, engine.arrangement.version
        if now < self._next_report and changes == self._reported:
            return
        self._reported, self._next_report = changes, now + _REPORT_INTERVAL
        files = self._recovery.started_with, self.reloader.loaded.path.absolute()
        finish_checkpoint, snapshot, at = self.player.call(
            lambda now: (
                checkpoint.capture(engine, self._backend, *files),
                engine.snapshot(now),
                now,
            )
        )
        self._recovery.save(finish_checkpoint())
        summary = status.summarise(snapshot, at, self.patchbay.endpoints.values())
        systemd.notify(f"WATCHDOG=1\nSTATUS={plain(status.headline(summary))}")
        if snapshot.dropped > self._dropped and now > self._next_drop_report:
            self._log.write(
                f"{snapshot.dropped - self._dropped} notes were dropped for being late; "
                "the clock or this computer stalled, or a cable is too full"
            )
            self._dropped, self._next_drop_report = snapshot.dropped, now + _DROP_REPORT_INTERVAL
