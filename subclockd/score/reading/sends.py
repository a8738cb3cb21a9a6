"""What scenes send to the rack: programs and controllers, once for each entry into the scene.

They go a sixteenth before the scene's line, so that the synth has changed its sound by then, but
after the old scene's last note-on on their channel. An output's `send_ahead` waits for nothing.
"""

from typing import NamedTuple

from subclockd.score.events import NEVER, IfChanged, chooses_a_sound
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.route import Route
from subclockd.score.voices.strikes import strikes
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_AHEAD = TICKS_PER_QUARTER // 4


class _Entry(NamedTuple):
    what: tuple[object, ...]  # the piece, the scene and its messages
    when: tuple[int, int]


class _Look(NamedTuple):
    entry: _Entry
    messages: list[bytes]
    end: int
    is_of_the_song: bool


class SendState(NamedTuple):
    next_tick: int = 0
    entry: _Entry | None = None
    located: bool = True  # After a locate, another entry into the same scene sends nothing.
    unsent: tuple[bytes, ...] = ()  # that entry's messages that have yet to be sent
    sent: tuple[bytes, ...] = ()
    line: int = 0  # the tick at which that entry begins, if its messages go ahead of it


class Sends:
    """Reads the scenes' sends for one output. To undo a `take`, put its `state` back."""

    def __init__(self, arrangement: Arrangement, route: Route) -> None:
        self.state = SendState()
        self.until = NEVER  # No scene that begins from here on is prepared for.
        self._arrangement, self._route = arrangement, route

    def locate(self, tick: int, resumes: bool = False) -> None:
        """A jump undoes what the next scene has sent ahead of its line, and a pause does not."""
        entry = self.state.entry
        if entry and not resumes and tick != NEVER and self._look(tick).entry.what != entry.what:
            self.state = SendState()
        self.state = self.state._replace(next_tick=tick, located=True)

    def refresh(self, tick: int) -> None:
        self.state = self.state._replace(next_tick=min(self.state.next_tick, tick))

    def forget(self, tick: int) -> None:
        """Send everything again, because the device has lost what it was sent."""
        self.state = SendState(tick)

    def take(self, tick: int) -> list[bytes]:
        before, notice = self.state, self._notice()
        ahead = _AHEAD if notice is None else notice
        look = self._look(min(tick + ahead, self.until - 1))
        is_known = before.entry is not None and before.entry.what == look.entry.what
        is_here = before.located and not is_known and bool(self._look(tick).messages)
        if is_here:
            look = self._look(tick)  # What plays from this place needs its sound first.
            is_known = before.entry is not None and before.entry.what == look.entry.what
        is_news = not (is_known if before.located else before.entry == look.entry)
        unsent = look.messages if is_news else before.unsent
        if is_news and is_known and look.is_of_the_song:  # The scene follows itself.
            unsent = [IfChanged(data) if chooses_a_sound(data) else data for data in unsent]
        busy = (
            self._busy_until(tick, look.entry) if unsent and notice is None and not is_here else {}
        )
        later = tuple(data for data in unsent if data[0] & 0x0F in busy)
        following = NEVER if look.end >= self.until else max(look.end - ahead, tick + 1)
        next_tick = min([following, *(busy[data[0] & 0x0F] for data in later)])
        due = [data for data in unsent if data[0] & 0x0F not in busy]
        sent, line = (*before.sent, *due), before.line
        if is_news or before.located:
            here = self._look(tick)
            line = 0 if here.entry == look.entry else here.end
            sent = tuple(due) if is_news else sent
        self.state = SendState(next_tick, look.entry, False, later, sent, line)
        return due

    def _notice(self) -> int | None:
        pieces = (each.performance for each in reversed(self._arrangement.live_states))
        outputs = (output for piece in pieces for output in piece.outputs.values())
        return next((output.send_ahead for output in outputs if output.route == self._route), None)

    def _look(self, tick: int) -> _Look:
        live_state, section = self._arrangement.section_at(tick)
        performance, held = live_state.performance, live_state.scene_at(tick)
        scene = held if held.sends else performance.scenes[section.scene]
        messages = [data for route, data in scene.sends if route == self._route]
        when = (live_state.origin, section.first_bar) if scene.name == section.scene else (-1, 0)
        entry = _Entry((performance.piece, scene.name, messages), when)
        return _Look(entry, messages, section.end, live_state.follows_the_song)

    def _busy_until(self, tick: int, entry: _Entry) -> dict[int, int]:
        """Return for each channel the tick after its last note-on that comes before a scene's
        entry.
        """
        busy: dict[int, int] = {}
        now, limit = tick, tick + _AHEAD
        # A note may be written before it sounds.
        tick = max(tick - self._arrangement.feel_reach, 0)
        while tick < limit and self._look(tick).entry != entry:
            span = self._arrangement.span_at(tick)
            end, outputs = min(span.end, limit), span.performance.outputs
            for voice in span.audible():
                if outputs[voice.output].route.socket == self._route.socket:
                    for strike in strikes(voice, max(tick - span.origin, 0), end - span.origin):
                        for note in strike.notes if span.origin + strike.tick >= now else ():
                            after = span.origin + strike.tick + 1
                            busy[note.channel] = max(busy.get(note.channel, 0), after)
            tick = end
        return busy
