"""Voices that name others: `copy`, and `when` with a voice's name."""

import random
from collections import Counter

import pytest

from subclockd.cli.wording import pattern_of
from subclockd.errors import InputError
from subclockd.files.performance.writing import scene_text
from subclockd.score.controls.mappings import Button
from subclockd.score.live.saving import as_a_scene
from tests.engine.test_laws import MUTES, gesture, in_order, rack, seeds, turns
from tests.support.clocks import steady
from tests.support.music import follow, load, ons, play, steered
from tests.support.random_pieces import FILES, as_text, playing, valid_piece

KICK = "[voices.kick]\nsteps = 4\nnotes = 36\n"
PAIR = "[voices.a]\nsteps = 8\nhits = 5\nnotes = [60, 62]\nvelocity = 70\n"
PAIR += '[voices.b]\ncopy = "a"\nchannel = 2\n'


def ticks(text, name="v", bars=1, **files):
    return [each.tick for each in ons(play(load(text, **files), bars)) if each.voice == name]


def gig(dice, table):
    """The knobs and pads work on the source, and nothing but the last names the others."""
    table |= rack(dice)
    # With latency, a note from past a loop's end stands for the next pass's, on each output apart.
    table["outputs"] = {name: {} for name in "opqr"}
    return as_text(table), in_order(*playing(dice, 220, gesture), *turns(dice, 1, 5), *mutes(dice))


def mutes(dice):
    return [(dice.uniform(1, 5), bytes((0x9F, 40 + dice.randrange(len(MUTES)), 127)))]


def by_voice(sent, name):
    return Counter((each.tick, *each.data[1:]) for each in ons(sent) if each.voice == name)


