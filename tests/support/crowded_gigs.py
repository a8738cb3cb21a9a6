"""Seeded gigs in which voices, clips and the keyboard's thru crowd onto the same few channels."""

from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position
from tests.support.random_pieces import FILES as PLAIN_FILES
from tests.support.random_pieces import as_text, some, valid_piece
from tests.support.smf import note, smf, track

_SETTINGS = [
    *((0, data) for data in (b"\xb0\0\1", b"\xb0\x20\2", b"\xc0\7")),
    *((at, bytes((0xB0, 74, at // 4))) for at in (0, 100, 200, 350)),
    *((at, bytes((0xB0, 64, value))) for at, value in ((40, 127), (150, 0), (300, 100))),
    *((at, bytes((0xE0, 0, value))) for at, value in ((60, 80), (220, 64), (330, 20))),
    (120, b"\xa0\x3c\x30"),
]
_DRUM = [(96, b"\x99\x24\x64"), (110, b"\x89\x24\0")]
FILES = PLAIN_FILES | {
    "sounds_mid": smf(track(*_SETTINGS, *note(0, 250, 60), *note(288, 40, 55), *_DRUM, end=384))
}

_PADS = [
    *({"scene": name} for name in ("base", "x", "y", "song")),
    *({does: name} for does in ("hold", "fire", "toggle") for name in "fg"),
    *({"hold": name} for name in "xy"),
    *({"toggle": name} for name in ("a.mute", ["c.mute", "clip.mute"])),
    *({"action": name} for name in ("revert", "revert", "temporary", "next-piece")),
    {"solo": "c"},
]
_KNOBS = [
    *({"set": key} for key in ("a.evolve", "a.rate", "b.swing", "c.nudge", "clip.cc.74", "b.cc.6")),
    *({"add": key} for key in ("a.degrees", "a.notes", "b.hits", "b.gate", "c.cc.74", "c.chance")),
    {"set": ["a.cc.74", "b.cc.71"]},
    {"set": ["a.hits", "b.steps"]},
    {"add": ["a.velocity", "c.nudge"]},
]


def _piece(dice):
    table = valid_piece(dice, 0.22)
    voices, scenes, fills = table["voices"], table["scenes"], table["fills"]
    voices["clip"] |= some(dice, {"clip": ["sounds.mid"]}, 0.7) | some(dice, {"nudge": [150]}, 0.2)
    voices["b"] |= some(dice, {"cc": [{"99": 1, "98": 5, "6": [10, 20]}], "nudge": [200]}, 0.4)
    for keys in voices.values():
        keys |= some(dice, {"chase": [True]}, 0.4)
    homes = [{"output": o, "channel": n, "cc": 74, "value": 50} for o in "op" for n in (1, 2)]
    pedal = {"output": voices["a"]["output"], "cc": 64, "value": 127}
    scenes["base"] = {"send": homes + [pedal] * (dice.random() < 0.3)}
    scenes["x"]["send"] = [*scenes["x"]["send"], *(each | {"value": 70} for each in homes[:2])]
    scenes["x"]["voices"]["c"] = {"velocity": {"shape": "ramp", "range": [99, 9], "once": True}}
    scenes["y"] |= some(dice, {"as_written": [True], "groove": [62]}, 0.5)
    fills["f"]["voices"]["a"]["cc"] = {"74": 5, "bend": 0.5}
    fills["g"]["voices"]["b"] = {"cc": {"74": [1, 2]}}
    return table | some(dice, {"ending": ["stop", "next-piece"]}, 0.5)


def _set_list(dice):
    output = {"latency_ms": [12, -20], "cable": ["din"], "pedals": [[64, 71]], "clock": [True]}
    outputs = {
        name: some(dice, output, 0.25) | some(dice, {"port": ["rack"]}, 0.7) for name in "op"
    }
    extras = {"wait": ["beat", "bar"], "light_channel": [7]}
    pads = [*(each | some(dice, extras, 0.25) for each in _PADS), {"fire": "g", "land": 2}]
    mappings = [{"note": n} | each for n, each in enumerate(pads)]
    mappings += [{"cc": n} | each | some(dice, extras, 0.15) for n, each in enumerate(_KNOBS)]
    return {
        "setlist": ["first.toml", "second.toml"],
        "clock": some(dice, {"meter": ["3/4"]}, 0.4),
        "outputs": outputs,
        "keyboard": {"channel": 15, "thru": dice.choice("op"), "thru_channel": dice.randint(1, 2)},
        "control": {"channel": 16, "map": mappings} | some(dice, {"pickup": [True]}, 0.2),
    }


def _gesture(dice):
    pad, knob = dice.randrange(len(_PADS) + 1), dice.randrange(len(_KNOBS))
    key, held = dice.choice([48, 55, 60, 62, 64]), dice.uniform(0.02, 0.9)
    pedalled = [(0, (0xBE, 64, 99)), (0.01, (0x9E, key, 80)), (0.05, (0x8E, key, 0))]
    return dice.choice(
        [
            *[[(0, (0x9F, pad, 127)), (held, (0x9F, pad, 0))]] * 6,
            *[[(0.02 * n, (0xBF, knob, dice.randrange(128))) for n in range(3)]] * 4,
            *[[(0, (0x9E, key, 80)), (held, (0x8E, key, 0))]] * 2,
            [*pedalled, (held + 0.05, (0xBE, dice.choice([64, 121]), 0))],
            [(0, (0xEE, 0, 90)), (0.01, (0xBE, 74, 3)), (held, (0xBE, 121, 0))],
            [(0, (0x9E, key, 80)), (held, (0xBE, dice.choice([120, 124, 127]), 0))],
            [(0, (dice.choice([0xCE, 0xCF]), dice.randint(1, 2)))],
        ]
    )


def _playing(dice, pulses):
    """A master that often pauses, and may loop. Now and then it stops at its loop's end."""
    period, time, position = 2.5 / dice.uniform(90, 170), 1.0, 0
    loop_end, trace = dice.choice([0, 0, 48, 72]), [(0.99, START)]
    for _ in range(pulses):
        trace.append((time + dice.uniform(0, 0.5e-3), CLOCK))
        position, between = position + 1, time + period * dice.uniform(0.2, 0.8)
        if dice.random() < 0.14:
            trace += [(between + delay, bytes(data)) for delay, data in _gesture(dice)]
        if position == loop_end or dice.random() < 0.012:
            is_wrap = position == loop_end
            rest = 0 if is_wrap and dice.random() < 0.7 else 0.4
            trace.append((stop := time + period - 1e-3, STOP))
            if is_wrap or dice.random() < 0.5:
                position = 0 if is_wrap else 6 * dice.randrange(40)
                trace.append((stop + rest, song_position(position // 6)))
            trace.append((stop + rest, CONTINUE))
            time += rest
        time += period
    return sorted(trace, key=lambda arrival: arrival[0])


def crowded_gig(dice, pulses=330):
    """Return a set list, its two pieces by name, and what arrives."""
    pieces = {name: as_text(_piece(dice)) for name in ("first", "second")}
    return as_text(_set_list(dice)), pieces, _playing(dice, pulses)
