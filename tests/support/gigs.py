"""Random gigs, played by the engine and by the model of the rules."""

import random
from functools import cache
from itertools import product

from subclockd.files.performance.writing import scene_text, toml_value
from subclockd.offline.replay import Replay
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position
from tests.support.music import assert_silent, is_on, load, play
from tests.support.stage_model import PULSE, STEP, VOICES, Model

PERIOD, PULSES, ECHO_DELAY = 1 / 48, 240, 0.002
PADS, KEYS = 0x9F, 0x92
_WAITS = (None, "beat", "bar", 2)
_MAY_WAIT = [
    *(("scene", name) for name in ("base", "x", "y", "song")),
    *(("piece", number) for number in (1, 2, 3)),
    *(("hold", name) for name in ("f", "g", "x")),
    *(("fire", name) for name in ("f", "g")),
    *(("toggle", names) for names in (["a.mute"], ["b.mute"], ["a.mute", "b.mute"])),
    ("toggle", ["outputs.o.clock"]),
    *(("solo", [name]) for name in VOICES),
    *(("set", target) for target in ("a.velocity", "b.notes")),
    *(("action", f"{way}-{what}") for way in ("next", "previous") for what in ("scene", "piece")),
    ("action", "stop"),
    ("record", "b"),
]
JOBS = [(*job, wait) for job, wait in product(_MAY_WAIT, _WAITS)]
JOBS += [("action", name, None) for name in ("start", "panic", "tap", "save")]


def _piece(number, version):
    """The last lacks a fill. An edit changes notes, and takes a scene and a fill from the first."""
    low = 30 * number + 10
    plain = {"velocity": 96, "mute": False}
    piece = {
        "voices": {"a": plain | {"notes": low}, "b": plain | {"notes": low + 10 + version}},
        "scenes": {
            "base": {},
            "x": {"a": {"notes": low + 1, "velocity": 50}},
            "y": {"b": {"notes": low + 13}, "a": {"mute": True}},
        },
        "fills": {
            "f": {"bars": 1, "over_knobs": False, "voices": {"a": {"notes": low + 5}}},
            "g": {"bars": 2, "over_knobs": True, "voices": {"b": {"notes": low + 15}}},
        },
        "song": [["base", "base", "x"], ["x", "base"], ["base"] * 4][number],
    }
    if number == 2:
        del piece["fills"]["f"]
    if number == 0 and version:
        del piece["scenes"]["y"], piece["fills"]["g"]
    return piece


def _text(piece):
    voices = {
        name: keys | {"steps": 4, "accent": 0, "channel": number}
        for number, (name, keys) in enumerate(piece["voices"].items(), start=1)
    }
    song = [{"scene": name, "bars": 1} for name in piece["song"]]
    table = {"ending": "next-piece", "meter": {"time": "2/8"}, "song": song, "voices": voices}
    lines = [f"{key} = {toml_value(value)}" for key, value in table.items()]
    lines.append(f"fills = {toml_value(piece['fills'])}")
    scenes = piece["scenes"].items()
    return "\n".join([*lines, *(f"[scenes.{n}]\nvoices = {toml_value(v)}" for n, v in scenes), ""])


@cache
def _set(version):
    """As the model has it, and as the engine does."""
    pieces = [_piece(number, version) for number in range(3)]
    mappings = [
        {"cc" if key == "set" else "note": number, key: what}
        | ({"wait": wait} if wait else {})
        | ({"light": [0, 127]} if number % 5 == 0 and key != "set" else {})
        for number, (key, what, wait) in enumerate(JOBS)
    ]
    text = 'setlist = ["0.toml", "1.toml", "2.toml"]\n[outputs.o]\nclock = true\n'
    text += "[keyboard]\nchannel = 3\n[control]\nchannel = 16\n"
    files = {f"{number}_toml": _text(piece).encode() for number, piece in enumerate(pieces)}
    return pieces, load(f"{text}map = {toml_value(mappings)}", **files)


