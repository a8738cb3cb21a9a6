"""What a knob can set: a key of a voice, of the clock, of an output or of the whole piece."""

CLOCK_OWNER, OUTPUT_OWNER, TOP = "clock", "outputs.", ""
SETTINGS = frozenset(("bpm", "latency_ms", "clock"))


def target_of(owner: str, key: str) -> str:
    return f"{owner}.{key}" if owner else key


def is_setting(owner: str, key: str) -> bool:
    """Of the clock, an output or the whole piece, and not of a voice."""
    return key in SETTINGS or owner == TOP
