"""The real-time thread. It alone touches the engine; other threads hand it work with `call`."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from subclockd.daemon.ports.patchbay import Inlet
from subclockd.daemon.ports.traffic import Traffic
from subclockd.daemon.recorder import Recorder
from subclockd.engine.engine import Engine
from subclockd.engine.messages import is_clock_message
from subclockd.errors import UserError
from subclockd.follow.transport import Bookmark
from subclockd.midi.backend import OVERFLOW, Arrival, Backend
from subclockd.midi.priority import PLAYER_PRIORITY, ask_for_real_time, lock_memory
from subclockd.score.events import is_well_formed
from subclockd.score.live.state import LiveState
from subclockd.score.route import Route

_T = TypeVar("_T")
_LONGEST_WAIT = 0.5
_PATIENCE = 3.0


class Player:
    def __init__(self, live_state: LiveState, backend: Backend, recorder: Recorder | None) -> None:
        self.engine = Engine(live_state, backend)
        self.traffic = Traffic()
        self.longest_turn = 0.0  # A turn is the seconds from waking to having sent what was due.
        self.failure: BaseException | None = None
        self._backend, self._recorder = backend, recorder
        self._calls: deque[tuple[Callable[[float], Any], Future[Any]]] = deque()
        self._stopping = False
        self._thread: threading.Thread | None = None

    def start(self, bookmark: Bookmark | None, wait: bool, first: Callable[[float], None]) -> None:
        """Start the player thread. It calls `first` before it sends anything."""
        self._thread = threading.Thread(
            target=self._run, args=[bookmark, wait, first], name="player", daemon=True
        )
        self._thread.start()

    def call(self, work: Callable[[float], _T]) -> _T:
        """Have `work(now)` done between two pulses, and wait. Any other thread may call this."""
        result: Future[_T] = Future()
        if not self.failure and not self._stopping:
            self._calls.append((work, result))
            self._backend.wake()
            try:
                return result.result(_PATIENCE)
            except TimeoutError:
                result.cancel()
        raise UserError("the engine is not answering")

    def stop(self) -> None:
        self._stopping = True
        if self._thread:
            self._backend.wake()
            self._thread.join(_PATIENCE)

    def _run(self, bookmark: Bookmark | None, wait: bool, first: Callable[[float], None]) -> None:
        engine, backend = self.engine, self._backend
        lock_memory()
        if advice := ask_for_real_time(PLAYER_PRIORITY):
            engine.outputs.notices.append(advice)
        try:
            now = wake = backend.now()
            engine.begin(now, bookmark, wait)
            first(now)
            while not self._stopping:
                arrivals = backend.receive(min(wake - now, _LONGEST_WAIT))
                now, woke = backend.now(), time.monotonic()
                engine.transport.slack = backend.slack
                if arrivals:
                    only_knobs = self._hand_over(arrivals, now)
                    self.traffic.receive(arrivals)
                    wake = min(wake, engine.changes.knobs.due)
                    if only_knobs and now < wake and not self._calls:
                        continue  # A swept knob sends far more often than it is built.
                wake = self._send_due(now, woke)
                if self._calls:  # What was due has gone first, so no other thread can delay it.
                    now, woke = backend.now(), time.monotonic()
                    self._do_calls(now)
                    wake = self._send_due(now, woke)
        except BaseException as error:
            self.failure = error
        finally:
            engine.finish(backend.now())

    def _send_due(self, now: float, woke: float) -> float:
        """End a turn by sending what is due, and return when the next must begin."""
        wake = self.engine.advance(now)
        if self.engine.transport.rolling:
            self.longest_turn = max(self.longest_turn, time.monotonic() - woke)
        return wake

    def _hand_over(self, arrivals: list[Arrival], now: float) -> bool:
        """Give the arrivals to the engine, and return whether all of them only turned knobs."""
        engine, knobs = self.engine, 0
        for seconds, port, data in arrivals:
            if data == OVERFLOW:
                engine.note_input_lost(now)
            elif not isinstance(port, Inlet) or not is_well_formed(data):
                continue  # A program can put any bytes on a JACK port.
            elif not is_clock_message(data):
                knobs += engine.receive_control(data, now, port.selector, seconds)
                if self._recorder:
                    self._recorder.receive(seconds, data, port.selector)
            elif port.selector == engine.clock.input:
                engine.receive_clock(seconds, data, now)
                if self._recorder:
                    self._recorder.receive(seconds, data)
            else:
                engine.note_alive(port.selector, seconds)
        return knobs == len(arrivals)

    def lose(self, inlet: Inlet, now: float) -> None:
        self.engine.let_go(now, inlet.selector)

    def replug(self, port: Inlet | Route, now: float) -> None:
        self.engine.inputs.note_replugged(port.selector if isinstance(port, Inlet) else port)

    def _do_calls(self, now: float) -> None:
        for _ in range(len(self._calls)):
            work, result = self._calls.popleft()
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(work(now))
                except Exception as error:  # The caller reports it, and the music goes on.
                    result.set_exception(error)
