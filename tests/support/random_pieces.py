"""Seeded pieces that mix all the keys, and seeded playing of them."""

from contextlib import suppress

from subclockd.errors import InputError
from subclockd.files.performance.writing import toml_value
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position
from tests.support.music import load
from tests.support.smf import note, scale, smf, track

# Its pedal and bend come to rest just past its four beats.
_PEDALLED = [(5, b"\xb0\x40\x7f"), (100, b"\xe0\0\x50"), (390, b"\xe0\0\x40"), (400, b"\xb0\x40\0")]
FILES = {
    "riff_mid": smf(track(*scale(5))),
    "long_mid": smf(track(*scale(7, 48), end=336)),
    "pedal_mid": smf(track(*scale(4), *note(300, 100, 50), *_PEDALLED)),
}


def _shape(dice, low, high):
    curve = dice.choice(["sine", "triangle", "ramp", "square", "random"])
    return (
        {"shape": curve, "range": [low, high]}
        | dice.choice([{}, {"bars": 2}])
        | ({"once": True} if curve != "random" and dice.random() < 0.3 else {})
    )


def some(dice, choices, share):
    return {key: dice.choice(each) for key, each in choices.items() if dice.random() < share}


def _step_keys(dice, share):
    cycle = dice.choice(
        [
            {},
            {"bars": 2},
            {"beats": 3},
            {"beats": "4/7"},
            {"beats": 1.5},
            {"rate": "1/16"},
            {"rate": "1/8t"},
        ]
    )
    rhythm = dice.choice(
        [{"pattern": "x.x_x"}, {"pattern": "x[xx.]_.x"}, {"pattern": "X-xx"}, {"hits": 3}, {}]
    )
    tune = dice.choice(
        [
            {"notes": [48, "C4 E4", 55]},
            {"degrees": [1, "3 5", 8, 0]},
            {"degrees": _shape(dice, 1, 8)},
        ]
    )
    choices = {
        "restart": [1, 2, 3, "scene", "fill", "key", "never"],
        "once": [True, False, False],
        "grid": [24, "exact", "exact"],
        "rotate": [1, -2],
        "offset": [2, {"every": 1, "by": 1}, {"every": 2, "by": -1}],
        "shift": [0.5, -0.25, 0.02],
        "swing": [58, 67],
        "nudge": [-30, [20, -15, 0], _shape(dice, -40, 40)],
        "groove": [60, {"shares": [27, 33, 40], "beats": 1}],
        "ratchet": [[1, 1, 3], _shape(dice, 1, 3)],
        "chance": [0.7, [1, 0.5], _shape(dice, 0.2, 1)],
        "when": ["1:2", ["always", "!2:3"]],
        "loop": [1, 2],
        "evolve": [0, 0.1, 0.5, 1],
        "direction": ["backward", "pendulum", "random"],
        "keys": ["root", "transpose"],
        "latch": [False],
        "key_range": [[48, 60]],
        "velocity": [[40, 110], _shape(dice, 30, 120)],
        "gate": [0.1, 1, [1.5, 0.5], _shape(dice, 0.2, 1.2)],
        "accent_note": [72],
        "lanes": ["step"],
        "fold": [["G3", "F#4"]],
        "transpose": [-12, 7],
        "cc": [{"74": _shape(dice, 0, 127)}, {"bend": [0, 0.5, -1]}, {"64": [127, 0, 0]}],
    }
    arpeggio = {"keys": "arpeggio", "octaves": 2, "direction": dice.choice(["played", "pendulum"])}
    keys = {"steps": dice.randint(3, 13)} | cycle | rhythm | some(dice, choices, share)
    return keys | (arpeggio if dice.random() < 0.15 else tune)


def _clip_keys(dice):
    choices = {"bars": [1, 2], "quantize": ["1/8t"], "restart": [1, 3, "scene"], "nudge": [-20]}
    choices |= {"keys": ["transpose"], "length": [3, 4], "once": [True], "accent": [20]}
    return {"clip": dice.choice(["riff.mid", "long.mid", "pedal.mid"])} | some(dice, choices, 0.2)


