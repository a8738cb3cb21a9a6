"""The one place that puts a synth's controllers, bend, programs and parameters right.

`settings_at` says what each should hold. This class knows when one may be wrong: after a jump or
a pause, and when a fill, a held scene or a knob has ended. The port leaves out what is right.
"""

from collections.abc import Iterable, Set

from subclockd.engine.outputs.sounding import Sounding, Undo
from subclockd.score.events import (
    BANK_SELECT,
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    FINE,
    NEVER,
    PROGRAM_CHANGE,
    Chased,
    Control,
    Cut,
    Moved,
    at_rest,
    chooses_a_sound,
    is_held,
    setting_of,
)
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.parameters import DATA_ENTRY, Parameters
from subclockd.score.reading.passages import Passage
from subclockd.score.reading.reader import TickEvents
from subclockd.score.reading.sends import Sends
from subclockd.score.reading.settings import Setting, Settings, key_of, moved_in, settings_at
from subclockd.score.route import Output, Route

_ALWAYS = -NEVER
_NONE = frozenset[bytes]()


class Restorer:
    def __init__(
        self, arrangement: Arrangement, route: Route, sends: Sends, sounding: Sounding
    ) -> None:
        # By the tick from which it is due, a look at all that has been set since some other tick.
        self.looks: dict[int, int] = {}
        self._arrangement, self._route = arrangement, route
        self._sends, self._sounding = sends, sounding
        self._moved: dict[str, Moved] = {}
        # What each knob has sent as it was turned, by its voice and its controller's number.
        self._turned: dict[tuple[str, int], frozenset[bytes]] = {}
        self._changed_at = -1  # the tick of the last live change
        self._seen_version = -1

    def locate(self, tick: int, paused_at: int | None = None) -> None:
        """After a pause in which nothing was changed, only what was skipped can be wrong."""
        since = _ALWAYS if paused_at is None or self._changed_at >= paused_at else paused_at
        self.looks = {tick: min([since, *self.looks.values()])}

    def look_again(self, tick: int) -> None:
        self.looks[tick] = _ALWAYS

    def refresh(self, tick: int) -> None:
        self._changed_at = tick
        if self._turned:
            self.looks.setdefault(tick, NEVER)

    def note_turned(self, voice: str, control: bytes) -> None:
        key = voice, control[1]
        self._turned[key] = self._turned.get(key, _NONE) | {control[:2]}

    def at(self, tick: int, reading: TickEvents, undo: Undo) -> list[Control]:
        """Return what has to go ahead of a tick's events."""
        due, written, since = set[bytes](), tick, NEVER
        for *_, events, at in reading.entries:
            if type(cut := events[0]) is Cut:
                due |= cut.stale
                due |= _NONE if cut.moved is None else self._move(cut.voice, cut.moved, undo)
                written = max(written, at)
        for each in [each for each in self.looks if each <= tick]:
            undo.append((self.looks, each, self.looks[each]))
            since = min(since, self.looks.pop(each))
            due |= self._ended_knobs(tick, undo)
        if not due and (since == NEVER or self._has_nothing_to_set(tick)):
            return []
        here = Passage.around(self._arrangement, written, has_jumped=since == _ALWAYS)
        if not (output := self._output(here)):
            return []
        if since != NEVER:
            due |= self._follow(moved_in(here.span, self._route), undo)
        found = self._wanted(here, output, tick, due, since)
        for event in reading.events:
            if type(event) is Control:  # It is about to be set anyway.
                found.pop(key_of(setting_of(event.data), event.voice, output), None)
        return self._controls(found, output)

    def while_stopped(self, tick: int) -> list[Control]:
        """Return what goes back at once, for a fill or a knob that has ended while stopped."""
        version, self._seen_version = self._seen_version, self._arrangement.version
        if version == self._seen_version or not (self._turned or any(self._moved.values())):
            return []
        here = Passage.around(self._arrangement, tick)
        still = moved_in(here.span, self._route)
        kept = {name: each & still.get(name, frozenset()) for name, each in self._moved.items()}
        due = self._follow(kept, []) | self._ended_knobs(tick, [])
        if not due or not (output := self._output(here)):
            return []
        return self._controls(_unheld(self._wanted(here, output, tick, due, NEVER), output), output)

    def after_a_wrap(self, start: int) -> list[Control]:
        """Return what must go ahead of any note that leaves before a loop has wrapped."""
        here = Passage.around(self._arrangement.after_a_wrap(start), start, has_jumped=True)
        if not (output := self._output(here)):
            return []
        found = self._wanted(here, output, start, _NONE, _ALWAYS)
        return self._controls({k: e for k, e in found.items() if not _is_pedal(k, output)}, output)

    def in_place_of(self, sends: list[bytes], tick: int) -> list[Control]:
        """Return a scene's sends, with the values that its voices would have replaced by a tick."""
        here = Passage.around(self._arrangement, tick)
        if self._sends.state.line > tick or not (output := self._output(here)):
            return [Control(None, data) for data in sends]
        found = settings_at(here, output, tick, set(map(setting_of, sends)))
        later = _unheld({key: each for key, each in found.items() if each.voice}, output)
        kept = [Control(None, data) for data in sends if setting_of(data) not in later]
        return kept + self._controls(later, output)

    def _has_nothing_to_set(self, tick: int) -> bool:
        span = self._arrangement.span_at(tick)
        return not (self._sounding.ever_set or span.changed_by or span.performance.sets_anything)

    def _output(self, here: Passage) -> Output | None:
        output = here.span.performance.outputs.get(self._route.name)
        return output if output and output.route == self._route else None

    def _move(self, voice: str, moved: Moved, undo: Undo) -> set[bytes]:
        """Note what a voice moves now, and return the settings on which something has ended."""
        undo.append((self._moved, voice, before := self._moved.get(voice, frozenset())))
        causes = {cause for _, cause in moved}
        self._moved[voice] = moved.union(each for each in before if each[1] in causes)
        return {setting for setting, _ in before - moved if setting}

    def _follow(self, moved: dict[str, Moved], undo: Undo) -> set[bytes]:
        ended = (self._move(n, moved.get(n, frozenset()), undo) for n in {*self._moved, *moved})
        return set[bytes]().union(*ended)

    def _ended_knobs(self, tick: int, undo: Undo) -> set[bytes]:
        by_hand, ended = self._arrangement.live_state_at(tick).by_hand, set[bytes]()
        for (voice, number), settings in list(self._turned.items()):
            if f"cc.{number}" not in {
                *by_hand.tweaks.get(voice, ()),
                *by_hand.added.get(voice, ()),
            }:
                undo.append((self._turned, (voice, number), self._turned.pop((voice, number))))
                ended |= settings
        return ended

    def _wanted(
        self, here: Passage, output: Output, tick: int, due: Set[bytes], since: int
    ) -> Settings:
        """Return what is `due`, and all that this output has set `since` a tick."""
        due = _with_their_pairs(due, output)
        found = settings_at(here, output, tick, due if since == NEVER else None)
        unset = self._sounding.ever_set if since == _ALWAYS else due & self._sounding.ever_set
        unset = unset - {key[:2] for key in found}
        wanted = {
            key: each
            for key, each in found.items()
            if key[:2] in due
            or (
                each.route == self._route
                and (each.tick >= since or is_held(key, output.pedals))
                and not self._is_in_place(key, each, here, output)
            )
        }
        halves = (_other_half(key, away) for key in list(wanted) for away in (FINE, -FINE))
        wanted |= {key: found[key] for key in halves if key in found}
        wanted |= self._fallbacks(here, output, unset)
        if self._sends.state.line > tick:  # The next scene has sent these ahead of its line.
            ahead = self._as_settings(self._sends.state.sent, output, tick)
            wanted |= {key: each for key, each in ahead.items() if key in wanted}
        return wanted

    def _is_in_place(self, key: bytes, setting: Setting, here: Passage, output: Output) -> bool:
        """Whether a scene's RPN or NRPN has gone, and no voice can have changed it."""
        is_sent = setting.voice is None and set(setting.messages) <= set(self._sends.state.sent)
        is_a_parameter = len(key) > 2 and not _is_pedal(key, output)
        return is_sent and is_a_parameter and key[:2] not in here.span.performance.set_by_voices

    def _fallbacks(self, here: Passage, output: Output, unset: Set[bytes]) -> Settings:
        """Return values for what has been sent, though playing through would not have set it."""
        sends = here.span.performance.scenes[BASE_SCENE].sends
        messages = [data for route, data in sends if route.socket == self._route.socket]
        rests = []
        for setting in sorted(unset):
            if is_held(setting, output.pedals) or setting[0] & 0xF0 == CHANNEL_PRESSURE:
                rests.append(at_rest(setting))
            elif setting[1:] and (value := output.at_rest.get(setting[1])) is not None:
                rests.append(self._sounding.from_thru.get(setting, bytes((*setting, value))))
        found = self._as_settings([*rests, *messages], output, -1)
        return {key: each for key, each in found.items() if key[:2] in unset}

    def _as_settings(self, messages: Iterable[bytes], output: Output, tick: int) -> Settings:
        wholes = map(Parameters(output.named).whole, messages)
        return {
            key_of(setting, None, output): Setting(tick, order, self._route, None, whole)
            for order, (setting, whole) in enumerate(wholes)
            if setting
        }

    def _controls(self, found: Settings, output: Output) -> list[Control]:
        """Put the settings in order: a bank, its program, and the rest as they were set."""

        def order(key: bytes) -> tuple[object, ...]:
            if chooses_a_sound(key, output.named):
                return 0, key[0] & 0x0F, key
            coarse = found.get(_other_half(key, -FINE))
            return (
                1,
                *(coarse if coarse and _go_together(coarse, found[key]) else found[key])[:2],
                key,
            )

        controls, address = [], tuple[bytes, ...]()
        for key in sorted(found, key=order):
            each, fine = found[key], found.get(_other_half(key, FINE))
            messages, voice = each.messages, each.voice if each.route == self._route else None
            if _is_pedal(key, output):
                messages = messages * (each.route == self._route and not _is_overtaken(key, found))
            elif len(key) > 2:  # An address need not go twice running.
                own = tuple(data for data in messages if data[1] not in DATA_ENTRY)
                messages, address = messages[len(own) * (own == address) :], own
            # A coarse half that came later has zeroed the fine one, and must do so again.
            zeroes = fine and fine[:2] < each[:2] and not _go_together(each, fine)
            kind = bytes if zeroes and not chooses_a_sound(key, output.named) else Chased
            controls += [Control(voice, kind(data)) for data in messages]
        return controls