@seeds(20, 2000)
def test_a_copy_sends_its_sources_notes_whatever_is_done_to_the_source(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        table, source = valid_piece(dice, links=False), dice.choice(["a", "b", "c", "clip"])
        table["voices"][source]["output"] = "r"  # Two notes of one pitch on a channel are one.
        table["voices"]["copy"] = {"copy": source, "output": "q"}
        sent, _ = follow(*gig(dice, table), **FILES)
        assert by_voice(sent, "copy") == by_voice(sent, source), seed


@seeds(20, 2000)
def test_a_voice_and_its_negation_share_the_hits(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        table, kick = valid_piece(dice, links=False), dice.choice(["a", "c", "clip"])
        for key in ("when", "keys", "latch", "key_range"):
            table["voices"]["b"].pop(key, None)
        table["voices"]["b"] |= {"output": "o", "channel": 9, "chase": False}
        table["voices"]["with"] = {"copy": "b", "when": kick, "output": "q"}
        table["voices"]["without"] = {"copy": "b", "when": f"!{kick}", "output": "r"}
        sent, _ = follow(*gig(dice, table), **FILES)
        assert by_voice(sent, "with") + by_voice(sent, "without") == by_voice(sent, "b"), seed


@pytest.mark.parametrize(
    ("kick", "keys", "wanted"),
    [
        ("", 'steps = 16\nwhen = "kick"', [0, 960, 1920, 2880]),
        ("", 'steps = 7\nwhen = "!kick"', [549, 1646, 2194, 3291]),
        ("shift = 0.125", 'steps = 16\nwhen = "Kick"', [0, 960, 1920, 2880]),
        ("shift = 0.25", 'steps = 4\nwhen = "kick"', []),
        (
            "nudge = 200\ngroove = 75\nratchet = 4",
            'steps = 16\nwhen = "kick"',
            [0, 960, 1920, 2880],
        ),
        ('mute = true\nwhen = "2:2"', 'steps = 4\nwhen = "kick"', []),
        ("mute = true\nhits = 2", 'steps = 4\nwhen = "kick"', [0, 1920]),
        ('restart = "fill"\nonce = true', 'steps = 2\nwhen = "!kick"', [0, 1920]),
        ("hits = 1", 'steps = 4\npattern = "[xx]"\nwhen = "kick"', [0, 480]),
        ('pattern = "[.x]..."', 'steps = 16\nwhen = "kick"', [480]),
        ("hits = 2", 'steps = 4\nwhen = ["always", "kick"]', [0, 1920]),
        ("hits = 2\nrestart = 1\noffset = { every = 1 }", 'steps = 8\nwhen = "kick"', [0, 1920]),
    ],
)
def test_a_hit_counts_for_the_nearest_step_within_a_sixteenth(kick, keys, wanted):
    assert ticks(f"[voices.v]\n{keys}\n{KICK}{kick}\n") == wanted


def test_a_silent_voice_steers_by_its_chance_and_a_clip_by_its_notes():
    text = '[voices.v]\nsteps = 16\nwhen = "k"\n[voices.k]\nsteps = 16\nchance = 0.5\n'
    assert ticks(text + 'notes = "none"', bars=4) == ticks(text + "notes = 1", "k", 4)
    text = '[voices.v]\nsteps = 16\nwhen = "k"\n[voices.k]\nclip = "riff.mid"\nchannel = 2\n'
    assert ticks(text, **FILES) == ticks(text, "k", **FILES)


def test_check_and_chase_see_what_is_left_out():
    piece = load(f'[voices.v]\nsteps = 8\nwhen = "!kick"\ngate = 2\nchase = true\n{KICK}')
    assert pattern_of(piece.voices["v"]) == ".x.x.x.x"
    assert next(e.tick for e in ons(play(piece, 1, start=240)) if e.voice == "v") == 480


def test_a_canon_leaves_out_the_hits_that_its_source_does():
    text = KICK + '[voices.bass]\nsteps = 8\nwhen = "!kick"\nshift = 2\ntranspose = 2\n'
    text += '[voices.v]\ncopy = "bass"\nshift = 3\ntranspose = 5\n'
    assert ticks(text, bars=2) == [t + 1440 for t in ticks(text, "bass", 2) if t + 1440 < 7680]
    assert load(text).voices["v"].pitches() == {(0, 67)}


def test_a_copys_key_counts_even_at_its_default():
    assert load(PAIR + "velocity = 96").voices["b"].spec.velocity == 96


def after(text, *changes):
    def change(engine, now):
        for does, target, *value in changes:
            if does == "set":
                engine.changes.knobs.set_key(target, *value, now)
            else:
                engine.presses.press(Button(does, (target,)), now)

    return steered(text, steady(1).trace((0.5, change)))


def test_a_copys_own_keys_stop_at_what_fits():
    sent, _ = after(PAIR + "hits = 8", ("set", "a.hits", 2), ("set", "a.steps", 5))
    assert Counter(each.voice for each in ons(sent) if each.tick < 3840) == {"a": 2, "b": 5}


@pytest.mark.parametrize(
    ("own", "changes", "audible"),
    [
        ("", [("toggle", "a.mute")], {"kick"}),
        ("mute = false", [("toggle", "a.mute")], {"kick", "b"}),
        ("", [("toggle", "a.mute"), ("toggle", "b.mute")], {"kick", "b"}),
        ("", [("toggle", "a.mute"), *[("toggle", "b.mute")] * 2], {"kick"}),
        ("", [("solo", "a")], {"a", "b"}),
        ("", [("solo", "b")], {"b"}),
        ("transpose = 7", [("set", "a.transpose", 2), ("set", "b.shift", 1)], {"kick", "a", "b"}),
        ("", [("set", "b.velocity", 70), ("set", "a.velocity", 9)], {"kick", "a", "b"}),
    ],
)
def test_a_copy_is_muted_and_soloed_with_its_source_and_saved_as_it_sounds(own, changes, audible):
    sent, engine = after(text := f"{KICK}{PAIR}{own}\n", *changes)
    assert {each.voice for each in ons(sent)} == audible
    saved = as_a_scene(engine.arrangement.current, 0)
    again, _ = after(text + scene_text("s", saved), ("scene", "s"))
    assert [(e.tick, e.data) for e in ons(again)] == [(e.tick, e.data) for e in ons(sent)]
    assert saved["voices"].get("b", {}).keys() <= {"mute", "shift", "velocity"}


def test_a_copy_starts_afresh_only_when_its_source_does():
    song = 'song = [{ scene = "base", bars = 1 }, { scene = "x", bars = 1 }]\n'
    text = song + PAIR.replace("hits = 5", "") + "[scenes.x]\n"
    text = text.replace("[60, 62]", "[1, 2, 3]")

    def in_bar_2(keys):
        return next(
            e.data[1] for e in ons(play(load(text + keys), 2)) if (e.voice, e.tick) == ("b", 3840)
        )

    assert in_bar_2("voices.a.notes = [4, 5, 6]") == 4
    assert in_bar_2("voices.b.notes = [4, 5, 6]") == 6


def chain(length):
    return KICK.replace("kick", "v0") + "".join(
        f'[voices.v{n}]\nsteps = 4\nwhen = "v{n - 1}"\n' for n in range(1, length)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PAIR.replace('"a"', '"aa"'), 'line 7.*no voice "aa".*"a"'),
        (PAIR.replace('"a"', '"b"'), 'line 7.*circle: "b" names "b"'),
        (KICK + 'when = "!kik"', 'line 4.*did you mean "kick"'),
        (PAIR + '[fills.f]\nvoices.a.when = "b"', 'line 10.*circle: "a" names "b" names "a"'),
        (PAIR + '[scenes.s]\nvoices.b.copy = "a"', "only for the voice itself"),
        (
            PAIR + '[control]\nmap = [{ cc = 1, set = "a.when", values = ["always", "b"] }]',
            "circle",
        ),
        (PAIR + "hits = 9", "line 9.*more hits than steps"),
        (chain(9), "at most 8 voices"),
    ],
)
def test_what_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        load(text)


def test_a_live_change_that_would_close_a_circle_changes_nothing():
    engine = after(chain(8) + PAIR, ("set", "a.when", "v0"))[1]
    before = engine.arrangement.current
    for target, when in (("v0.when", "b"), ("a.when", "!b"), ("a.when", "v7")):
        with pytest.raises(InputError, match=r"circle|at most 8"):
            engine.changes.knobs.set_key(target, when, 9)
    assert engine.arrangement.current.by_hand == before.by_hand
