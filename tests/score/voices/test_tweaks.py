from itertools import islice

import pytest

from subclockd.score.compiling.knob_builder import default_knob
from subclockd.score.controls.knob import KNOB_RANGES
from subclockd.score.controls.targets import SETTINGS
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.tweaks import tweak
from tests.support.music import load, voice


@pytest.mark.parametrize("key", sorted({*KNOB_RANGES, "cc.74"} - {*SETTINGS, "cc"}))
@pytest.mark.parametrize("keys", ["steps = 200; hits = 9; transpose = 9", 'steps = "beats"'])
def test_no_knob_position_gives_an_invalid_voice(key, keys):
    performance = load(voice(keys + "; notes = [3, 118]"))
    knob, original = default_knob("v", key), performance.scenes["base"].voices["v"]
    for position in range(128):
        result = tweak(
            original, {key: knob.written(knob.value(position)), "mute": True}, performance.context
        )
        assert result.spec.mute
        build_voice("v", result.spec, performance.context, "v")
        notes = [note for _, events in islice(result.events(0), 9) for note in events[:1]]
        assert all(0 <= note.pitch <= 127 and 1 <= note.velocity <= 127 for note in notes)


def test_values_stop_at_what_fits():
    performance = load(voice("steps = 8; hits = 5; notes = 120"))
    original = performance.scenes["base"].voices["v"]
    spec = tweak(original, {"steps": 3, "transpose": 12}, performance.context).spec
    assert (spec.steps, spec.hits, spec.transpose) == (3, 3, 7)
