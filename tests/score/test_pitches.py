import pytest

from subclockd.score.pitches import DRUMS, is_drum_name, note_name, parse_chord, parse_range


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(("C4", (60,)), ("f#3", (54,)), ("Bb-1", (10,)), ("BB3", (58,)), ("b3", (59,))),
        *(("F♯3", (54,)), ("E♭4", (63,)), ("KICK", (36,)), ("Closed Hat", (42,))),
        *(("C3 E3, G3", (48, 52, 55)), ("kick snare 42", (36, 38, 42)), ("G9", (127,))),
    ],
)
def test_names(text, expected):
    assert parse_chord(text, "C4") == expected


def test_middle_c_moves_names_but_not_drums():
    assert parse_chord("C3 kick", "C3") == parse_chord("C5 kick", "C5") == (60, 36)


def test_the_drum_table_keeps_step_with_general_midi():
    names = ("kick-2", "crash", "cowbell", "high-bongo", "claves", "triangle")
    assert [DRUMS[name] for name in names] == [35, 49, 56, 60, 75, 81]


@pytest.mark.parametrize(("text", "pitch"), [("G#9", 128), ("128", 128), ("Cb-1", -1)])
def test_a_name_just_outside_midi_is_refused(text, pitch):
    with pytest.raises(ValueError, match=f"is note {pitch},"):
        parse_chord(text, "C4")


@pytest.mark.parametrize("middle_c", ["C3", "C4", "C5"])
@pytest.mark.parametrize("channel", [0, 9])
def test_every_pitch_is_read_back_from_its_name(channel, middle_c):
    for pitch in range(128):
        name = note_name(pitch, channel, middle_c)
        assert parse_chord(name, middle_c) == (pitch,)
        assert is_drum_name(name) == (channel == 9 and 35 <= pitch <= 81)


def test_a_range_holds_both_its_ends_in_either_order():
    assert parse_range(["D4", 60], "C4") == parse_range([60, 62], "C4") == range(60, 63)
    with pytest.raises(ValueError, match="each end is one note"):
        parse_range(["C4 E4", 70], "C4")
