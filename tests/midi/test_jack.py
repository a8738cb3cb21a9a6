"""The parts of the JACK back end that need no server."""

import random

import pytest

from subclockd.midi.backend import Device
from subclockd.midi.jack.clock import CycleClock
from subclockd.midi.jack.names import lasting_names
from subclockd.midi.jack.releases import RecentReleases
from subclockd.midi.matching import find_device, selector_for


def run(spells, wake=0.0005):
    """Each is a pause, a jump in frames, a length, a rate and whether it races, for 200 cycles."""
    clock, dice, now, frame, rows = CycleClock(50.0), random.Random(1), 50.0, 2**32 - 9999, []
    for pause, jump, frames, rate, racing in spells:
        now, frame = now + pause, frame + jump
        for _ in range(200):
            broke = clock.begin(frame % 2**32, frames, rate, now + dice.uniform(0, wake), racing)
            rows.append((clock.start - (now - 50), clock.end, broke))
            now, frame = now + frames / rate / (300 if racing else 1), frame + frames
    return rows


USUAL = (0, 0, 1024, 48000, False)


@pytest.mark.parametrize(
    "event",
    [
        (0.007, 10**9, 1024, 48000, False),  # another driver
        (-0.012, -(10**8), 1024, 48000, False),
        (0, 0, 1024, 44100, False),
        (0.1, 0, 256, 48000, False),
        (0.064, 3072, 1024, 48000, False),  # an xrun that the frames show
        (0.3, 0, 1024, 48000, False),  # and one that they do not
        (0, 0, 1024, 48000, True),
    ],
)
def test_time_keeps_to_the_monotonic_clock_and_never_goes_back(event):
    errors, ends, broke = zip(*run([USUAL, event, USUAL]), strict=True)
    assert max(map(abs, errors)) < 0.001
    assert list(ends) == sorted(ends)
    assert broke[200] and not any(broke[1:200] + broke[402:])


def test_between_dropouts_it_is_exact_to_the_frame():
    errors = [error for error, _, _ in run([USUAL, (0.064, 3072, 1024, 48000, False)], wake=0.004)]
    assert max(errors) - min(errors) < 1e-9


def test_only_releases_that_still_stand_are_written_again():
    releases = RecentReleases()
    for at, data in enumerate(
        [b"\x80\1\0", b"\x80\2\0", b"\x80\3\0", b"\x90\3\x40", b"\xb0\x40\0"]
    ):
        releases.note(at, 7, data)
    assert releases.since(1) == [(7, b"\x80\2\0"), (7, b"\xb0\x40\0")]


def device(name, *aliases, pretty=""):
    client, _, port = name.partition(":")
    stable_names = lasting_names(name, aliases, pretty)
    return Device(client, port, name, name, aliases=(*aliases, pretty), stable_names=stable_names)


@pytest.mark.parametrize(
    ("name", "alias", "pretty", "selector"),
    [
        ("system:midi_capture_{}", "alsa_pcm:UM-ONE/midi_playback_1", "", "UM-ONE"),
        ("system:midi_capture_{}", "in-hw-{}-0-0-UM-ONE-MIDI-1", "", "UM-ONE-MIDI-1"),
        ("system:midi_capture_{}", "", "Drums", "Drums"),
        ("Midi-Bridge:UM-ONE {}:(capture_0) UM-ONE MIDI 1", "", "", "UM-ONE MIDI 1"),
        ("a2j:UM-ONE [2{}] (capture): UM-ONE MIDI 1", "", "", "UM-ONE MIDI 1"),
        ("ardour:MIDI Clock out", "", "Clock {}", "ardour"),
    ],
)
def test_a_selector_survives_a_replug(name, alias, pretty, selector):
    first, again = (
        device(name.format(n), alias.format(n), pretty=pretty.format(n)) for n in (3, 5)
    )
    other = device("system:midi_capture_1", "alsa_pcm:Midi-Through/midi_playback_1")
    assert selector_for(first, [first]) == selector
    assert find_device(selector, [other, again]) == again
