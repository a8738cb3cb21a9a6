import pytest

from subclockd.errors import InputError
from subclockd.files.markers.reading import read_markers


def read(tmp_path, content):
    path = tmp_path / "a.beats"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_markers(path)


@pytest.mark.parametrize(
    "content",
    [
        "-0.5\t2\n1.25\t1\n2\t2\n",
        "  -0.5   2\n\n1.25 1 \n2.0 2.0",
        "-0.5,2\r\n1.25, 1\r\n2 ,2\r\n,\r\n",
        "time;beat\n-0,5;2\n1,25;1\n2;2\n",
        "-0,5\t2\n1,25\t1\n2\t2\n",
        '2nd take\n"time","beat"\n"-0.5","2"\n"1.25","1"\n"2","2"\n',
        "Take 1\n-０．５ 2\n1.25\u00a01\n2 2",
        "# a comment\n-0.5 2 1\n1.25 1 2\n2 2 chorus, loud\n",
        "\ufeff-0.5 2\r1.25 1\r2 2\r",
        "-0.5 2\n1.25 1\n2 2\n".encode("utf-16"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    markers = read(tmp_path, content)
    assert (list(markers.seconds), list(markers.downbeats)) == ([-0.5, 1.25, 2], [1])


@pytest.mark.parametrize(
    ("beats", "meter"),
    [
        ("3 1 2 3 1 2 3 1", {1: "1/4", 2: "3/4"}),
        ("1 2 3 4 1 2 1 2 3 4 5 6 7", {1: "4/4", 2: "2/4"}),
        ("1 2 3 4 3 4 1 2", {1: "6/4"}),
        ("4 1 2", {1: "1/4", 2: "4/4"}),
        ("2 3 4", {1: "4/4"}),
    ],
)
def test_meter_comes_from_the_gaps_between_downbeats(tmp_path, beats, meter):
    markers = read(tmp_path, "".join(f"{n} {beat}\n" for n, beat in enumerate(beats.split())))
    assert {bar: str(time) for bar, time in markers.meter().items()} == meter


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1 1\n\n3 2\n2 3\n", "line 4: .*out of order"),
        ("1\n1\n", "line 2: .*out of order"),
        ("1\nnan\n", "line 2"),
        ("1\nsoon\n", "line 2: .*not a number"),
        ("0,523\n1,046\n", "decimal comma"),
        ("0,5\n1,1\n1,6\n", "decimal comma"),
        ("0,5\n1,7\n2,9\n", "decimal comma"),
        ("time,beat\nNaN,1\n1.1,2\n", "line 2"),
        ("time,beat\nn/a,1\n1.1,2\n", "line 2"),
        ("0.5,1\n#DIV/0!,2\n", "line 2"),
        ("n/a\t0.500\t1\n1.000\t1.000\t2\n", "line 1"),
        ("about 0.5\t1\n1.0\t2\n", "line 1"),
        ("time\n", "no markers"),
        ("1,0.5,0.6\n2,1.0,1.1\n3,1.5,1.6\n", "column 1 counts the rows.* in doubt"),
        ("start,value\n1,0.5\n2,1.0\n3,1.4\n", "in doubt"),
    ],
)
def test_mistakes(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def rows(line, labels="1 2 3 1 2 3 1", start=0.0):
    return "".join(
        line.format(t=start + n / 2, end=start + n / 2 + 0.25, n=n + 1, bar=n // 3 + 1, b=label)
        + "\n"
        for n, label in enumerate(labels.split())
    )


@pytest.mark.parametrize(
    "content",
    [
        rows("{t:.6f}\t{t:.6f}\t{b}"),
        rows("{t:.6f}\t{end:.6f}\t{b}\n\\\t100.0\t900.0"),
        rows("{t:.6f}\t{t:.6f}\t{b}").replace(".", ","),
        rows('{t:.9f},"{bar}.{b}"'),
        rows("{t:.3f}\t{bar}.{b}"),
        rows("{t} {bar} {b}"),
        rows("{t},{b}", "1 two 3 1 Verse 3 1"),
        "#,Name,Start,End,Length\n"
        + rows("M{n},{b},0:{t:06.3f},,")
        + "R1,Verse in C#,0:00.000,0:09.000,0:09.000\n",
        "Bar;Beat;Time (s)\n" + rows("{bar};{b};{t}"),
        "label,beat time\n" + rows("{b},{t}"),
        "n,beat,t\n" + rows("{n},{b},{t}"),
        rows("{n};{b};{t}").replace(".", ","),
        rows("{n} {t} {b}"),
    ],
)
def test_exports_of_other_programs(tmp_path, content):
    markers = read(tmp_path, content)
    assert (list(markers.seconds), list(markers.downbeats)) == (
        [n / 2 for n in range(7)],
        [0, 3, 6],
    )


@pytest.mark.parametrize("labels", [map(str, range(400)), map(str, range(1, 9)), ["New_Point"] * 9])
def test_a_running_count_or_a_word_is_no_beat_number(tmp_path, labels):
    markers = read(tmp_path, rows("{t},{b}", " ".join(labels)).replace("_", " "))
    assert {bar: str(time) for bar, time in markers.meter().items()} == {1: "4/4"}
    assert markers.tempo().bpm_at(1) == pytest.approx(120)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Sample;Label\n24000;1\n48000;2\n", "sample frames"),
        ("24000,1\n48000,2\n72000,3\n", "sample frames"),
        ("24000000\n48000000\n", "sample frames"),
        ("#,Name,Start\nM1,1,1.1.00\nM2,2,1.2.00\n", "in bars"),
    ],
)
def test_times_that_cannot_be_seconds(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_a_damaged_first_row_under_a_header_is_not_dropped(tmp_path):
    (tmp_path / "m.csv").write_text("time,beat\nabout 0.52,4\n1.0,1\n1.5,2\n")
    with pytest.raises(InputError, match="line 2"):
        read_markers(tmp_path / "m.csv")
