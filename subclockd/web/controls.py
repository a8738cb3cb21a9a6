"""Works out which knob or pad a run of messages comes from, for Learn."""

from collections.abc import Sequence
from itertools import pairwise

from subclockd.web.messages import LearntControl
from subclockd.web.words import source

_FINE = 32  # A 14-bit controller's fine half is this many numbers above its coarse half.
_ADDRESSES = (98, 99, 100, 101)
_PARAMETER_PARTS = (6, 38, 96, 97, *_ADDRESSES)
_FASTEST = 15  # clicks in one message from an encoder
_WORDS = {"cc": "CC", "note": "Note", "program": "Program"}


def control_of(messages: Sequence[bytes]) -> LearntControl | None:
    """Return the control that sent the last of one port's messages."""
    last = messages[-1]
    if not (found := source(last)):
        return None
    key, number = found
    if key != "cc":
        return LearntControl(f"{_WORDS[key]} {number}", {key: number})
    own = [each for each in messages if each[0] == last[0]]
    if number in _PARAMETER_PARTS and any(each[1] in _ADDRESSES for each in own):
        reason = (
            "That knob sends an NRPN, whose messages are the same for every knob, so it cannot "
            "be learnt. Set the device to send plain controllers."
        )
        return LearntControl("An NRPN", {}, reason)
    pairs = [(first[1], second[1]) for first, second in pairwise(own)]
    if _FINE <= number < 2 * _FINE and (number - _FINE, number) in pairs:
        return LearntControl(f"CC {number - _FINE}, a 14-bit fader", {key: number - _FINE})
    if relative := _encoding([each[2] for each in own if each[1] == number]):
        return LearntControl(
            f"CC {number}, an endless encoder", {key: number, "relative": relative}
        )
    return LearntControl(f"CC {number}", {key: number})


def _encoding(values: list[int]) -> bool | str:
    """Return an encoder's `relative`, or False for a knob, which never repeats a value."""
    if len(values) < 3 or all(first != second for first, second in pairwise(values)):
        return False
    if all(0 < abs(each - 64) <= _FASTEST for each in values):
        return "offset"
    if all(0 < min(each, 128 - each) <= _FASTEST for each in values):
        return True
    return "signed" if all(0 < each % 64 <= _FASTEST for each in values) else False
