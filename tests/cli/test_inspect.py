import json
import tracemalloc
from pathlib import Path

import pytest

from tests.support.clocks import steady, trace_text
from tests.support.masters import master_of, swung, wired
from tests.support.processes import run
from tests.support.smf import meta, scale, signature, smf, track


def test_a_midi_file(cli):
    data = smf(
        track((0, signature(3, 2)), (0, meta(3, b"\x1b[2J")), *scale(3, 500)), division=0xE728
    )
    facts = json.loads(cli("inspect a.mid --json", a_mid=data).out)
    assert facts["division"] == {"fps": 25, "ticks_per_frame": 40}
    assert (facts["seconds"], facts["notes"]) == (1.25, 3)
    assert facts["meter"] == [{"bar": 1, "time": "3/4"}]
    assert "\\x1b[2J" in cli("inspect a.mid").out


def test_markers_and_traces_are_known_by_their_content(cli):
    assert json.loads(cli("inspect a.txt --json", a_txt="1 1\n2 2\n3 1\n").out)["beats"] == 3
    trace = trace_text(steady(8, 133, jitter=1e-3).drop(100, 50).trace())
    facts = json.loads(cli("inspect a.txt --json", a_txt=trace).out)
    assert facts["pulses"] == 718
    assert (facts["bpm"], facts["jitter_ms"]) == pytest.approx((133, 0.58), abs=0.05)


@pytest.mark.parametrize(("line", "key"), [("{:.4f}\n", "beats"), ("{:.6f} f8\n", "pulses")])
def test_a_pipe_is_read_whole(line, key):
    text = "".join(line.format(n / 50) for n in range(250_000))
    assert json.loads(run("inspect", "/dev/stdin", "--json", input=text).stdout)[key] == 250_000


@pytest.mark.long
def test_a_trace_is_not_held_in_memory(cli):
    def peak(pulses):
        Path("a.trace").write_text("".join(f"{n / 50:.2f} f8{' ' * 300}\n" for n in range(pulses)))
        tracemalloc.start()
        cli("inspect a.trace")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(60_000) < peak(12_000) + 3e6  # for 15 MB more of file


def test_a_trace_says_what_kind_of_clock_it_has(cli):
    trace = trace_text(master_of((swung(12, ["slopes"], 62), wired), 96).trace())
    facts = json.loads(cli("inspect a.trace --json", a_trace=trace).out)
    assert (facts["clock_kind"], facts["swing"], round(facts["bpm"])) == ("swung", 62, 96)


@pytest.mark.parametrize("table", ["Name,Controller\nCutoff,74", "Parameter;CC\nCutoff;74"])
def test_a_table_with_a_wrong_header_is_refused_as_a_table(cli, table):
    printed = cli("inspect t.csv", 2, t_csv=table)
    assert "not a table of controllers: it has no column" in printed.err


def test_a_spreadsheets_way_of_writing_a_number_is_read(cli):
    printed = cli("inspect t.csv --json", t_csv="name,cc\nCutoff,7.4E+01\n")
    assert json.loads(printed.out)["controllers"][0]["cc"] == 74
