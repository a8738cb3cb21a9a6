import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.midi.backend import Device
from subclockd.midi.matching import AmbiguousPort, find_device, selector_for

DEVICES = [
    Device("Boutique", "Boutique MIDI 1", 0, 20, "usb1/1-1.10"),
    Device("Boutique", "Boutique MIDI 1", 1, 24, "usb1/1-1.2"),
    Device("TR-8S", "TR-8S MIDI 1", 2, 28),
    Device("TR-8S", "TR-8S CTRL", 3, 28),
    Device("TR-8", "TR-8 MIDI 1", 4, 32),
    Device("Synth #2", "in", 5, 128),
]


@pytest.mark.parametrize(
    ("selector", "address"),
    [("8s", 2), ("ctrl", 3), ("tr-8", 4), ("Boutique#1", 1), ("bout #2", 0), ("synth #2", 5)],
)
def test_matching(selector, address):
    assert find_device(selector, DEVICES).address == address


@pytest.mark.parametrize("selector", ["UM-ONE", "Boutique#3", "28:0"])
def test_absent(selector):
    assert find_device(selector, DEVICES) is None


def test_twins_are_listed_with_selectors():
    with pytest.raises(AmbiguousPort, match=r'"Boutique#1" for .*"Boutique#2" for'):
        find_device("Boutique", DEVICES)


def test_every_suggested_selector_finds_its_port():
    assert [find_device(selector_for(each, DEVICES), DEVICES) for each in DEVICES] == DEVICES


def test_a_twin_keeps_its_number_while_the_other_is_unplugged():
    rosters, later_twin = {}, DEVICES[:1]
    assert find_device("Boutique#1", later_twin, rosters).address == 0
    assert find_device("Boutique#1", DEVICES, rosters).address == 1
    assert find_device("Boutique#1", later_twin, rosters) is None
    assert find_device("Boutique#2", later_twin, rosters).address == 0


def test_a_midi_2_device_is_reached_by_its_first_group():
    names = "MIDI 2.0", "Group 1 (Main)", "Group 2"
    ports = [Device("Keystage", name, (24, n), 24) for n, name in enumerate(names)]
    assert find_device("keystage", ports) == ports[1]
    assert [find_device(selector_for(port, ports), ports) for port in ports] == ports


_NAMES = st.sampled_from(["A", "A#2", "A #1", "a b", "MIDI 2.0", "B:A"])


@given(st.lists(st.tuples(_NAMES | st.just(""), _NAMES, st.integers(0, 1)), min_size=1, max_size=6))
def test_every_selector_finds_its_port_even_among_ports_of_one_name(ports):
    devices = [
        Device(client, port, n, (client, unit)) for n, (client, port, unit) in enumerate(ports)
    ]
    assert [find_device(selector_for(each, devices), devices) for each in devices] == devices


@pytest.mark.parametrize("first", ["LPMiniMK3 DAW In", "Launchpad Mini MK3 LPMiniMK3 DA"])
def test_a_port_for_a_daw_is_chosen_last(first):
    ports = [Device("Launchpad", name, name, "one unit") for name in (first, "LPMiniMK3 MIDI In")]
    assert find_device("Launchpad", ports) == ports[1]
    assert find_device(first, ports) == ports[0]
