"""The rules of live control, pulse by pulse. It shares no code with the engine.

A piece is a table. Every voice has four steps in a bar, each on a pulse, and everything else
happens between two pulses.
"""

from dataclasses import dataclass

PULSE, STEP, BEAT, BAR = 40, 240, 480, 960  # in 2/8
VOICES = ("a", "b")


@dataclass
class Waiting:
    kind: str
    what: object
    wait: object
    line: int = 0
    for_next_piece: bool = False
    then: tuple = ()

    @property
    def subject(self):
        if self.kind in ("fire", "hold"):
            return self.kind, self.what
        if self.kind == "set":
            return self.kind, self.what[0], *self.what[1]
        return self.kind

    @property
    def is_of_the_piece(self):
        return self.kind not in ("piece", "reload", "stop") and self.what != ()


class Model:
    def __init__(self, pieces):
        self.pieces, self.number = pieces, 0
        self.tick, self.state = 0, "stopped"
        self.cues, self.layers, self.notes = [], [], []
        self.recording = self.left_at = None
        self._begin(0, 0)

    @property
    def piece(self):
        return self.pieces[self.number]

    def _begin(self, number, origin):
        self.number, self.origin = number, origin
        self.scene, self.song_since, self.knobs, self.solo = None, 0, {}, set()
        self.layers = [each for each in self.layers if each[1] is None]  # those that are held

    def _line(self, wait):
        size = BEAT if wait == "beat" else BAR * (1 if wait == "bar" else wait)
        return self.origin + -(-max(self.tick - self.origin, 0) // size) * size

    def section(self, tick):
        song = self.piece["song"]
        return self.scene or song[min(max(tick - self.origin, 0) // BAR, len(song) - 1)]

    def _scene(self, tick):
        held = [name for name, _ in self.layers if name in self.piece["scenes"]]
        return held[-1] if held else self.section(tick)

    def _fills(self, tick):
        on = (name for name, span in self.layers if span is None or span[0] <= tick < span[1])
        return [self.piece["fills"][name] for name in on if name in self.piece["fills"]]

    def _written(self, voice, scene):
        return self.piece["voices"][voice] | self.piece["scenes"][scene].get(voice, {})

    def keys(self, voice, tick):
        keys, knobs = self._written(voice, self._scene(tick)), dict(self.knobs.get(voice, {}))
        for fill in self._fills(tick):
            keys |= (own := fill["voices"].get(voice, {}))
            if fill["over_knobs"]:
                knobs = {key: value for key, value in knobs.items() if key not in own}
        return keys | knobs

    def _clear_knobs(self, is_cleared):
        self.knobs = {
            voice: {key: value for key, value in keys.items() if not is_cleared(voice, key)}
            for voice, keys in self.knobs.items()
        }

    def _apply(self, kind, what, tick):
        if kind != "hold" and not self.has(kind, what):
            self.song_since = tick if kind == "scene" else self.song_since
            return
        if kind == "scene":
            scenes = [self.piece["scenes"].get(name, {}) for name in (what, self.section(tick - 1))]
            muted = {voice for voice, keys in self.knobs.items() if keys.get("mute")}
            self._clear_knobs(
                lambda voice, key: (
                    (key != "mute" or voice not in muted)
                    and any(key in s.get(voice, {}) for s in scenes)
                )
            )
            self.scene, self.song_since = None if what == "song" else what, tick
        elif kind == "piece":
            self._begin(what, tick if self.state == "playing" else self._line("bar"))
            self.cues = [cue for cue in self.cues if cue.for_next_piece or not cue.is_of_the_piece]
            for cue in self.cues:
                cue.for_next_piece, cue.then = False, ()
        elif kind == "reload":
            self._reload(what, tick)
        elif kind == "set" and "mute" in what[1]:
            self._mute(what[0], what[1]["mute"], tick)
        elif kind in ("set", "record"):
            self._set(*what, tick)
        elif kind == "solo":
            self.solo = set(what)
        elif kind == "hold":
            self.layers = [*(each for each in self.layers if each != (what, None)), (what, None)]
        elif kind == "fire":
            self.layers = [each for each in self.layers if each[0] != what or each[1] is None]
            since = max(tick, self.origin)
            self.layers.append((what, (since, since + BAR * self.piece["fills"][what]["bars"])))

    def _mute(self, voice, is_muted, tick):
        """No scene that can be held here mutes a voice, and no fill does."""
        own, below = (
            dict(self.knobs.get(voice, {})),
            self._written(voice, self._scene(tick))["mute"],
        )
        before = own.pop("mute", None)
        is_undone = before is (not is_muted) and (below or not is_muted)
        if not is_undone and (is_muted or below or before is False):
            own["mute"] = is_muted
        self.knobs[voice] = own

    def _set(self, voice, keys, tick):
        self.knobs[voice] = own = self.knobs.get(voice, {}) | keys
        is_plain = not self._fills(tick) and all(span for _, span in self.layers)
        if is_plain and keys.items() <= self._written(voice, self._scene(tick)).items():
            for key in keys if len(keys) == 1 else ():
                del own[key]

    def _reload(self, pieces, tick):
        old, self.pieces = self.piece, pieces
        self._clear_knobs(lambda v, key: old["voices"][v][key] != self.piece["voices"][v][key])
        self.scene = self.scene if self.scene in self.piece["scenes"] else None
        self.song_since = tick
        self.cues = [c for c in self.cues if c.for_next_piece or self.has(c.kind, c.what)]

    def has(self, kind, what):
        scenes, fills = self.piece["scenes"], self.piece["fills"]
        names = {"scene": [*scenes, "song"], "fire": fills, "hold": [*scenes, *fills]}
        return kind not in names or what in names[kind]

    def _come(self, until):
        """Returns whether a stop came."""
        while due := [c for c in self.cues if c.line <= until and not c.for_next_piece]:
            cue = min(due, key=lambda each: each.line)
            self.cues = [each for each in self.cues if each is not cue]
            if cue.kind == "stop":
                return True
            cue_line = max(cue.line, self.tick)
            for kind, what in ((cue.kind, cue.what), *cue.then):
                self._apply(kind, what, cue_line)
        return False

    def _copy(self):
        other = object.__new__(Model)
        other.__dict__ = self.__dict__ | {"knobs": dict(self.knobs), "layers": list(self.layers)}
        other.cues = [Waiting(**vars(cue)) for cue in self.cues]
        return other

    def chosen(self, wait):
        """Itself, with all that has been asked for up to that line."""
        other = self._copy()
        if wait and self.state == "playing":
            other.cues = [cue for cue in other.cues if cue.kind != "stop"]
            while due := [
                c.line for c in other.cues if c.line <= self._line(wait) and not c.for_next_piece
            ]:
                other.tick = max(min(due), other.tick)
                other._come(other.tick)
            other.tick = self._line(wait)
        elif self.state == "playing":
            other.tick -= PULSE // 2
        return other

    def _end(self):
        if self.scene or any(cue.kind in ("scene", "piece") for cue in self.cues):
            return None
        bars = max(len(self.piece["song"]), -((self.origin - self.song_since) // BAR))
        return self.origin + bars * BAR

    def pulse(self):
        if is_first := self.state == "armed":
            self.state = "playing"
            if self.left_at is not None and self.tick < self.left_at:
                for cue in self.cues:
                    cue.line = self.tick
        self.left_at = None
        if self.state == "playing" and self._reach():
            for voice in VOICES if self.tick >= self.origin else ():
                keys, is_heard = self.keys(voice, self.tick), voice in (self.solo or VOICES)
                if (self.tick - self.origin) % STEP == 0 and is_heard and not keys["mute"]:
                    self.notes.append((self.tick, voice, keys["notes"], keys["velocity"]))
            self.tick += PULSE
        elif is_first:  # it has stopped by itself, with no break in the pulses so far
            self.left_at = self.tick

    def _reach(self):
        """Returns whether it plays on. If not, what was to come on this line still waits."""
        while (end := self._end()) is not None and end < self.tick:
            if self.number + 1 == len(self.pieces):
                self.state = "stopped"
                self.tick += PULSE
                return False
            self._apply("piece", self.number + 1, end)
        before = self._copy()
        stops = self._come(self.tick)
        if not stops and self._end() == self.tick:
            stops = self.number + 1 == len(self.pieces)
            if not stops:
                self._apply("piece", self.number + 1, self.tick)
        if stops:
            self.__dict__ = before.__dict__
            self.cues = [c for c in self.cues if c.kind != "stop" or c.line > self.tick]
            self.state = "stopped"
        return not stops

    def waiting(self, subject):
        return next((cue for cue in self.cues if cue.subject == subject), None)

    def call_off(self, subject):
        self.cues = [cue for cue in self.cues if cue.subject != subject]
        if subject == "piece":
            self.cues = [cue for cue in self.cues if not cue.for_next_piece]

    def change_mind(self, subject):
        self.call_off(subject)
        if subject == "piece":  # a mute or a solo never held the ending off
            self.song_since = max(self.song_since, self.tick)

    def ask(self, kind, what, wait):
        cue = Waiting(kind, what, wait, self._line(wait or "beat"))
        self.call_off(cue.subject)
        if wait and self.state == "playing":
            piece = self.waiting("piece")
            cue.for_next_piece = bool(piece and piece.line <= cue.line and cue.is_of_the_piece)
            self.cues.append(cue)
            return
        self._apply(kind, what, self.chosen(None).tick)
        for each in self.cues if kind in ("set", "record") else ():
            if each.kind in ("scene", "reload") and not each.for_next_piece:
                each.then += ((kind, what),)

    def let_go(self, name):
        self.call_off(("hold", name))
        self.layers = [each for each in self.layers if each != (name, None)]

    def stop(self):
        self.left_at = self.tick if self.state == "playing" else self.left_at
        self.state = "stopped"

    def resume(self):
        self.state = "armed" if self.state == "stopped" else self.state
        self._reload_if_armed()

    def _reload_if_armed(self):
        if self.state == "armed" and (cue := self.waiting("reload")):
            self.ask("reload", cue.what, None)

    def locate(self, tick, is_start=False, wraps=False):
        was_playing = self.state == "playing"
        unplayed = [n for n, s in self.layers if s and s[0] >= self.tick and not was_playing]
        self.layers = [each for each in self.layers if each[1] is None]
        if was_playing:
            self.left_at, self.state = self.tick, "armed"
        self.origin = self.origin if tick >= self.origin else 0
        self.tick, self.song_since = tick, 0
        for name in (name for name in unplayed if name in self.piece["fills"]):
            self._apply("fire", name, tick)
        if is_start:
            self.state = "armed"
            self.cues = [cue for cue in self.cues if cue.kind != "stop" or wraps]
        for cue in self.cues:
            cue.line = tick if wraps or is_start else self._line(cue.wait)
        self._reload_if_armed()
