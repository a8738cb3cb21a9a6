import os
import tracemalloc

import pytest

from subclockd.errors import InputError
from subclockd.files.midi.clips import read_clip
from subclockd.files.midi.midi_file import MidiFile
from tests.support.music import calls_made
from tests.support.smf import chunk, meta, note, scale, signature, smf, tempo, track


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "a.mid").write_bytes(data)
        return tmp_path / "a.mid"

    return save


def onsets(path, warnings=None):
    return list(read_clip(path, None, None, None, [] if warnings is None else warnings).notes.ticks)


PLAIN = smf(track(*scale(2)))
ON, RUNNING_ON = b"\x90\x3c\x40", b"\x3d\x40"


@pytest.mark.parametrize(
    "data",
    [
        smf(track((0, ON), (50, meta(0x60, b"?")), (96, ON))),
        smf(track((0, ON), (50, b"\xf0\x02\x01\xf7"), (96, RUNNING_ON))),
        smf(track((0, ON), (50, meta(1, b"x")), (96, RUNNING_ON))),
        smf(track((0, meta(0x59, b"\x40\x07")), *scale(2))),
        PLAIN[:14] + chunk(b"Junk", b"123") + PLAIN[14:],
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + PLAIN,
        smf(track(*note(0, 96)), track(*note(0, 96)), kind=2),
        smf(track(*note(0, 9)), track(*note(96, 9)), kind=0),
        smf(track(*scale(2, step=500)), division=0xE728),
        smf(track((0, tempo(250_000)), *scale(2, step=250)), division=0xE728),
    ],
    ids=[
        *("unknown meta", "running status after SysEx", "running status after meta", "odd key"),
        *("unknown chunk", "RIFF", "type 2", "type 0 twice", "frames", "frames with a tempo"),
    ],
)
def test_awkward_files_have_their_notes_a_quarter_apart(saved, data):
    warnings = []
    assert onsets(saved(data), warnings) == [0, 960]
    assert warnings == []


@pytest.mark.parametrize(
    ("division", "microseconds"),
    [(60, 8333.33), (0xE864, 416.67), (0xE301, 33366.67), (0xE202, 16666.67)],
)
def test_the_length_of_a_tick(saved, division, microseconds):
    file = MidiFile(saved(smf(track(), division=division)), [])
    assert file.seconds(1) * 1e6 == pytest.approx(microseconds, abs=0.01)


def test_tempo_events_time_quarters_but_not_frames(saved):
    tracks = track((96, tempo(1_000_000))), track(end=192)
    assert MidiFile(saved(smf(*tracks)), []).seconds(192) == 1.5
    assert MidiFile(saved(smf(*tracks, division=0xE804)), []).seconds(192) == 2


def test_meter_with_a_change_in_mid_bar(saved):
    events = (
        (0, signature(3, 2)),
        (576, signature(7, 3)),
        (1008, signature(4, 6)),
        (1008, signature(2, 1)),
    )
    meter = MidiFile(saved(smf(track(*events))), []).meter
    assert {bar: str(time) for bar, time in meter.items()} == {
        1: "3/4",
        3: "7/8",
        4: "2/8",
        5: "2/2",
    }


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"hello there, world", "not a MIDI file"),
        (PLAIN[:10], "cut off in its header"),
        (PLAIN[:16], "no tracks"),
        (smf(track(), division=0), "division is 0"),
        (smf(track(), division=0xE000), "frame rate is 32"),
    ],
)
def test_what_cannot_be_read_is_named(saved, data, words):
    with pytest.raises(InputError, match=words):
        MidiFile(saved(data), [])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (PLAIN[:-6], "track 1 is cut off"),
        (smf(track(*scale(2)), track())[:-12], "1 of its 2 tracks"),
        (smf(track((0, tempo(0)), *scale(2))), "tempo at tick 0 is 0"),
        (smf(track(*scale(2), (200, b"\x90\x90\x90"))), "damaged"),
    ],
)
def test_damage_is_a_warning_and_the_notes_are_kept(saved, data, words):
    warnings = []
    assert onsets(saved(data), warnings) == [0, 960]
    assert words in warnings[0]


def test_the_size_limit(saved):
    path = saved(PLAIN)
    os.truncate(path, 32 * 2**20 + 1)
    with pytest.raises(InputError, match="limit for a MIDI file is 32 MiB"):
        MidiFile(path, [])


def test_ten_times_the_notes_cost_about_ten_times_as_much(saved):
    def cost(notes):
        path = saved(smf(track(*scale(notes))))
        tracemalloc.start()
        calls = calls_made(lambda: read_clip(path, None, None, None, []))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return calls, peak

    (calls, peak), (more_calls, higher_peak) = cost(1000), cost(10_000)
    assert more_calls <= 11 * calls
    assert higher_peak <= 11 * peak
