"""Performance file 1, set list 1 and trace 1 still play what they did.

tests/released has the examples of commits 27db088, ecb9bd9, ddbb0f7 and 07bc9fd, with digests of
what each rendered. They include sets, fills, feel, shapes, saved scenes with their `draws`, and
traces with `fd` and with the names of inputs.
tests/live/test_box.py upgrades a box that it installed.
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
    file, _, scene = file.partition(" in ")
    options = ["--clock", str(FOLDER / trace)] if trace else ["--bars", "32"]
    options += ["--scene", scene] if scene else []
    assert main(["render", str(FOLDER / file), *options]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    rows = [
        (m["ticks"], m["output"], m["bytes"]) for m in lines if not trace or m["bytes"][0] >> 4 == 9
    ]
    assert [len(rows), hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]] == NOTES[name]
