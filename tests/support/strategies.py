"""Random performances, as text."""

import json

from hypothesis import strategies as st

from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position

SIGNATURES = st.sampled_from(["4/4", "3/4", "2+2+3/8", "5/16", "1/2", "6/8"])


def lane(values):
    return values | st.lists(values, min_size=1, max_size=5)


@st.composite
def meters(draw):
    changes = draw(st.dictionaries(st.integers(1, 6), SIGNATURES, max_size=3))
    return changes, draw(st.none() | st.integers(6, 9))


def nested_patterns():
    def row(items):
        tied = st.tuples(items, st.sampled_from(["", "", "_", "__"])).map("".join)
        return st.lists(tied, min_size=1, max_size=3).map("".join)

    return row(
        st.recursive(
            st.sampled_from("xx."), lambda inner: row(inner).map("[{}]".format), max_leaves=4
        )
    )


_STEP_KEYS = st.fixed_dictionaries(
    {"steps": st.integers(1, 13) | st.just("beats")},
    optional={
        "bars": st.integers(1, 3),
        "grid": st.sampled_from([24, 960, "exact"]),
        "output": st.sampled_from(["a", "b"]),
        "notes": lane(st.sampled_from([60, 62, "C4 E4"])),
        "velocity": lane(st.integers(1, 127)),
        "gate": lane(st.sampled_from([0.01, 0.5, 1, 2.5, 9])),
        "pattern": st.text("x.", min_size=1, max_size=7) | nested_patterns(),
        "restart": st.sampled_from([1, 2, 3, "scene", "key"]),
        "once": st.booleans(),
        "offset": st.integers(-5, 5) | st.just({"every": 2, "by": 3}),
        "direction": st.sampled_from(["forward", "pendulum", "random"]),
        "keys": st.sampled_from(["off", "transpose", "root"]),
        "cc": st.sampled_from([[1, 2], {"shape": "sine"}, {"shape": "ramp", "range": [90, 3]}]).map(
            lambda lane: {"74": lane}
        ),
        "rotate": st.integers(-3, 3),
        "shift": st.sampled_from([-1.25, 0.5, 0.333, 2]),
        "swing": st.sampled_from([50, 57.5, 75]),
        "ratchet": lane(st.integers(1, 4)),
        "chance": lane(st.sampled_from([0.3, 1])),
        "when": lane(st.sampled_from(["always", "1:2", "!2:3"])),
        "nudge": lane(st.sampled_from([-240, -19, 30])),
        "groove": st.sampled_from([58, {"shares": [1, 5, 2]}]),
        "evolve": st.sampled_from([0, 0.3]),
        "mute": st.booleans(),
    },
)


@st.composite
def voices(draw):
    keys = draw(_STEP_KEYS)
    if keys["steps"] != "beats" and "bars" not in keys and draw(st.booleans()):
        keys["beats"] = draw(st.sampled_from([3, "16/7", "9/11"]))
    if "notes" not in keys and draw(st.booleans()):
        keys |= {"key": "D dorian", "degrees": [1, "2 4", 0], "progression": [1, 6, 4]}
    return _keys(keys)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


def _keys(table):
    return "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())


@st.composite
def performances(draw):
    """Outputs a and b, voices v0 up to v2, and a scene that Program Change 1 selects."""
    changes, loop = draw(meters())
    text = f"seed = {draw(st.integers(0, 9))}\n[meter]\n" + (f"loop = {loop}\n" if loop else "")
    text += "[meter.changes]\n" + _keys(changes)
    text += f"[outputs.a]\nlatency_ms = {draw(st.sampled_from([0, 40, -25]))}\n"
    text += f"[outputs.b]\nclock = {json.dumps(draw(st.sampled_from([True, False, '7:4'])))}\n"
    for number, voice in enumerate(draw(st.lists(voices(), min_size=1, max_size=3))):
        text += f"[voices.v{number}]\n" + voice
    text += "[scenes.base]\nprogram = 0\n[scenes.other]\nprogram = 1\n[scenes.other.voices.v0]\n"
    other = draw(voices())
    text += other + ("bars = 1\n" if '"beats"' in other and "bars =" not in other else "")
    if draw(st.booleans()):
        text += '[[song]]\nscene = "base"\nbars = 2\n[[song]]\nscene = "other"\nbars = 1\n'
    return text


CONTROLS = """[control]
map = [{ cc = 1, set = "v0.steps" }, { cc = 2, set = "v0.shift" }, { cc = 3, set = "v0.channel" },
       { note = 1, toggle = "v0.mute" }]
"""
MESSAGES = st.one_of(
    st.sampled_from([START, STOP, CONTINUE, CLOCK, b"\xc0\x00", b"\xc0\x01", b"\x90\x01\x01"]),
    st.integers(0, 300).map(song_position),
    st.tuples(st.just(0xB0), st.integers(1, 3), st.integers(0, 127)).map(bytes),
)
