"""Holds a scenario to a fingerprint of what it gave when it was last approved.

The other tests say what is right. These say that nothing has moved by accident, such as a tunable
or the order of two messages. After a change that is meant to move something, check it with the
benchmarks, and approve it with `APPROVE=1 make test ARGS='-n0 -k recorded'`.
"""

import json
import os
import zlib
from pathlib import Path

import pytest

_FILE = Path(__file__).parents[1] / "recorded.json"


def fingerprint(exact, numbers):
    """Numbers are compared loosely, as their last bits depend on the C library."""
    weighed = sum((1 + place % 7) * each for place, each in enumerate(numbers))
    return [len(exact), zlib.crc32(repr(exact).encode()), round(weighed, 7)]


def assert_as_recorded(name, exact, numbers=()):
    found, recorded = fingerprint(exact, numbers), json.loads(_FILE.read_text())
    if os.environ.get("APPROVE"):
        lines = (f'"{key}": {value}' for key, value in sorted((recorded | {name: found}).items()))
        _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        pytest.skip("approved")
    assert found == pytest.approx(recorded[name], rel=0, abs=2e-6)


def messages(sent):
    """What is exact of them, and their times."""
    return [(m.tick, m.route.name, m.voice, m.data) for m in sent], [m.seconds for m in sent]
