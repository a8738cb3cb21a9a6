import pickle

import pytest

from subclockd.errors import InputError
from tests.support.music import load, play, voice

V = voice("steps = 5")


def mapping(keys):
    return f"{V}[control]\nmap = [{{ {keys} }}]"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no voices"),
        (voice("step = 5"), 'voices.v.step = 5: unknown key (did you mean "steps"?)'),
        ("[voice.v]\nsteps = 5", '(did you mean "voices"?)'),
        ("[voices]\nsteps = 5", "must be a table (it belongs under [voices.NAME])"),
        ("[[voices]]\nsteps = 5", "must be a table, such as [voices.NAME]"),
        ("bpm = 120\n" + V, "bpm = 120: unknown key (it belongs under [clock] or"),
        (V + 'title = "x"', "(it belongs at the top, before any heading)"),
        (voice("bars = 1"), "steps is missing"),
        (voice("steps = 0"), "voices.v.steps = 0: must be a whole number from 1"),
        (voice("steps = true"), "steps = true: must be"),
        (voice('steps = "5"'), "without quotes"),
        (voice("steps = 97; grid = 24"), "one step per grid unit, which is 96"),
        ('[meter]\nchanges = { 9 = "1/4" }\n' + voice("steps = 25; grid = 24"), "which is 24"),
        (V + "bars = 1025", "1 to 1,024"),
        (V + "bars = 1\nbeats = 3", "both bars and beats"),
        (V + "beats = 0.1\ngrid = 24", "whole number of grid units"),
        (V + "channel = 0", "channel = 0: must be a whole number from 1 to 16"),
        (V + "velocity = [1, 200]", "velocity[2] = 200: must be a whole number from 1 to 127"),
        (V + "velocity = []", "list of 1 to 4,096"),
        (V + f"velocity = {[1] * 4097}", "has 4,097 entries"),
        (V + f'pattern = "{"x" * 4097}"', "1 to 4,096"),
        (V + "gate = nan", "gate = NaN: must be"),
        (V + 'gate = "0,5"', "decimal comma"),
        (V + 'notes = "kik"', '(did you mean "kick"?)'),
        (V + 'notes = "C"', "with its octave"),
        (V + 'notes = "A9"', "is note 129"),
        (V + 'pattern = "xo"', '"o" is neither'),
        (V + "hits = 6", "hits = 6: more hits than steps"),
        (V + 'when = "5:4"', 'when = "5:4": must be'),
        (V + "cc = { 128 = 1 }", '"128" is not a controller'),
        (V + "cc = { 1 = 128 }", "cc.1 = 128: must be"),
        (V + 'output = "man"', 'no output "man" (did you mean "main"?)'),
        (V + "track = 1", "only for a voice with a clip"),
        (V + "[scenes.s]\nvoices.v.transpose = 70", "scenes.s.voices.v.transpose = 70: moves note"),
        (V + "hits = 5\n[scenes.s]\nvoices.v.steps = 4", "scenes.s.voices.v.hits = 5"),
        (V + "[scenes.s]\nvoices.w.steps = 4", 'no voice "w"'),
        (V + "[scenes.s]\nvoices.v.stepz = 4", "scenes.s.voices.v.stepz"),
        (V + "[scenes.s]\nprogram = 1\n[scenes.t]\nprogram = 1", "another scene has"),
        (V + "[scenes.base]\nvoices.v.steps = 4", "without overrides"),
        (V + '[[song]]\nscene = "x"\nbars = 1', 'song[1].scene: there is no scene "x"'),
        (V + '[[song]]\nscene = "base"', "song[1]: bars is missing"),
        (mapping('cc = 1, set = "w.steps"'), 'no voice "w"'),
        (mapping('cc = 1, set = "v.stesp"'), '(did you mean "steps"?)'),
        (mapping('cc = 1, set = "v.steps", range = [0, 9]'), "range = [0.0, 9.0]: v.steps = 0"),
        (mapping('cc = 1, set = "v.gate", range = [1, inf]'), "Infinity"),
        (mapping('note = 1, scene = "x"'), 'no scene "x"'),
        (mapping('note = 1, toggle = "v.steps"'), "only a mute or a clock"),
        (mapping("note = 1"), "exactly one of set, add, toggle, solo, select, scene, hold"),
        ('[meter]\ntime = "4/5"\n' + V, 'meter.time = "4/5": the denominator'),
        ('[meter]\nchanges = { 0 = "3/4" }\n' + V, "bar number, from 1"),
        ('[meter]\nchanges = { 9 = "3/4" }\nloop = 8\n' + V, "past the end"),
        ('[meter]\nfrom = "gone.mid"\n' + V, "gone.mid: cannot be read"),
        ('[clock]\nsource = "intern"\n' + V, '(did you mean "internal"?)'),
        ("[clock]\nbpm = 401\n" + V, "20 to 400"),
        ('[outputs.o]\nclock = "5/4"\n' + V, 'a ratio such as "5:4"'),
        ("".join(f"[voices.v{n}]\nsteps = 1\n" for n in range(257)), "257; the limit is 256"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert "piece.toml: " in str(refusal.value)
    assert words in str(refusal.value)


def test_values_may_be_in_any_letter_case():
    text = 'middle_c = "{}"\n[clock]\non_loss = "{}"\n[outputs.rack]\n' + V + 'output = "{}"'
    assert play(text.format("c3", "FreeWheel", "RACK")) == play(text.format("C3", "stop", "rack"))


def test_scenes_share_the_lanes_that_they_do_not_change():
    lane = [n % 100 + 1 for n in range(4096)]
    text = f'[voices.v]\nsteps = 4\nnotes = {lane}\nvelocity = {lane}\npattern = "{"x." * 2048}"\n'

    def size(scenes):
        changes = "".join(
            f"[scenes.s{n}]\nvoices.v = {{ transpose = {n % 9}, rotate = {n} }}\n"
            for n in range(scenes)
        )
        return len(pickle.dumps(load(text + changes)))

    assert size(200) - size(1) < 200 * 1000