def piece(dice, share=0.2):
    """As a table. It may well have a mistake."""
    voices = {name: _step_keys(dice, share) for name in "abc"} | {"clip": _clip_keys(dice)}
    for keys in voices.values():
        keys |= {"channel": dice.randint(1, 2), "output": dice.choice("op")}
    sends = [{"program": 3, "bank": [0, 1]}, {"output": "p", "channel": 2, "cc": 7, "value": 90}]
    top = {
        "meter": [{"time": "3/4"}, {"time": "2+2+3/8", "changes": {"2": "2/4"}, "loop": 3}],
        "groove": [56],
        "progression": [
            [1, 4],
            {"degrees": [1, 6], "bars": 2},
            {"degrees": [1, 5, 4], "restart": "scene"},
        ],
        "ending": ["stop", "hold", "next-piece"],
    }
    new_music = {"notes": [[50, 52, 57]], "bars": [2], "once": [True], "mute": [True, False]}
    sections = [
        *dice.sample(["base", "x", "y"], 3),
        *dice.choices(["base", "x"], k=dice.randrange(2)),
    ]
    return {
        "key": "D minor",
        "meter": {"time": "2/4"},
        **some(dice, top, 0.35),
        "voices": voices,
        "scenes": {
            "x": {
                "program": 1,
                "bpm": 150,
                "send": sends,
                "voices": {"a": {"steps": 9} | some(dice, new_music, 0.3)},
            }
            | some(dice, {"progression": [[1, 5, 6]]}, 0.3),
            "y": {
                "program": 2,
                "key": dice.choice(["E major", "E F G# B"]),
                "voices": {"b": {"mute": True}, "clip": {"channel": 3}},
            },
        },
        "fills": {
            "f": {
                "voices": {
                    "a": {"steps": 12} | dice.choice([{}, {"restart": "fill"}, {"once": True}])
                }
            },
            "g": {"bars": 2, "voices": {"c": {"velocity": 20} | some(dice, new_music, 0.2)}}
            | some(dice, {"over_knobs": [True, False]}, 0.5),
        },
        "song": [{"scene": name, "bars": dice.randint(1, 3)} for name in sections],
    }


def _with_moving_time(table, dice):
    for keys in (table["voices"][name] for name in "abc"):
        lists = {
            "steps": [[4, 5, 7], [8, 9]],
            "accelerate": [4, "1/3", [2, 1, 0.5]],
            "hits": [[3, 1]],
            "bars": [[1, 2]],
            "beats": [[1, "5/3"]],
            "rate": [["1/8", "1/20", "3/16"]],
        }
        shares = {
            key: 0.7 if key in keys and key != "steps" else 0.25 * (key in ("steps", "accelerate"))
            for key in lists
        }
        keys |= {
            key: dice.choice(each) for key, each in lists.items() if dice.random() < shares[key]
        }
        if isinstance(keys.get("rate"), list) and dice.random() < 0.5:
            del keys["steps"]
    if dice.random() < 0.3:
        table["fills"]["f"]["beats"] = "7/5"


def _with_links(table, dice):
    voices = table["voices"]
    own = {"shift": [1, 2.5], "transpose": [7], "velocity": [50], "mute": [False], "hits": [2]}
    if dice.random() < 0.4:
        source = dice.choice("ab")
        voices["c"] = {"copy": source, "channel": 4} | some(dice, own | {"when": ["!a"]}, 0.3)
    if dice.random() < 0.4:
        voices["b"]["when"] = dice.choice(["a", "!a", "!clip", ["always", "a"]])


def valid_piece(dice, share=0.2, links=True):
    """One with no mistake, given outputs named o and p."""
    while True:
        table = piece(dice, share)
        if dice.random() < 0.6:
            _with_moving_time(table, dice)
        if links:
            _with_links(table, dice)
        with suppress(InputError):
            load(as_text(table | {"outputs": {"o": {}, "p": {}}}), **FILES)
            return table


def commented_text(table, dice):
    """The table with a heading for each voice, lists over several lines, and many comments."""
    lines = as_text({key: value for key, value in table.items() if key != "voices"}).splitlines()
    for name, keys in table["voices"].items():
        lines.append(f"[voices.{name}]")
        for key, value in keys.items():
            if isinstance(value, list) and dice.random() < 0.5:
                lines += [f"{key} = [", *(f"  {toml_value(each)}," for each in value), "]"]
            else:
                lines.append(f"{key} = {toml_value(value)}")
    return "".join(f"{line}  # {number}\n" for number, line in enumerate(lines))


_KNOBS = "a.steps a.evolve b.hits b.rotate b.gate c.nudge c.cc.74 c.transpose groove clock.bpm"
_PADS = [
    *({"scene": name} for name in ("base", "x", "y", "song")),
    *({"hold": name} for name in "fgx"),
    *({"fire": name} for name in "fg"),
    *({"toggle": name} for name in ("a.mute", ["b.mute", "clip.mute"], "outputs.o.clock")),
    *({"action": name} for name in ("next-piece", "previous-piece", "next-scene")),
    {"solo": "c"},
    {"record": "b", "steps": True},
]
_AT_ONCE = [{"action": name} for name in ("tap", "tap", "panic", "start", "stop")]


