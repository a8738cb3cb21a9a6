"""Each edit checks its own result against tomllib, so these look at what else stays."""

import pytest

from subclockd.files.performance.editing import with_entry, with_key, without_key

STEPS = "voices", "a", "steps"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("[voices.a]\nsteps  =  1.5 # x\n", "[voices.a]\nsteps  =  7 # x\n"),
        ("[voices.a]\ngate = 1 # x\n\n[clock]", "[voices.a]\ngate = 1 # x\nsteps = 7\n\n[clock]"),
        ("[voices.a] # x", "[voices.a] # x\nsteps = 7\n"),
        ("[voices]\na = { notes = [1, 2] }", "[voices]\na = { notes = [1, 2], steps = 7 }"),
        ("[voices]\na = {}", "[voices]\na = { steps = 7 }"),
        ("voices.'a'.gate = 1\nseed = 1", "voices.'a'.gate = 1\nvoices.a.steps = 7\nseed = 1"),
        ("voices = { b.gate = 1 }", "voices = { b.gate = 1, a = { steps = 7 } }"),
        ("[voices.b]\ngate = 1", "[voices.b]\ngate = 1\n\n[voices.a]\nsteps = 7\n"),
        ("[voices.a.cc]\n1 = 2\n", "[voices.a]\nsteps = 7\n\n[voices.a.cc]\n1 = 2\n"),
        ("[voices.a]\nsteps.x = 1\nsteps.y = 2\n", "[voices.a]\nsteps = 7\n"),
    ],
)
def test_setting_a_key(before, after):
    assert with_key(before, STEPS, 7) == after


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("[voices.a]\nsteps = 1 # x\ngate = 1\n", "[voices.a]\n# x\ngate = 1\n"),
        ("voices.a = { steps = 1, gate = 1 }", "voices.a = { gate = 1 }"),
        ("voices.a = { gate = 1, steps = 1 }", "voices.a = { gate = 1 }"),
        ("voices.a.gate = 1", "voices.a.gate = 1"),
    ],
)
def test_removing_a_key(before, after):
    assert without_key(before, STEPS) == after


@pytest.mark.parametrize(
    "text",
    [
        "m = [{ a = 1 }]",
        "m = [\n  { a = 1 },  # x\n]\n",
        "[[m]]\na = 1\n[n]\n# x\n[[m]]\na = 2\n\n",
    ],
)
def test_an_entry_is_added_and_removed(text):
    number = text.count("a =") + 1
    assert without_key(with_entry(text, ("m",), {"a": 9}), ("m", number)).strip() == text.strip()
