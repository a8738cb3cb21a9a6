import pytest

from subclockd.score.warnings.piece import file_warnings
from tests.support.music import load, voice

PAD = voice("steps = 4") + '[control]\nmap = [{ note = 38, action = "start" }]\n'
ONCE = "steps = 4; once = true; restart = 1; "
TWO = "[outputs.u]\n[outputs.v]\n"
MINOR = 'key = "D minor"\n'
MASTER = '[clock]\ninput = "TR"\n'
INTERNAL = '[clock]\nsource = "internal"\ninput = "TR"\n'


@pytest.mark.parametrize(
    ("doubtful", "words", "meant"),
    [
        (voice("steps = 2; shift = -0.01"), "nudge = -19", voice("steps = 2; shift = 0.5")),
        (
            voice('steps = 2; rate = "1/4"; notes = [60, 62, 64]'),
            "never plays [64]",
            voice('steps = 2; rate = "1/4"; notes = [60, 62, 64]')
            + "[scenes.x]\nvoices.v.steps = 3",
        ),
        (
            voice('steps = 4; pattern = "x."; lanes = "step"; velocity = [60, 70]'),
            "never plays [70]",
            voice('steps = 4; pattern = "x."; lanes = "step"; velocity = [60, 70, 80]'),
        ),
        (
            MASTER + voice('steps = 1; keys = "root"'),
            "count as keys",
            MASTER + voice('steps = 1; keys = "root"') + "[keyboard]\nchannel = 2",
        ),
        (
            MASTER + voice("steps = 1") + "[scenes.x]\nprogram = 1",
            "may choose this scene",
            MASTER + voice("steps = 1") + "[scenes.x]\nprogram = 1\n[control]\nchannel = 16",
        ),
        (
            voice("steps = 16; shift = 20"),
            "nudge = 20",
            voice("steps = 16; shift = 32; notes = [60, 62]"),
        ),
        (
            voice('steps = 5; beats = "5/4"; swing = 60'),
            "groove = 60",
            voice("steps = 5; swing = 60"),
        ),
        (
            voice(f'steps = 16; pattern = "{"x.." * 5}"'),
            "a dot may be missing",
            voice('steps = 16; pattern = "x.."'),
        ),
        (
            voice('steps = 8; notes = "C4 D4 E4 F4 G4"'),
            "one chord",
            voice('steps = 8; notes = "C3 G3 E4 B4 D5"'),
        ),
        (
            voice(f"steps = 8; hits = 3; velocity = {[9] * 8}"),
            "give 3",
            voice(f"steps = 8; velocity = {[9] * 8}"),
        ),
        (TWO + voice("steps = 1"), 'output = "v"', TWO + voice('steps = 1; output = "u"')),
        (voice("steps = 4; gate = 50"), "write 0.5", voice("steps = 4; gate = 16")),
        (voice('steps = 4; notes = ["kick"]'), "channel = 10", voice("steps = 4; notes = 36")),
        (voice("steps = 1; swing = 60"), "moves no note", voice("steps = 2; swing = 60")),
        (
            voice("steps = 8; hits = 4; swing = 60"),
            "moves no note",
            voice("steps = 8; hits = 3; swing = 60"),
        ),
        (
            voice("steps = 8; rotate = 1"),
            "changes nothing",
            voice("steps = 8; hits = 4; rotate = 1"),
        ),
        (
            voice("steps = 8; hits = 4; rotate = 2"),
            "changes nothing",
            voice("steps = 8; hits = 4; rotate = 2") + "[scenes.s]\nvoices.v.hits = 3",
        ),
        (voice(ONCE + "shift = 4"), "never sounds", voice(ONCE + "shift = 0")),
        (voice(ONCE + "shift = 1"), "last notes are cut", voice(ONCE + "shift = 0.5")),
        (
            voice('steps = 1; cc.1.shape = "sine"'),
            "flat line",
            voice('steps = 1; cc.1.shape = "random"'),
        ),
        (MINOR + voice("steps = 4; notes = [1, 3]"), "write degrees", MINOR + voice("steps = 4")),
        (
            voice('steps = 4; key = "A pentatonic"'),
            "A minor pentatonic",
            MINOR + voice("steps = 4"),
        ),
        (INTERNAL + voice("steps = 4"), "its clock is ignored", INTERNAL + PAD),
        (
            voice('steps = 4; notes = "none"'),
            "sends nothing",
            voice('steps = 4; notes = "none"; cc.1 = 2'),
        ),
    ],
)
def test_what_is_doubted_and_what_is_not(doubtful, words, meant):
    (warning,) = file_warnings(load(doubtful))
    assert words in str(warning)
    assert list(file_warnings(load(meant))) == []
