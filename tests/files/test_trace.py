import pytest

from subclockd.errors import InputError
from subclockd.files.trace import format_line, read_trace

CLEAN = "# né\n0.1 fa\n0.12 f8\n2.5 f2 10 00\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").upper().encode("cp1252"),
        b"\n .1\t0xFA # start\n0.12 f8\n2.5 f21000",
    ],
)
def test_traces_as_people_save_them(tmp_path, content):
    (tmp_path / "t").write_bytes(content)
    assert list(read_trace(tmp_path / "t")) == [
        (0.1, b"\xfa"),
        (0.12, b"\xf8"),
        (2.5, b"\xf2\x10\0"),
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2,5 f8", "decimal comma"),
        ("0.5 f8", "out of order"),
        ("inf f8", "number of seconds"),
        ("2 clock", "hex bytes"),
        ("2", "status byte"),
        ("2 f2 10", "takes 2 data bytes"),
        ("2 90 80 01", "00 to 7f"),
    ],
)
def test_mistakes(tmp_path, line, words):
    (tmp_path / "t").write_text(f"1 fa\n{line}\n")
    with pytest.raises(InputError, match=f"line 2: .*{words}"):
        read_trace(tmp_path / "t")


@pytest.mark.parametrize("name", ["", None, "Boutique#2", 'a "b" @ ü\n', "virtual"])
def test_the_input_of_a_message_is_kept(tmp_path, name):
    (tmp_path / "t").write_text(format_line(1, b"\x90\x01\x02", name))
    assert list(read_trace(tmp_path / "t").with_inputs()) == [(1, b"\x90\x01\x02", name)]
