"""Runs jobs in other processes, one of which is kept warm for the next keystroke."""

import asyncio
import subprocess
import threading
from contextlib import suppress

from subclockd.children import python_child
from subclockd.errors import UserError

_MOST_BUSY = 3
_TIME_LIMIT, _KEPT_WARM = 20.0, 120.0  # seconds

Worker = subprocess.Popen[bytes]


class Workers:
    def __init__(self) -> None:
        self._busy = 0
        self._idle: tuple[Worker, asyncio.TimerHandle] | None = None

    async def do(self, job: bytes) -> bytes:
        """Have a worker do a job. The job and its answer are each one line of JSON."""
        if self._busy >= _MOST_BUSY:
            raise UserError("other files are being checked; try again in a moment")
        worker = self._take() or python_child("subclockd.web.jobs.worker", stdin=subprocess.PIPE)
        self._busy += 1
        try:
            answer = await asyncio.to_thread(_converse, worker, job)
        finally:
            self._busy -= 1
        if not answer.endswith(b"\n"):
            _end(worker)
            raise UserError("that was too much for the page; try `subclockd check`")
        self.close()
        self._idle = worker, asyncio.get_running_loop().call_later(_KEPT_WARM, self.close)
        return answer

    def _take(self) -> Worker | None:
        idle, self._idle = self._idle, None
        if idle:
            idle[1].cancel()
        return idle[0] if idle and idle[0].poll() is None else None

    def close(self) -> None:
        if worker := self._take():
            _end(worker)


def _converse(worker: Worker, job: bytes) -> bytes:
    assert worker.stdin and worker.stdout
    deadline = threading.Timer(_TIME_LIMIT, worker.kill)
    deadline.daemon = True
    deadline.start()
    try:
        worker.stdin.write(job + b"\n")
        worker.stdin.flush()
        return worker.stdout.readline()
    except OSError:
        return b""
    finally:
        deadline.cancel()


def _end(worker: Worker) -> None:
    with suppress(OSError), worker:
        worker.kill()
