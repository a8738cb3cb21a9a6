import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.files.midi.clips import read_clip
from subclockd.files.midi.midi_file import MidiFile
from tests.support.clocks import CONTINUE, START, STOP, Master, song_position, trace_text
from tests.support.music import SEVEN, is_on, voice
from tests.support.strategies import performances

MARKERS = "0.5 1\n1.1 2\n1.6 3\n2.3 1\n"


def lines(printed):
    return [json.loads(line) for line in printed.out.splitlines()]


def onsets(printed):
    return [line for line in lines(printed) if is_on(line["bytes"])]


def exported_seconds():
    file = MidiFile(Path("o.mid"), [])
    return [file.seconds(tick) for tick, data in file.tracks[1] if is_on(data)]


def test_json_lines(cli):
    printed = lines(cli("render p.toml", p_toml="[voices.five]\nsteps = 5"))
    assert len(printed) == 40
    assert printed[2] == {
        "seconds": 0.4,
        "ticks": "768",
        "output": "main",
        "voice": "five",
        "bytes": [144, 60, 96],
    }


def test_options(cli):
    text = "[outputs.o]\nlatency_ms = 50\n" + SEVEN + "[scenes.two]\nvoices.seven.steps = 2"
    printed = cli("render p.toml --bars 1 --bpm 60 --scene two", p_toml=text)
    assert [line["seconds"] for line in onsets(printed)] == [0, 2]
    cli("render p.toml --bars 1 --bpm 60 --scene two -o o.jsonl")
    assert Path("o.jsonl").read_text() == printed.out


def test_tempo_and_meter_from_markers(cli):
    text = '[meter]\nfrom = "m.beats"\n' + voice('steps = "beats"')
    printed = cli("render p.toml --bars 2 --tempo-from m.beats", p_toml=text, m_beats=MARKERS)
    assert [line["seconds"] for line in onsets(printed)] == [0.5, 1.1, 1.6, 2.3, 3.0, 3.7]
    assert "at 0.5 s" in cli("render p.toml --bars 1 --tempo-from m.beats -o o.mid").err
    assert exported_seconds() == pytest.approx([0, 0.6, 1.1])
    cli("render p.toml --bars 1 --tempo-from m.beats -o o.mid --division smpte:25:40")
    assert exported_seconds() == [0.5, 1.1, 1.6]


def test_bars_end_a_trace_early(cli):
    trace = trace_text(Master([120] * 400, 1e-3).trace())
    assert len(onsets(cli("render p.toml --clock t --bars 2", p_toml=SEVEN, t=trace))) == 14


def test_a_trace_with_no_start_says_so(cli):
    assert "no Start" in cli("render p.toml --clock t", p_toml=SEVEN, t="0 f8\n0.02 f8").err


@pytest.mark.parametrize(
    "extra",
    [
        [],
        [(3.01, STOP), (3.3, CONTINUE)],
        [(3.01, STOP), (7.003, CONTINUE)],
        [(3.51, START), (6.004, song_position(100))],
    ],
)
def test_a_recorded_performance_is_exported_with_the_tempo_really_played(cli, extra):
    master = Master([100 + n / 10 for n in range(300)] + [170] * 200, 1e-3)
    files = {"p_toml": '[meter]\ntime = "3/4"\n' + SEVEN, "t": trace_text(master.trace(*extra))}
    played = [line["seconds"] for line in onsets(cli("render p.toml --clock t", **files))]
    cli("render p.toml --clock t -o o.mid")
    assert exported_seconds() == pytest.approx([each - played[0] for each in played], abs=0.006)
    assert {str(time) for time in MidiFile(Path("o.mid"), []).meter.values()} == {"3/4"}


@pytest.mark.long
@given(performances(), st.sampled_from(["960", "1920", "smpte:30:255", "smpte:29.97:200"]))
def test_export_then_import_gives_the_same_ticks(cli, text, division):
    played = onsets(cli("render p.toml --bpm 97", p_toml=text))
    cli(f"render p.toml --bpm 97 -o o.mid --division {division}")
    clip = read_clip(Path("o.mid"), None, None, None, [])
    assert list(clip.notes.ticks) == [int(line["ticks"]) for line in played]


