"""Performance file 1, set list 1 and trace 1 still play what they did.

tests/released has the examples of commits 27db088 and ecb9bd9, and a trace, with digests of what
each of those commits rendered.
"""

import hashlib
import json

import pytest

from subclockd.cli.main import main
from tests.support.music import ROOT

FOLDER = ROOT / "tests/released"
NOTES = json.loads((FOLDER / "notes.json").read_text())


@pytest.mark.parametrize("name", NOTES)
def test_the_same_notes_on_the_same_ticks(name, capsys):
    file, _, trace = name.partition(" with ")
    options = ["--clock", str(FOLDER / trace)] if trace else ["--bars", "32"]
    assert main(["render", str(FOLDER / file), *options]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    rows = [
        (m["ticks"], m["output"], m["bytes"]) for m in lines if not trace or m["bytes"][0] >> 4 == 9
    ]
    assert [len(rows), hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]] == NOTES[name]
