import pytest

from subclockd.score.controller_names import ControllerNames, Parameter, controller_number

NAMES = ControllerNames(
    "synth.csv",
    [
        Parameter("Cutoff", "Filter 1", 69),
        Parameter("Cutoff", "Filter 2", 80),
        Parameter("Glide", "", 5, (0, 5)),
        Parameter("Glide", "Voice", 5),
        Parameter("Drift", "Voice", None, (3, 7)),
        *(Parameter(f"Level {number}", "Mixer", 20 + number) for number in range(9)),
        *(Parameter(f"Pan {number}", "Mixer", 40 + number) for number in range(8)),
    ],
)


def refusal(name, names=NAMES):
    with pytest.raises(ValueError) as raised:
        controller_number(name, names)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "number"), [("filter-2 CUTOFF", 80), ("glide", 5), (" 127 ", 127), ("000", 0)]
)
def test_a_controller_is_found(name, number):
    assert controller_number(name, NAMES) == number


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("cutoff", '(cc 69), "Cutoff" in section "Filter 2" (cc 80)'),
        ("drift", "{ 99 = 3, 98 = 7, 6 = COARSE, 38 = FINE }"),
        ("rift", 'the nearest are "Drift" in section "Voice" (an NRPN)'),
        ("glid", 'the nearest are "Glide" (cc 5), "Glide" in section "Voice" (cc 5)'),
        ("level", "(cc 27), ..."),
        ("pan", "(cc 47)"),
        ("128", "0 to 127"),
        ("0001", "0 to 127"),
    ],
)
def test_a_controller_that_is_not_found(name, ending):
    assert refusal(name).endswith(ending)


def test_with_no_table_only_a_word_is_told_to_get_one():
    assert "cc_names" in refusal("cutoff", None)
    assert "cc_names" not in refusal("-1", None)


def test_the_shortest_names():
    assert NAMES.unique_names()[:4] == ["Filter 1 Cutoff", "Filter 2 Cutoff", "Glide", "Level 0"]


def test_which_names_are_pedals():
    names = ("Sustain on/off", "Hold switch", "Sustain level", "Amp env sustain")
    assert [Parameter(name, "", 64).is_a_pedal for name in names] == [True, True, True, False]
    assert not Parameter("Sustain", "Filter envelope", 64).is_a_pedal