def rack(dice):
    """What a set list has."""
    output = {
        "latency_ms": [12, -20, 60],
        "cable": ["din"],
        "port": ["rack"],
        "transport": ["start", "none"],
        "swing": [60],
        "send_ahead": [0, 1],
    }
    outputs = {
        name: {"clock": dice.choice([True, True, "5:4"])} | some(dice, output, 0.4) for name in "op"
    }
    extras = {"wait": ["beat", "bar", 2], "light": [[3, 9], [1, 2, 5]], "latching": [True]}
    pads = [each | some(dice, extras, 0.25) for each in _PADS] + _AT_ONCE
    knobs = [
        {"set": name} | some(dice, {"relative": [True, "offset", "signed"], "wait": ["beat"]}, 0.2)
        for name in [*_KNOBS.split(), "outputs.o.latency_ms"]
    ]
    clock = {"source": ["auto", "internal"], "on_loss": ["freewheel"], "swing": ["straight"]}
    control = {"late_ms": [60], "feedback": [True], "pickup": [True]}
    keyboard = {"wait": ["beat"], "thru_range": [[50, 70]]}
    mappings = [{"note": n} | each for n, each in enumerate(pads)]
    mappings += [{"cc": n} | each for n, each in enumerate(knobs)]
    return {
        "clock": some(dice, clock, 0.25),
        "outputs": outputs,
        "keyboard": {"channel": 15, "thru": "p"} | some(dice, keyboard, 0.6),
        "control": {"channel": 16, "map": mappings} | some(dice, control, 0.5),
    }


_ODD = [0, 1, -1, 2, 8, 9, 50, 100, 128, 4096, 4097, 0.5, True, [], [1, 2], {}]
_ODD += ["", "x", "Xx.x", "a", "kick", "1/960", "1/961", "9:1", "16:1", "x...x...x", "a.mute", "p"]


def spoil(table, dice, keys):
    """Sets a key somewhere, perhaps one of those, to a value that is likely to be a mistake."""
    while True:
        inner = table if isinstance(table, list) else table.values()
        inner = [each for each in inner if each and isinstance(each, dict | list)]
        inner = [each for each in inner if isinstance(each, dict) or isinstance(each[0], dict)]
        if not inner or (isinstance(table, dict) and dice.random() < 0.25):
            break
        table = dice.choice(inner)
    table[dice.choice(dice.choice([[*table], keys]))] = dice.choice(_ODD)


def as_text(table):
    return "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())


def _gesture(dice):
    """Messages, each with its delay."""
    pad, key = dice.randrange(len(_PADS) + len(_AT_ONCE)), dice.randrange(45, 72)
    knob, held = dice.randrange(len(_KNOBS.split()) + 1), dice.uniform(0.02, 1.2)
    chord = [(0.01 * n, (0x9E, key + 4 - 3 * n, 70 + n)) for n in range(3)]
    return dice.choice(
        [
            *[[(0, (0x9F, pad, 127)), (held, (0x9F, pad, 0))]] * 4,
            *[[(0.007 * n, (0xBF, knob, dice.randrange(128))) for n in range(4)]] * 3,
            [*chord, *((held + at, (0x8E, data[1], 0)) for at, data in chord)],
            [(0, (0x9E, key, 80)), (held, (0xBE, 123, 0))],
            [(0, (0xBE, 64, 90)), (0.1, (0xEE, 3, 70)), (held, (0xBE, 64, 0))],
            [(0, (0xCF, dice.randint(1, 2)))],
        ]
    )


def playing(dice, pulses, gesture=_gesture):
    """A master that pauses, locates, loops and drops out, and a player's gestures."""
    period, time, position = 2.5 / dice.uniform(80, 180), 1.0, 0
    loop_end, trace = dice.choice([0, 0, 48, 72]), [(0.99, START)]
    wrap = dice.choice([[START], [song_position(0)], [STOP, song_position(0), CONTINUE]])
    for _ in range(pulses):
        trace.append((time + dice.uniform(0, 0.5e-3), CLOCK))
        position, between = position + 1, time + period * dice.uniform(0.2, 0.8)
        if dice.random() < 0.1:
            trace += [(between + delay, bytes(data)) for delay, data in gesture(dice)]
        if position == loop_end:
            trace += [(time + period - 1e-3, data) for data in wrap]
            position = 0
        elif (roll := dice.random()) < 0.004:
            trace += [(between, STOP), (between + 0.4, CONTINUE)]
        elif roll < 0.008:
            trace.append((between, song_position(sixteenth := dice.randrange(64))))
            position = 6 * sixteenth
        elif roll < 0.01:
            time += dice.choice([period, 0.8, 2.3])
        time += period
    return sorted(trace, key=lambda arrival: arrival[0])
