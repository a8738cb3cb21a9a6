"""The order and the times of a few messages on a cable. Times are in bytes of 0.32 ms."""

from math import inf

import pytest

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.cable_order import BYTE, Passenger, Role, arrange

ROLES = {"8": Role.RELEASE, "9": Role.STRIKE, "b": Role.CONTROLLER, "c": Role.ESSENTIAL}


def arrivals(text, free=-inf):
    """Take and return messages as "hex@when its last byte arrives"; a dropped one has no time."""
    waiting, strikes = [], {}
    for serial, word in enumerate(text.split()):
        written, due = word.split("@")
        data, role = bytes.fromhex(written), ROLES.get(written[0], Role.SYSTEM)
        message = Timed(float(due) * BYTE, 0, "o", "v", data)
        waiting.append(each := Passenger(message, role, serial, message.seconds, len(data) * BYTE))
        if role is Role.STRIKE:
            strikes[written[1:4]] = each
        elif role is Role.RELEASE:
            each.strike = strikes.get(written[1:4])
    return " ".join(
        each.message.data.hex() + ("" if each.left_out else f"@{round(each.end / BYTE, 2):g}")
        for each in arrange(waiting, free * BYTE, -inf)
    )


CASES = {
    "room for all": ("903c40@10 f8@11 913c40@14", "903c40@10 f8@11 913c40@14"),
    "two notes share the error": ("903c40@10 913c40@10", "903c40@8.5 913c40@11.5"),
    "the first of three is in the middle": (
        "903c40@10 913c40@10 923c40@10",
        "913c40@7 903c40@10 923c40@13",
    ),
    "one channel keeps its order": (
        "903c40@10 903d40@10 903e40@10",
        "903c40@7 903d40@10 903e40@13",
    ),
    "a lone note and a pulse give way alike": ("f8@10 903c40@10", "903c40@9.5 f8@10.5"),
    "a pulse among notes keeps its time": (
        "f8@10 903c40@10 913c40@10",
        "903c40@9 f8@10 913c40@13",
    ),
    "a controller makes way ahead of its note": ("b04a10@10 903c40@10", "b04a10@7 903c40@10"),
    "a controller takes the gap before another channel's note": (
        "913c40@10 b04a10@10",
        "b04a10@7 913c40@10",
    ),
    "a note-off follows its own channel's note": ("903c40@10 803d00@10", "903c40@10 803d00@13"),
    "a pulse comes a millisecond after Start": ("fa@10 f8@11", "fa@10 f8@14.12"),
    "a short note keeps its length": (
        "903c40@10 913c40@10 813c00@20",
        "903c40@8.5 913c40@11.5 813c00@21.5",
    ),
}


@pytest.mark.parametrize(("due", "heard"), CASES.values(), ids=CASES)
def test_on_a_free_cable(due, heard):
    assert arrivals(due) == heard


@pytest.mark.parametrize(
    ("due", "free", "heard"),
    [
        ("b04a10@0", 28, "b04a10@31"),
        ("b04a10@0", 29, "b04a10"),
        ("903c40@0", 65, "903c40@68"),
        ("903c40@0 803c00@200", 66, "903c40 803c00"),
        ("c005@0", 500, "c005@502"),
        ("803c00@0", 500, "803c00@503"),
        ("f8@0", 500, "f8@501"),
        ("b04a10@40 903c40@40 903d40@40", 66, "b04a10@69 903c40@72 903d40@75"),
        ("903c40@0 b04a10@40 903d40@40", 66, "903c40 b04a10 903d40@69"),
    ],
)
def test_on_a_busy_cable_controllers_wait_10_ms_and_notes_22(due, free, heard):
    assert sorted(arrivals(due, free).split()) == sorted(heard.split())