class Gig:
    def __init__(self, seed):
        self.dice, self.echoes, self.version = random.Random(seed), seed % 2, 0
        self.model, self.replay = Model(_set(0)[0]), Replay(LiveState(0, _set(0)[1]))
        self.sent, self.log, self.down, self._heard = [], [], {}, 0
        self.jobs = self.dice.sample(range(len(JOBS)), self.dice.choice([6, 20, len(JOBS)]))

    def play(self):
        self.sent += self.replay.wait_until(-0.2)  # its lights show whether the device echoes
        self._send(START, 0.1 * PERIOD)
        self.model.locate(0, is_start=True)
        for pulse in range(1, PULSES + 1):
            self._send(CLOCK, pulse * PERIOD)
            self.model.pulse()
            if self.dice.random() < (0.14 if self.model.state == "playing" else 0.5):
                self._act((pulse + 0.5) * PERIOD)
        now = (PULSES + 0.9) * PERIOD
        for number in list(self.down):
            self._release(number, now)
        self._send(STOP, now)
        self._wait(now + 0.1)
        return self

    def _wait(self, until):
        while True:
            lights = [m for m in self.sent[self._heard :] if m.route.name == "feedback"]
            self._heard = len(self.sent)
            for light in lights if self.echoes else ():
                self.sent += self.replay.wait_until(min(light.seconds + ECHO_DELAY, until))
                self.replay.receive(light.data)
            self.sent += self.replay.wait_until(min(self.replay.now + 0.011, until))
            if self.replay.now >= until:
                return

    def _send(self, data, now):
        self._wait(now)
        self.replay.receive(data)

    def _act(self, now):
        model, dice = self.model, self.dice
        weights = [
            10,
            3 * bool(self.down),
            1,
            1 if model.state == "playing" else 12,
            0.4,
            1,
            0.7,
            0.7,
        ]
        acts = ["press", "release", "stop", "continue", "start", "locate", "wrap", "reload"]
        act = dice.choices(acts, weights)[0]
        place = STEP * dice.choice([dice.randrange(24), 4 * dice.randrange(6)])
        self.log.append((model.tick, model.state, act, place))
        if act == "press":
            self._press(dice.choice([n for n in self.jobs if n not in self.down] or [-1]), now)
        elif act == "release":
            self._release(dice.choice(list(self.down)), now)
        elif act == "start":
            self._start()
            self._send(START, now)
        elif act == "reload":
            self.version = 1 - self.version
            self._wait(now)
            self.replay.engine.changes.load(_set(self.version)[1], True, now)
            self.replay.advance()
            model.ask("reload", _set(self.version)[0], "bar")
        for part in ("stop", "locate", "continue") if act == "wrap" else (act,):
            if part == "stop":
                self._send(STOP, now)
                model.stop()
            elif part == "continue":
                self._send(CONTINUE, now)
                model.resume()
            elif part == "locate":
                self._send(song_position(place // STEP), now)
                model.locate(place, wraps=model.state == "playing" and place < model.tick)

    def _start(self):
        """A Start at the known end of a loop is a wrap. The follower says where that is."""
        model, loop_end = self.model, self.replay.engine.transport.loop_end
        model.locate(0, True, wraps=model.state == "playing" and loop_end == model.tick // PULSE)

    def _press(self, number, now):
        key, what, wait = JOBS[number]
        number, value = number % len(JOBS), self.dice.choice([7, 96, 127])
        self.log.append(JOBS[number])
        if what == "start":
            self._start()
        if key == "set":
            self._send(bytes((0xBF, number, value)), now)
            voice, name = what.split(".")
            value = 1 + round(126 * value / 127) if name == "velocity" else value
            self.model.ask("set", (voice, {name: value}), wait)
            return
        self._send(bytes((PADS, number, 127)), now)
        self.down[number] = self.model.has(key, what) and self._expect(key, what, wait)
        if key == "record":
            self._send(bytes((KEYS, 5, 77)), now)
            self._send(bytes((KEYS, 5, 0)), now)
        if key not in ("hold", "record"):
            self._release(number, now)
        if what == "save":
            self._check_saving()

    def _expect(self, key, what, wait):
        """Returns whether a pad that is held has begun something."""
        model = self.model
        does = what if key == "action" else key
        if does in ("scene", "fire", "piece") or "-" in does:
            wait = wait or "bar"
        chosen = model.chosen(wait)
        if not chosen.has(key, what):
            return False
        if does in ("scene", "fire") or (
            does == "hold" and [n for n, span in model.layers if not span][-1:] != [what]
        ):
            model.ask(does, what, wait)
        elif does == "stop":
            model.ask("stop", None, wait) if wait and model.state == "playing" else model.stop()
        elif does == "record" and model.recording is None:
            model.recording = model.number, wait or "bar"
        elif does == "toggle" and "clock" not in what[0]:
            self._toggle([each[0] for each in what], chosen, wait)
        elif does == "solo":
            cue = model.waiting("solo")
            if wait and cue and set(cue.what or model.solo) == set(what):
                model.change_mind("solo")
            else:
                model.ask("solo", () if chosen.solo == set(what) else tuple(what), wait)
        elif does.endswith("-scene"):
            scenes, cue = list(chosen.piece["scenes"]), model.waiting("scene")
            name = (
                cue.what if cue and cue.what in scenes else chosen.section(model.chosen(None).tick)
            )
            by = 1 if does == "next-scene" else -1
            model.ask("scene", scenes[(scenes.index(name) + by) % len(scenes)], wait)
        elif does.endswith("piece"):
            cue = model.waiting("piece")
            by = 1 if does == "next-piece" else -1
            number = what - 1 if key == "piece" else (cue.what if cue else model.number) + by
            if cue and number == model.number:
                model.change_mind("piece")
            elif 0 <= number < len(model.pieces):
                model.ask("piece", number, wait)
        return True

    def _toggle(self, voices, chosen, wait):
        model, subjects = self.model, [("set", voice, "mute") for voice in voices]
        if wait and all(map(model.waiting, subjects)):
            for subject in subjects:
                model.change_mind(subject)
            return
        any_sounds = not all(chosen.keys(voice, chosen.tick)["mute"] for voice in voices)
        for voice in voices:
            model.ask("set", (voice, {"mute": any_sounds}), wait)

    def _release(self, number, now):
        model, (key, what, _) = self.model, JOBS[number]
        self._send(bytes((PADS, number, 0)), now)
        self.log.append(("up", JOBS[number]))
        has_begun = self.down.pop(number)
        if not has_begun or any(JOBS[n][:2] == (key, what) and on for n, on in self.down.items()):
            return
        if key == "hold":
            model.let_go(what)
        elif key == "record":
            (piece, wait), model.recording = model.recording, None
            if piece == model.number == model.chosen(wait).number:
                model.ask("record", ("b", {"notes": 5, "velocity": 77}), wait)

    def _check_saving(self):
        live_state, tick = self.replay.engine.presses.saves.pop()
        text = _text(self.model.piece) + scene_text("saved", as_a_scene(live_state, tick))
        heard = {m.voice: tuple(m.data[1:]) for m in play(text, scene="saved") if is_on(m.data)}
        plain = self.model.chosen(None)
        plain.layers = [each for each in plain.layers if each[0] not in plain.piece["fills"]]
        keys = {voice: plain.keys(voice, plain.tick) for voice in plain.solo or VOICES}
        assert heard == {v: (k["notes"], k["velocity"]) for v, k in keys.items() if not k["mute"]}

    def check(self):
        music = [m for m in self.sent if m.route.name == "o"]
        notes = [(m.tick, m.voice, *m.data[1:]) for m in music if is_on(m.data)]
        assert notes == self.model.notes, self.log
        assert_silent([m for m in music if m.data[0] < 0xB0], strict=False)
        engine = self.replay.engine
        assert (engine.arrangement.current.held, engine.presses.recordings) == ([], {})
