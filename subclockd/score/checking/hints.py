"""What someone probably meant by a key that does not exist where they wrote it."""

from subclockd.errors import show
from subclockd.score.model.file import (
    ClockSpec,
    ControlSpec,
    KeyboardSpec,
    MeterSpec,
    OutputSpec,
    PerformanceSpec,
    SceneSpec,
)
from subclockd.score.model.values import MOST_NUDGE, Table
from subclockd.score.model.voice import VoiceSpec

_OTHER_WORDS = {
    "tempo": "bpm, under [clock]",
    "time_signature": "time, under [meter]",
    "signature": "time, under [meter]",
    "scale": 'key = "D dorian"',
    "probability": "chance",
    "duration": "gate",
    "volume": "velocity",
    "microtiming": "nudge",
    "shuffle": "groove",
}
_HEADINGS: dict[str, type[Table]] = {
    "at the top, before any heading": PerformanceSpec,
    "under [clock]": ClockSpec,
    "under [meter]": MeterSpec,
    "under [outputs.NAME]": OutputSpec,
    "under [voices.NAME]": VoiceSpec,
    "under [scenes.NAME]": SceneSpec,
    "under [keyboard]": KeyboardSpec,
    "under [control]": ControlSpec,
}


def _homes(key: str) -> str:
    return " or ".join(h for h, model in _HEADINGS.items() if key in model.__struct_encode_fields__)


def home_of(key: str) -> str:
    """Return where a key that is right in itself should have been."""
    return f" (it belongs {homes})" if (homes := _homes(key)) else ""


def advice_on(key: str, value: object, model: type[Table]) -> str:
    """Return advice on a key that does not exist, ready for more to follow, or else nothing."""
    word, number = key.lower(), value if type(value) is int else 1
    if word == "octave":
        return f"write transpose = {12 * number}; "
    if word in ("humanize", "humanise", "jitter", "slop"):
        most = min(abs(number), MOST_NUDGE)
        return f'write nudge = {{ shape = "random", range = [{-most}, {most}] }}; '
    if word in ("program", "patch", "preset") and model is not SceneSpec:
        send = f"send = [{{ program = {show(number)} }}]"
        return f"to choose the synth's sound, write {send} under [scenes.base]; "
    if word == "tempo" and model is SceneSpec:
        return "write bpm; "
    if word in _OTHER_WORDS:
        return f"write {_OTHER_WORDS[word]}; "
    return ""
