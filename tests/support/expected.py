"""Compares what a frozen input gives with a text in tests/expected, and shows the difference.

After a change that is meant to move something, run `APPROVE=1 make test ARGS='-k expected'`, and
read `git diff tests/expected` before you commit it.
"""

import difflib
import os
from itertools import groupby, islice

import pytest

from tests.support.music import ROOT

FOLDER = ROOT / "tests/expected"
_KINDS = {0x80: "off", 0x90: "on", 0xA0: "pressure", 0xB0: "cc", 0xC0: "program", 0xE0: "bend"}
_SYSTEM = {0xF2: "position", 0xF8: "pulse", 0xFA: "start", 0xFB: "continue", 0xFC: "stop"}


def assert_as_expected(name, lines):
    path, found = FOLDER / name, [f"{line}\n" for line in lines]
    if os.environ.get("APPROVE"):
        path.write_text("".join(found), "utf-8")
        pytest.skip("approved")
    wanted = path.read_text("utf-8").splitlines(keepends=True)
    if found != wanted:
        difference = difflib.unified_diff(wanted, found, name, "now", n=2)
        pytest.fail("".join(islice(difference, 60)), pytrace=False)


def in_words(message):
    status, *rest = message.data
    kind = _SYSTEM.get(status) or f"{_KINDS[status & 0xF0]} ch{(status & 15) + 1}"
    numbers = rest[:1] if status & 0xF0 == 0x80 else rest
    return " ".join([*filter(None, [message.voice]), kind, *map(str, numbers)])


def as_lines(messages):
    """One line for all that an output sends at one moment, with its milliseconds and its tick.

    A pulse that goes alone is only counted, on the output's next line.
    """
    pulses = {}
    for (ms, tick, output), group in groupby(
        messages, lambda m: (round(1000 * m.seconds + 1e-4, 2), m.tick, m.route.name)
    ):
        words = list(map(in_words, group))
        if words == ["pulse"]:
            pulses[output] = pulses.get(output, 0) + 1
        else:
            before = f"({count} pulses) " if (count := pulses.pop(output, 0)) else ""
            yield f"{ms:9.2f} {tick:6} {output}: {before}{', '.join(words)}"