def _go_together(coarse: Setting, fine: Setting) -> bool:
    return (coarse.tick, coarse.voice) == (fine.tick, fine.voice)


def _is_pedal(key: bytes, output: Output) -> bool:
    return key[0] & 0xF0 == CONTROL_CHANGE and key[1] in output.pedals


def _is_overtaken(key: bytes, found: Settings) -> bool:
    """Whether it is a scene's pedal, which a voice has moved since."""
    later = (k for k, each in found.items() if each[:2] > found[key][:2] and len(k) > 3)
    return len(key) == 3 and any(each[:2] == key[:2] for each in later)


def _unheld(found: Settings, output: Output) -> Settings:
    return {key: each for key, each in found.items() if not is_held(key, output.pedals)}


def _other_half(key: bytes, away: int) -> bytes:
    """Return the key of a controller's fine half or its coarse half, or nothing."""
    is_a_half = len(key) == 2 and 0 <= min(key[1], key[1] + away) < FINE
    return bytes((key[0], key[1] + away)) if is_a_half else b""


def _with_their_pairs(due: Set[bytes], output: Output) -> set[bytes]:
    whole = {*due, *filter(None, (_other_half(key, FINE) for key in due))}
    for channel in {key[0] & 0x0F for key in due if chooses_a_sound(key, output.named)}:
        banks = (bytes((CONTROL_CHANGE | channel, n)) for n in BANK_SELECT if n not in output.named)
        whole |= {bytes((PROGRAM_CHANGE | channel,)), *banks}
    return whole
