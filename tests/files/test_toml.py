import pytest

from subclockd.errors import InputError
from subclockd.files.performance.toml import TomlError, parse_toml


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("notes = “C4”", "curly quotes"),
        ("gate = 0,5", "decimal comma"),
        ("gate = 0,5  # half", "decimal comma"),
        ("v = { gate = 0,5 }", "decimal comma"),
        ("gate = .5", "digit before"),
        ("mute = True", "lower case"),
        ("notes = C4", "needs quotes"),
        ("time = 4/4", "needs quotes"),
        ("steps: 5", "write ="),
        ("transpose = –5", "plain minus"),
        ("steps\u00a0= 5", "no-break space"),
        ("[voices.my bass]", "name with spaces"),
        ('clip = "C:\\Users\\a.mid"', "with /"),
        ("a = 2", "given twice"),
        ("b = " + "[" * 100_000, "limit is 16"),
        ("b" + ".b" * 100_000 + " = 1", "limit is 16"),
        ("b = " + '\\"""' * 100_000, "not valid TOML"),
        ("b = [1,", "not valid TOML"),
    ],
    ids=lambda value: value[:24],
)
def test_slips_are_named_with_their_line(line, words):
    with pytest.raises(InputError, match=words) as raised:
        parse_toml(f"a = 1\n{line}\n")
    assert raised.value.line == 2


def test_dots_and_brackets_in_text_are_not_nesting():
    marks = "." * 40 + "[" * 40
    assert parse_toml(f"a = '{marks}' # {marks}\nb = {[0.5] * 40}")["a"] == marks


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a = 1\nb = { c = 5, }", 2),
        ("a = { b = 1,\nc = 2 }", 1),
        ('a = "\\e"', 1),
        ('a = "\\x41"', 1),
    ],
)
def test_what_only_a_newer_python_reads_is_refused(text, line):
    with pytest.raises(TomlError) as refusal:
        parse_toml(text)
    assert refusal.value.line == line


def test_what_every_python_reads_is_not_refused():
    text = "a = { b = [1,\n2,], c = \"\\\\e,}\" }  # ,}\nd = '\\x'\n"
    assert parse_toml(text)["d"] == "\\x"
