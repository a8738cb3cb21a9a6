"""Every action that a pad or a command can ask for: what it names, when it comes, and its words.

The file's mappings and their schema, `ctl` and Learn are made from `ACTIONS`. What each action
does is in `score/live/effects.py`. This file imports nothing, so that `ctl` starts quickly.
"""

from typing import Literal, NamedTuple

TargetKind = Literal[
    "switch",
    "voice",
    "voice or place",
    "voice with steps",
    "scene",
    "fill",
    "fill or scene",
    "piece",
]


class Target(NamedTuple):
    """What an action names."""

    kind: TargetKind
    usage: str  # `ctl` shows this.
    about: str  # The schema shows this, as "what it means: what is allowed".
    may_be_list: bool = False
    is_key: bool = True  # If not, only a command can name it, and a mapping says action = NAME.


class Action(NamedTuple):
    words: str  # `check` shows this.
    # Learn lists the action under this. One with none is for `ctl` and the page alone.
    heading: str = "Do"
    target: Target | None = None  # With none, a mapping says action = NAME.
    wait: Literal["bar"] | None = (
        None  # It waits for this, unless the mapping gives a wait of its own.
    )
    can_wait: bool = True
    is_held: bool = False  # It lasts until its pad is let go.


_SWITCH = Target(
    "switch",
    "VOICE...",
    'What it switches: "five.mute", "outputs.volca.clock" or a fill\'s name, or a list of them',
    may_be_list=True,
)
_SOLOISTS = Target(
    "voice",
    "[VOICE...]",
    "What sounds alone until it is pressed again: a voice's name, or a list of them",
    may_be_list=True,
)
_REVERTED = Target("voice", "[VOICE...]", "", may_be_list=True, is_key=False)
_SCENE = Target("scene", "SCENE", "The scene it selects: the name of a scene")
_HELD = Target("fill or scene", "NAME", "What plays while it is held: a fill's or a scene's name")
_FIRED = Target("fill", "FILL", "What plays from the next bar line: a fill's name")
_PIECE = Target(
    "piece",
    "PIECE",
    "The piece it selects: its file, title or number in the set",
)
_RECORDED = Target(
    "voice with steps",
    "VOICE[.KEY]... [steps]",
    'What the keys struck become: a voice\'s name, or keys of it such as "bass.pattern"',
    may_be_list=True,
)
_SELECTED = Target(
    "voice or place", "VOICE", 'The voice that "selected" then means: its name, or its place from 1'
)

ACTIONS: dict[str, Action] = {
    "toggle": Action("mutes and unmutes", "Mute, latch a fill, or stop a device", _SWITCH),
    "mute": Action("mutes", "", _SWITCH),
    "unmute": Action("unmutes", "", _SWITCH),
    "solo": Action("solos", "Solo a voice", _SOLOISTS),
    "select": Action("selects", "Select a voice", _SELECTED, can_wait=False),
    "scene": Action("chooses scene", "Choose a scene", _SCENE, wait="bar"),
    "hold": Action("holds", "Hold a fill", _HELD, is_held=True),
    "fire": Action("fires", "Fire a fill", _FIRED, wait="bar"),
    "piece": Action("chooses piece", "Choose a piece", _PIECE, wait="bar"),
    "record": Action("records the notes of", "Record a voice", _RECORDED, is_held=True),
    "start": Action("start", can_wait=False),
    "stop": Action("stop"),
    "panic": Action("panic", can_wait=False),
    "next-scene": Action("next-scene", wait="bar"),
    "previous-scene": Action("previous-scene", wait="bar"),
    "next-piece": Action("next-piece", wait="bar"),
    "previous-piece": Action("previous-piece", wait="bar"),
    "revert": Action("reverts the knobs", target=_REVERTED),
    "temporary": Action("makes changes temporary while it is down", is_held=True),
    "tap": Action("tap", can_wait=False),
    "save": Action("save", can_wait=False),
}

# A mapping names an action by a key of its own if it has a target, and otherwise with `action`.
TARGETS = {n: a.target for n, a in ACTIONS.items() if a.target and a.target.is_key and a.heading}
PLAIN_ACTIONS = tuple(
    name for name, each in ACTIONS.items() if each.heading and name not in TARGETS
)
