"""When a live change takes effect: at once, or on a line that is still to come."""

from collections.abc import Hashable
from math import ceil

from subclockd.engine.outputs.bank import OutputBank
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement, Change
from subclockd.score.model.file import Wait
from subclockd.score.selection import Selection


class Cues:
    def __init__(self, arrangement: Arrangement, transport: Transport, outputs: OutputBank) -> None:
        self.count = 0  # of the changes so far
        self._arrangement, self._transport, self._outputs = arrangement, transport, outputs

    def playing(self, now: float) -> Selection:
        return self._arrangement.selection_at(self._transport.playhead(now))

    def line(self, wait: Wait | None, now: float) -> int:
        """The tick that a change asked for now counts from. `late_ms` may put it just behind."""
        transport, playing = self._transport, self.playing(now)
        if not wait:
            return transport.playhead(now)
        if not transport.rolling:
            return self._arrangement.next_line(transport.tick, wait)
        heard = transport.heard_tick(now - playing.performance.control.late - transport.slack)
        earliest = max(ceil(round(heard, 3)), transport.pass_start, playing.start)
        return self._arrangement.next_line(earliest, wait)

    def free_line(self, wait: Wait, now: float) -> int:
        """The first that no output has reached, for a change that needs its ports set up."""
        if not self._transport.rolling:
            return self.line(wait, now)
        self._outputs.revise(now)
        return self._arrangement.next_line(self._outputs.cursor, wait)

    def make(
        self, subject: Hashable, change: Change, line: int | None, now: float, lasts: bool = False
    ) -> None:
        """At that line or, with none, at once. It replaces one of that subject that is waiting.

        One that `lasts` is not undone by a scene that was asked for before it.
        """
        arrangement, tick = self._arrangement, self._transport.playhead(now)
        if not self._transport.rolling:
            arrangement.settle()
            line = None
        else:
            self._outputs.revise(now)
        if subject is not None:
            arrangement.cancel(subject, tick)
        if line is None:
            arrangement.change(tick, change, subject if lasts else None)
        else:
            arrangement.cue(line, subject, change)
        self._outputs.sync_routes(now)
        self._outputs.refresh(line)
        self.count += 1

    def cancel(self, subject: Hashable, now: float) -> bool:
        """Returns whether anything of that subject was waiting."""
        if waiting := subject in self._arrangement.waiting(self._transport.playhead(now)):
            self.make(subject, lambda selection: selection, None, now)
        return waiting
