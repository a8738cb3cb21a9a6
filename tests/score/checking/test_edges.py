"""The last value that each limit allows, and the first that it does not."""

import pytest

from subclockd.errors import InputError
from subclockd.score.checking.mistakes import MOST_MISTAKES
from subclockd.score.warnings.piece import file_warnings
from tests.support.music import load, voice
from tests.support.smf import note, smf, track

ONE = voice("steps = 1")
CLIPS = {f"{bars}_mid": smf(track(*note(0, 384 * bars))) for bars in (1024, 1025)}


@pytest.mark.parametrize(
    ("text", "allowed", "refused"),
    [
        (voice("steps = @; bars = 2; hits = 3"), 4096, 4097),
        (voice('steps = 1; beats = "1/@"'), 960, 961),
        (voice('clip = "@.mid"'), 1024, 1025),
        (voice('steps = 1; notes = "@9"'), "G", "G#"),
        ('[outputs.o]\nclock = "@:3"', 48, 49),
    ],
)
def test_a_limit(text, allowed, refused):
    assert load(text.replace("@", str(allowed)), **CLIPS)
    with pytest.raises(InputError):
        load(text.replace("@", str(refused)), **CLIPS)


@pytest.mark.parametrize("mapping", ['cc = 1, set = "v.steps"', 'program = 1, action = "panic"'])
def test_only_a_pad_has_a_light(mapping):
    with pytest.raises(InputError, match="is for a pad"):
        load(f"{ONE}[control]\nmap = [{{ {mapping}, light = [1, 2] }}]")


@pytest.mark.parametrize(("key", "suggests"), [("swing = 60", True), ('transport = "none"', False)])
def test_swing_on_an_output_with_no_clock_may_be_meant_for_a_voice(key, suggests):
    with pytest.raises(InputError, match="add clock = true") as refusal:
        load(f"{ONE}[outputs.o]\n{key}")
    assert ("under a voice" in str(refusal.value.lines)) == suggests


@pytest.mark.parametrize("mapping", ['note = 1, set = "v.steps"', 'cc = 1, action = "panic"'])
def test_only_a_knob_is_relative(mapping):
    with pytest.raises(InputError, match="only goes with cc, and set or add"):
        load(f"{ONE}[control]\nmap = [{{ {mapping}, relative = true }}]")


def test_mistakes_are_listed_up_to_the_limit():
    text = "".join(f'[voices.v{n}]\nsteps = 1\nnotes = "H"\n' for n in range(MOST_MISTAKES + 5))
    with pytest.raises(InputError) as refusal:
        load(text)
    assert sum("notes" in line for line in refusal.value.lines) == MOST_MISTAKES


@pytest.mark.parametrize(
    ("keys", "words", "warns"),
    [
        ('steps = 8; pattern = "x.x.x.x.x"', "slips by one", True),
        ('steps = 10; pattern = "x.x.x.x.x"', "slips by one", False),
        ('steps = 8; pattern = "x"', "slips by one", False),
        ('steps = 2; key = "C major"; notes = [1, 5]', "write degrees", True),
        ("steps = 5; beats = 1.25; swing = 60", "every other cycle", True),
        ("steps = 1; beats = 0.25; swing = 60", "every other cycle", False),
    ],
)
def test_a_warning_is_only_for_a_likely_mistake(keys, words, warns):
    assert (words in str(list(file_warnings(load(voice(keys)))))) == warns
