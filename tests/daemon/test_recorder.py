import os
from pathlib import Path

import pytest

from subclockd.daemon.recorder import Recorder
from subclockd.errors import InputError
from subclockd.files.trace import read_trace


def test_what_is_recorded_reads_back_in_order(tmp_path):
    recorder = Recorder(tmp_path / "t", print)
    recorder.receive(1.5, b"\xf8")
    recorder.receive(1.4999, b"\xb0\x01\x02")
    recorder.close()
    assert list(read_trace(tmp_path / "t")) == [(1.5, b"\xf8"), (1.5, b"\xb0\x01\x02")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_stops_only_the_recording():
    said = []
    recorder = Recorder(Path("/dev/full"), said.append)
    recorder.close()
    recorder.receive(1, b"\xf8")
    assert said == ["recording stopped: /dev/full: No space left on device; playing on"]


def test_earlier_traces_are_moved_aside_and_other_files_refused(tmp_path):
    for take in range(3):
        recorder = Recorder(tmp_path / "gig.trace", print)
        recorder.receive(take, b"\xf8")
        recorder.close()
    names = "gig.1.trace", "gig.2.trace", "gig.trace"
    assert [read_trace(tmp_path / name).first for name in names] == [0, 1, 2]
    (tmp_path / "words").write_text("1 2 3 go\n")
    with pytest.raises(InputError, match="not a trace"):
        Recorder(tmp_path / "words", print)
    assert (tmp_path / "words").read_text() == "1 2 3 go\n"