@pytest.mark.skipif(not shutil.which("midicsv"), reason="needs midicsv")
@pytest.mark.parametrize(
    ("division", "header", "ticks"),
    [("480", 480, [0, 720, 1440, 2280]), ("smpte:25:40", -6360, [0, 1000, 2000, 3167])],
)
def test_midicsv_agrees(cli, division, header, ticks):
    text = '[meter]\ntime = "3/4"\nchanges = { 2 = "2+2+3/8" }\n[voices."太鼓"]\nsteps = 2'
    cli(f"render p.toml --bars 2 --bpm 90 -o o.mid --division {division}", p_toml=text)
    printed = subprocess.run(["midicsv", "o.mid"], capture_output=True, check=True).stdout
    # It writes some bytes as octal escapes.
    text = printed.decode("unicode_escape").encode("latin-1").decode()
    rows = list(csv.reader(text.splitlines(), skipinitialspace=True))

    def found(kind, columns):
        return [(int(row[1]), *row[3 : 3 + columns]) for row in rows if row[2] == kind]

    assert (rows[0][3], int(rows[0][5]) % 65536) == ("1", header % 65536)
    assert found("Title_t", 1) == [(0, "太鼓")]
    assert found("Tempo", 1) == [(0, "666667")]
    assert found("Time_signature", 2) == [(0, "3", "2"), (ticks[2], "7", "3")]
    assert found("Note_on_c", 0) == [(tick,) for tick in ticks]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--bpm 120,5", "decimal comma"),
        ("--bars 0", "from 1 to"),
        ("--scene x", 'no scene "x"'),
        ("--division 480", "add -o"),
        ("-o o.mid --division smpte:26:4", "smpte:FPS:TICKS"),
        ("-o p.toml", "also an input"),
        ("-o no/o.mid", "cannot be written"),
        ("--bpm 99 --tempo-from p.toml", "cannot go with"),
    ],
)
def test_mistakes(cli, options, words):
    assert words in cli(f"render p.toml {options}", 2, p_toml=SEVEN).err
    assert Path("p.toml").read_text() == SEVEN


def test_a_tempo_is_not_taken_for_a_file(cli):
    assert "write --bpm 100" in cli("render p.toml --tempo 100", 2, p_toml=SEVEN).err
    cli("render p.toml --tempo t.beats", t_beats="0\n1\n")


@pytest.mark.parametrize("ending", ["loop", "hold"])
def test_a_song_is_rendered_once_through(cli, ending):
    text = f'ending = "{ending}"\n{SEVEN}[[song]]\nscene = "base"\nbars = 12'
    assert cli("render p.toml", p_toml=text).out.count("[144,") == 7 * 12
    assert cli("render p.toml --bars 4").out.count("[144,") == 7 * 4


def test_a_set_that_plays_itself_is_rendered_to_its_end_with_each_tempo(cli):
    song = 'ending = "next-piece"\n[[song]]\nscene = "{}"\nbars = 3\n[voices.v]\nsteps = 1\n'
    files = {
        "a_toml": song.format("base"),
        "b_toml": song.format("slow") + '[scenes.slow]\nbpm = 60\n[meter]\ntime = "3/4"',
        "s_toml": 'setlist = ["a.toml", "b.toml"]',
    }
    printed = cli("render s.toml", **files)
    lines = map(json.loads, printed.out.splitlines())
    assert [m["seconds"] for m in lines if m["bytes"][0] == 0x90] == [0, 2, 4, 6, 9, 12]
    assert "piece 1 of 2, a.toml" in printed.err
    assert cli("render s.toml --bars 99").out == printed.out
    cli("render s.toml -o s.mid")
    facts = json.loads(cli("inspect s.mid --json").out)
    assert (facts["seconds"], facts["meter"][1]) == (15, {"bar": 4, "time": "3/4"})
