"""What a knob can set: a key of a voice, of the clock, of an output or of the whole piece."""

CLOCK_OWNER, OUTPUT_OWNER, TOP = "clock", "outputs.", ""
SETTINGS = frozenset(("bpm", "latency_ms", "clock"))


def target_of(owner: str, key: str) -> str:
    return f"{owner}.{key}" if owner else key


def is_setting(owner: str, key: str) -> bool:
    """Whether a key belongs to the clock, an output or the whole piece, and not to a voice."""
    return key in SETTINGS or owner == TOP


def is_switch(target: str) -> bool:
    """Whether what a `toggle` names is a mute or an output's clock. If not, it is a fill."""
    return target.lower().endswith((".mute", ".clock"))
