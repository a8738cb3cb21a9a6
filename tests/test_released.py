"""What each release stored still opens, and plays the notes that it played then.

tests/released has the examples of commits 27db088, ecb9bd9, ddbb0f7, 07bc9fd and 21e1a53, with
digests of what each rendered. Where the changelog corrects what one plays, its step for keeping the
old sound is taken first. tests/live/test_box.py upgrades a box that a release installed.
"""

import hashlib
import json
import re
import shutil

import pytest

from subclockd.cli.main import main
from tests.support.music import ROOT

FOLDER = ROOT / "tests/released"
NOTES = json.loads((FOLDER / "notes.json").read_text())
TIES_IN_BRACKETS = r"x(?= ?_)", "[x]"
NO_CHASE = r"(?m)^\[voices\.\w+\].*", r"\g<0>\nchase = false"
STEPS = {
    "taiko.toml": (r"\[voices.chudaiko\].*", r'\g<0>\nrestart = "never"'),
    "acid.toml": TIES_IN_BRACKETS,
    "last-train.toml": TIES_IN_BRACKETS,
    "live-set.toml with gig.trace": NO_CHASE,
    "set.toml with gig.trace": NO_CHASE,
    "fills.toml with ddbb0f7/fills.trace": (r"\[fills\.\w+\]", r"\g<0>\nvoices.tihai = {}"),
    # Its downbeats fall on every step of the pattern in turn, so they cannot be written as "X".
    "improvise.toml": (r"(?s)\[voices.hats\]", r"\g<0>\nmute = true"),
}


def digest(folder, name, capsys):
    file, _, trace = name.partition(" with ")
    file, _, scene = file.partition(" in ")
    options = ["--clock", str(folder / trace)] if trace else ["--bars", "32"]
    options += ["--scene", scene] if scene else []
    assert main(["render", str(folder / file), *options]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    rows = [
        (m["ticks"], m["output"], m["bytes"]) for m in lines if not trace or m["bytes"][0] >> 4 == 9
    ]
    return [len(rows), hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]]


@pytest.mark.parametrize("name", NOTES)
def test_the_same_notes_on_the_same_ticks(name, tmp_path, capsys):
    found = digest(FOLDER, name, capsys)
    if step := next((step for end, step in STEPS.items() if name.endswith(end)), None):
        assert found != NOTES[name]
        for path in shutil.copytree(FOLDER, tmp_path / "copy").rglob("*.toml"):
            path.write_text(re.sub(*step, path.read_text()))
        found = digest(tmp_path / "copy", name, capsys)
    assert found == NOTES[name]
