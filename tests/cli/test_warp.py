import json
from pathlib import Path

from subclockd.files.midi.midi_file import MidiFile
from tests.support.smf import meta, note, smf, tempo, track

MARKERS = "0.5\n1.1\n1.6\n"


def test_segments(cli):
    assert json.loads(cli("warp m.beats --bpm 120 --json", m_beats=MARKERS).out) == {
        "segments": [
            {"beat": 1, "source_seconds": 0.5, "target_seconds": 0.5, "bpm": 100, "rate": 1.2},
            {"beat": 2, "source_seconds": 1.1, "target_seconds": 1.0, "bpm": 120, "rate": 1.0},
        ]
    }
    assert cli("warp m.beats --bpm 120").out.split("\n")[1].split()[-1] == "1.200"


def test_a_take_lands_on_the_grid_with_all_else_kept(cli):
    events = *note(10, 5, 1), *note(495, 305), (1100, b"\xf0\x02\x01\xf7"), (1350, b"\xb0\x01\x02")
    take = smf(track((0, tempo(1_000_000))), track((0, meta(3, b"keys")), *events), division=1000)
    printed = cli("warp m.beats t.mid -o o.mid --bpm 90", m_beats=MARKERS, t_mid=take)
    assert "1 notes are in the lead-in" in printed.err
    file = MidiFile(Path("o.mid"), [])
    assert round(file.tempo.bpm_at(1), 3) == 90
    assert [(tick, data.hex()) for tick, data in file.tracks[1]] == [
        *((0, "ff036b657973"), (0, "903c46"), (480, "803c00"), (960, "f001f7"), (1440, "b00102"))
    ]


def test_mistakes(cli):
    assert "two markers" in cli("warp m.beats --bpm 120", 2, m_beats="1").err
    assert "go together" in cli("warp m.beats t.mid --bpm 120", 2).err
