import pytest

from subclockd.errors import InputError
from subclockd.score.harmony import folded, in_range, parse_degrees, parse_key
from tests.support.music import load, ons, play, voice


@pytest.mark.parametrize(
    ("key", "pitches"),
    [
        ("D dorian", [60, 62, 64, 65, 67, 69, 71, 72, 74]),
        ("bb Major", [69, 70, 72, 74, 75, 77, 79, 81, 82]),
        ("Bm", [69, 71, 73, 74, 76, 78, 79, 81, 83]),
        ("C harmonic-minor", [59, 60, 62, 63, 65, 67, 68, 71, 72]),
        ("A minor pentatonic", [67, 69, 72, 74, 76, 79, 81, 84, 86]),
        ("B blues", [69, 71, 74, 76, 77, 78, 81, 83, 86]),
    ],
)
def test_degrees_0_to_8(key, pitches):
    assert [parse_key(key).pitch(degree) for degree in range(9)] == pitches


def test_a_progression_moves_chords_within_the_key_and_a_voice_may_have_its_own():
    text = 'key = "F lydian"\n' + voice(
        'steps = 1; key = "C"; degrees = "1 3 5"; progression = [1, 6]'
    )
    assert [m.data[1] for m in ons(play(text, 3))] == [60, 64, 67, 69, 72, 76, 60, 64, 67]


@pytest.mark.parametrize(
    ("shape", "values"),
    [("sine", [20, 65, 110, 65]), ("triangle", [20, 65, 110, 65]), ("ramp", [20, 42, 65, 87])],
)
def test_a_voice_of_controllers_only(shape, values):
    played = play(
        voice(f'steps = 4; notes = "none"; cc.74 = {{ shape = "{shape}", range = [20, 110] }}'), 2
    )
    assert [m.data for m in played] == [bytes((0xB0, 74, value)) for value in values * 2]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("degrees = 1", 'add for example key = "D dorian"'),
        ('key = "D dorain"', 'did you mean "dorian"'),
        ('key = "C"; degrees = 1; notes = 3', "instead of notes"),
        ("progression = [1, 4]", "write degrees"),
        ('key = "C"; degrees = 70', "reach note"),
        ('cc.1 = { shape = "wave" }', '"square", "random"'),
    ],
)
def test_mistakes(keys, words):
    with pytest.raises(InputError, match=words):
        load(voice(f"steps = 1; {keys}"))


def test_a_pitch_outside_midis_range_moves_in_by_octaves():
    pitches = [-14, -1, 0, 127, 128, 141]
    assert [in_range(each) for each in pitches] == [10, 11, 0, 127, 116, 117]


@pytest.mark.parametrize("name", ["D dorian", "F# minor pentatonic", "B C C#", "Eb blues"])
def test_snapping_and_degrees_agree_with_a_search_of_the_scale(name):
    key = parse_key(name)
    degrees = {key.pitch(degree): degree for degree in range(-60, 60)}
    for pitch in range(128):
        assert key.snap(pitch) == min(degrees, key=lambda each: (abs(each - pitch), each))
        assert key.degree_below(pitch) == degrees[max(each for each in degrees if each <= pitch)]


@pytest.mark.parametrize("into", [range(55, 67), range(40, 70), range(128)])
def test_folding_moves_by_as_few_octaves_as_it_can(into):
    for pitch in range(-30, 160):
        fitting = (each for each in into if (each - pitch) % 12 == 0)
        assert folded(pitch, into) == min(fitting, key=lambda each: abs(each - pitch))
        assert in_range(pitch) == folded(pitch, range(128))


def test_the_limits_of_degrees_and_of_ones_own_scale():
    assert parse_degrees("-75, 75 75") == (-75, 75)
    for text in ("76", "", "1 x"):
        with pytest.raises(ValueError, match="a degree is a whole number"):
            parse_degrees(text)
    for text in ("C D", "C D c"):
        with pytest.raises(ValueError, match="three or more"):
            parse_key(text)
