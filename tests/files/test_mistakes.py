import pytest

from subclockd.errors import InputError
from tests.support.music import load, voice


def mistakes(text):
    with pytest.raises(InputError) as raised:
        load(text)
    return [line.partition("piece.toml: ")[2] for line in raised.value.lines]


def test_every_mistake_is_reported_at_once_with_its_line():
    text = '''title = """two
        lines = 3"""
        tempo = 100
        [outputs."my rack"]
        latency = 3
        [voices.a]
        steps = 0
        hits = 5
        notes = [
          "C4",
          "H4",
        ]
        swing = 60%
        [voices.b]
        stesp = 4
        output = "my rack"
        velocity = [1,
          200]
        [scenes.x]
        voices.c.steps = 2
        voices.a = { gate = 0, pattern = "xo" }
        [[song]]
        scene = "x"
        bars = 1
        [[song]]
        scene = "y"
        bars = 1
        [control]
        map = [
          { cc = 1, toggle = "a" },
          { cc = 2, set = "b.steps" },
          { cc = 3, scene = "z" },
        ]'''
    found = mistakes(text)
    assert [int(each.split()[1][:-1]) for each in found] == [
        3,
        5,
        7,
        9,
        13,
        15,
        18,
        20,
        21,
        21,
        26,
        30,
        32,
    ]


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("tempo = 100\n" + voice("steps = 4"), "write bpm, under [clock]"),
        ("[clock]\ntempo = 100\n" + voice("steps = 4"), "write bpm"),
        (voice("steps = 4; swing = 60%"), "without its unit"),
        (voice("steps = 4; gate = 50%"), "0.5 for 50%"),
        (voice("steps = 4; notes = [60 62]"), "a comma is missing"),
        (voice('steps = 4; notes = ["C4" "E4"]'), "a comma is missing"),
        (voice("steps = 4; cc = { 1 = 2 3 = 4 }"), "a comma is missing"),
        (
            '[control]\nmap = [\n  { cc = 1, action = "stop" }\n  { cc = 2 },\n]',
            "end of the line before",
        ),
        (voice("steps = 4; cc = {;   74 = 3,; }"), "must be on one line"),
        (voice("steps = 4; notes = [[60, 64], [62, 65]]"), '["60 64", "62 65"]'),
        (voice('steps = 4; notes = ["C4", "rest"]'), 'pattern = "xx.x"'),
        (voice('steps = 4; notes = ["C4", "-"]'), 'pattern = "xx.x"'),
        (voice("steps = 4") + '[control]\nmap = [{ cc = 1, toggle = "v" }]', '"v.mute"'),
        (voice("steps = 4; octave = -2"), "transpose = -24"),
        (voice("steps = 4; program = 5"), "send = [{ program = 5 }]"),
        (voice('steps = 4; cc.1.shape = "sawtooth"'), 'did you mean "saw"'),
        (voice("stesp = 4"), 'did you mean "steps"'),
        ('key = "D dorain"\n' + voice("steps = 4; degrees = 1"), 'did you mean "dorian"'),
        ('ending = "stop"\n' + voice("steps = 4"), "add a [[song]]"),
        (voice("steps = 4") + '[control]\nmap = [{ program = 1, hold = "base" }]', "never let go"),
        (voice("steps = 4") + '[control]\nmap = [{ note = 1, piece = "a" }]', "not a set list"),
        (voice("steps = 4 steps"), "line 2"),
    ],
)
def test_each_slip_gets_its_fix_and_nothing_else(text, fix):
    (found,) = mistakes(text)
    assert fix in found


def test_a_mistake_is_a_value():
    with pytest.raises(InputError) as raised:
        load('[voices."a: b = c"]\nsteps = 4\nnotes = "rest"')
    ((_, line, mistake),) = raised.value.found
    assert (line, mistake.path) == (3, ("voices", "a: b = c", "notes"))
    assert (mistake.message, mistake.fix[:12]) == ("a rest is not a note", "leave it out")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[scenes.Drop]\n[fills.drop]", "a scene has that name"),
        ("[fills.base]", "a scene has that name"),
        ('[clock]\nsource = "link"\nlink = true', "leads the peers"),
        ("[keyboard]\nthru_channel = 2", 'needs an output; add for example thru = "main"'),
        ('[keyboard]\nthru_range = ["C3", "C4"]', "needs an output"),
    ],
)
def test_keys_that_cannot_go_together_are_refused(tables, words):
    (line,) = mistakes(voice("steps = 4") + tables)
    assert words in line


@pytest.mark.parametrize(
    ("keys", "ending"),
    [
        ("beats = 0.3; grid = 24", 'the nearest is 0.291667, or write the fraction "3/10"'),
        ("beats = 0.01; grid = 24", "the nearest is 0.0416667"),
        ("beats = 2.01; grid = 24", "the nearest is 2"),
        ('beats = "1/961"', "from 1/960 up to 4,096, or a number without quotes"),
        ('beats = "4097/1"', "from 1/960 up to 4,096, or a number without quotes"),
        ('rate = "1/97"; grid = 24', "is shorter than a grid unit, at grid = 24"),
        ("octave = -2", "write transpose = -24"),
        ('octave = "up"', "write transpose = 12"),
        ("humanize = -9", "range = [-9, 9] }"),
        ("slop = 999", "range = [-240, 240] }"),
        ("patch = 5", "write send = [{ program = 5 }] under [scenes.base]"),
        ("tempo = 90", "write bpm, under [clock]"),
        ("[scenes.x]; tempo = 90", "write bpm"),
        ('gate = "0,5"', "not a decimal comma, and no quotes"),
        ('gate = "0.5"', "write it without quotes"),
        ("notes = [[60, 64], 62, [1], 9]", 'write ["60 64", 62, "1"]'),
        ('when = "3:2"', 'with or without "!"'),
        ('when = "0:2"', 'with or without "!"'),
        (f'pattern = "{"[" * 9}x{"]" * 9}"', "the limit is 8"),
        ('pattern = "[]"', "steps, not 0"),
    ],
)
def test_how_a_voices_mistake_ends(keys, ending):
    (line,) = mistakes(voice(f"steps = 1; {keys}"))
    assert line.endswith(ending)


@pytest.mark.parametrize(
    "keys",
    [
        'beats = "1/960"',
        'beats = "4096/1"',
        "beats = 1.333; grid = 24",
        'rate = "1/96"; grid = 24',
        f'pattern = "{"[" * 8}x{"]" * 8}"',
        f'pattern = "{"x" * 4096}"',
    ],
    ids=lambda keys: keys[:20],
)
def test_the_last_value_inside_a_limit_is_taken(keys):
    assert load(voice(f"steps = 1; {keys}")).voices["v"].pitches() == {(0, 60)}
