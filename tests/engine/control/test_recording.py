from subclockd.engine.control.recording import Recording
from subclockd.score.controls.mappings import Button
from subclockd.score.model.values import LONGEST_LANE
from tests.support.music import SEVEN, load


def recorded(strokes):
    recording = Recording(Button("record", ("v",)), range(128), None)
    for time, pitch, velocity in strokes:
        recording.receive(bytes((0x90, pitch, velocity)), time, None)
    return recording.keys(load(SEVEN).voices["seven"], 0, 0, 1920)


def test_keys_within_40_ms_of_the_first_are_one_chord_at_its_loudest():
    keys = recorded([(0, 64, 50), (0.04, 60, 90), (0.041, 67, 70)])
    assert keys == {"notes": ["60 64", 67], "velocity": [90, 70]}


def test_a_recording_stops_at_the_longest_list_that_a_file_can_hold():
    keys = recorded((second, 60, 64) for second in range(LONGEST_LANE + 1))
    assert len(keys["notes"]) == LONGEST_LANE
