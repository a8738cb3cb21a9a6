"""A player's timing is forgiven: late chords, pads and programs, and buttons that bounce."""

import random

import pytest

from subclockd.score.controls.mappings import Button
from tests.engine.test_laws import seeds
from tests.support.clocks import CONTINUE, START, STOP, steady
from tests.support.midi import controller, note_off, note_on, pad_down, pad_up, program_change
from tests.support.music import assert_silent, follow, is_on, ons, reload, steered, voice
from tests.support.random_pieces import as_text, some

LINE = 3840


def at(tick):
    return 1 + tick / 1920


def notes(sent):
    """Each note as (voice, pitch, start, end)."""
    found, down = [], {}
    for m in sent:
        if is_on(m.data):
            down[m.data[0] & 15, m.data[1]] = m
        elif m.data[0] & 0xF0 == 0x80:
            began = down.pop((m.data[0] & 15, m.data[1]))
            found.append((began.voice, m.data[1], began.tick, m.tick))
    return sorted(found)


def piece(dice, late_ms):
    def keys(channel):
        choices = {"restart": ["key"], "latch": [False], "groove": [60], "direction": ["backward"]}
        own = {"steps": dice.randint(1, 8), "gate": dice.choice([0.5, 0.9]), "channel": channel}
        follows = {"keys": dice.choice(["root", "transpose", "arpeggio", "off"])}
        return own | {"notes": [50, "53 57", 55]} | follows | some(dice, choices, 0.3)

    changes = {"notes": [70, "50 72"], "steps": [3, 5], "mute": [True], "gate": [0.7]}
    voices = {name: keys(n) for n, name in enumerate("abc", start=1)}
    voices["c"] |= {"mute": dice.random() < 0.5}
    changed = {"a": some(dice, changes, 0.5), "b": some(dice, changes, 0.3), "c": {"mute": False}}
    pads = [{"scene": "x"}, {"fire": "f"}, {"toggle": "a.mute"}, {"toggle": "f"}]
    return {
        "voices": voices,
        "scenes": {"x": {"program": 1, "voices": changed}},
        "fills": {"f": {"voices": changed}},
        "keyboard": {"channel": 15} | some(dice, {"wait": ["bar"]}, 0.3),
        "control": {
            "channel": 16,
            "late_ms": late_ms,
            "map": [{"note": n, "wait": "bar"} | each for n, each in enumerate(pads)],
        },
    }


def chord(pitches, seconds):
    return [(seconds + n / 1000, note_on(pitch, channel=15)) for n, pitch in enumerate(pitches)]


@seeds(30, 2000)
def test_moving_a_press_within_its_grace_changes_only_when_that_lines_notes_are_struck(seeds):
    for seed in seeds:
        dice, kind = random.Random(seed), seed % 3
        late_ms = 40 if kind == 2 else dice.choice([0, 40])
        text, pad = as_text(piece(dice, late_ms)), dice.randrange(4)
        old = [*chord([48, 52], 1.1), *((2.6, note_off(n, channel=15)) for n in (48, 52))]
        late = dice.uniform(0, max(late_ms / 1000, 1 / 48) - 0.001)
        heard = []
        for seconds in (at(LINE) - 0.012, at(LINE) + late):
            presses = (
                chord([69, 65, 62], seconds),
                [(seconds, program_change(1))],
                [(seconds, pad_down(pad))],
            )
            heard.append(notes(follow(text, steady(2.4).trace(*old, *presses[kind]))[0]))
        corrected = LINE + round(1920 * late) + 16
        # A wrong note is released by then, and a missing one struck.
        right = [n for n in heard[1] if not LINE <= n[2] <= n[3] <= corrected]
        right = [
            (v, p, LINE if LINE < start <= corrected else start, end) for v, p, start, end in right
        ]
        assert sorted(right) == heard[0], seed


ARPEGGIO = voice('steps = 4; keys = "arpeggio"; restart = "key"') + "[keyboard]\nchannel = 15\n"


def test_a_spread_chord_corrects_an_arpeggio_only_once():
    keys = [
        (at(960) + 0.004 * n, note_on(pitch, channel=15)) for n, pitch in enumerate((67, 64, 60))
    ]
    assert [m.data[1] for m in ons(follow(ARPEGGIO, steady(0.9).trace(*keys))[0])] == [67, 64, 67]


def test_a_chord_counts_for_a_step_where_that_sounds():
    text = ARPEGGIO.replace("steps = 4", "steps = 4\nnudge = 100")
    sent, _ = follow(text, steady(0.7).trace(*chord([60, 64], at(1070))))
    assert [(round(m.tick, -1), m.data[1]) for m in ons(sent)] == [(1080, 60), (2020, 64)]


def test_a_chord_after_its_grace_waits_for_the_next_step():
    sent, _ = follow(ARPEGGIO, steady(0.7).trace(*chord([60, 64], at(1005))))
    assert [(m.tick, m.data[1]) for m in ons(sent)] == [(1920, 60)]


SONG = 'song = [{ scene = "base", bars = 1 }, { scene = "x", bars = 1 }]\n' + voice("steps = 1")


@pytest.mark.parametrize(("program", "tick"), [(0, 3000), (1, 3800), (0, 3850), (1, 3850)])
def test_a_program_for_the_scene_that_the_song_is_playing_leaves_it_running(program, tick):
    text = SONG + "[scenes.base]\nprogram = 0\n[scenes.x]\nprogram = 1\nvoices.v.notes = 70\n"
    sent, _ = follow(text, steady(3.9).trace((at(tick), program_change(program))))
    assert [m.data[1] for m in ons(sent)] == [60, 70, 60, 70]


def control(*mappings):
    return f"[control]\nchannel = 16\nmap = [{', '.join(mappings)}]\n"


FILL = voice("steps = 4") + "[fills.f]\nvoices.v.notes = 70\n"


def pitches(text, *hands, bars=1):
    sent, _ = follow(text, steady(bars - 0.1).trace(*hands))
    assert_silent(sent)
    return [m.data[1] for m in ons(sent)]


@pytest.mark.parametrize(
    ("job", "wanted"), [("toggle", [60, 70, 70, 70]), ("hold", [60, 70, 60, 60])]
)
def test_a_button_that_bounces_acts_once(job, wanted):
    values = [(1.2, 127), (1.203, 0), (1.206, 127), (1.7, 0), (1.704, 127), (1.708, 0)]
    bounces = [(seconds, controller(64, value)) for seconds, value in values]
    assert pitches(FILL + control(f'{{ cc = 64, {job} = "f" }}'), *bounces) == wanted


def test_temporary_takes_back_a_latched_fill():
    pads = control('{ note = 1, action = "temporary" }', '{ note = 2, toggle = "f" }')
    hands = (1.1, pad_down(1)), (1.2, pad_down(2)), (1.7, pad_up(1))
    assert pitches(FILL + pads, *hands) == [60, 70, 60, 60]


MUTE = '{ note = 1, toggle = "v.mute" }'


def test_a_voice_is_unmuted_for_as_long_as_the_fill_that_muted_it_lasts():
    text = FILL.replace("notes = 70", "mute = true") + control(MUTE, '{ note = 2, hold = "f" }')
    hands = (1.1, pad_down(2)), (1.7, pad_down(1)), (2.2, pad_up(2)), (2.7, pad_down(2))
    sent, _ = follow(text, steady(1.5).trace(*hands))
    assert [m.tick for m in ons(sent)] == [0, 1920, 2880]


@pytest.mark.parametrize(
    ("last", "is_heard"),
    [("", False), ("voices.v.mute = false", True), ("as_written = true", True)],
)
def test_a_mute_by_hand_outlasts_a_scene_that_mutes_the_voice_too(last, is_heard):
    text = voice("steps = 1") + "[scenes.x]\nprogram = 1\nvoices.v.mute = true\n"
    text += f"[scenes.y]\nprogram = 2\n{last}\n" + control(MUTE)
    hands = (1.5, pad_down(1)), (2, program_change(1)), (4, program_change(2))
    assert pitches(text, *hands, bars=3) == [60, 60][: 1 + is_heard]


@pytest.mark.parametrize(("saved", "wanted"), [("as_written = true", 100), ("", 120)])
def test_a_tempo_set_by_hand_comes_back_after_a_saved_scene(saved, wanted):
    def by_hand(engine, now):
        engine.changes.knobs.set_key("clock.bpm", 100, now)
        for scene, bpm in (("x", 90), ("base", wanted)):
            engine.presses.press(Button("scene", (scene,)), now)
            assert engine.arrangement.current.tempo(0) == bpm

    steered(voice("steps = 1") + f"[scenes.x]\nbpm = 90\n{saved}", [(1, by_hand)])


def test_a_pad_may_name_a_scene_that_has_yet_to_be_saved():
    text = voice("steps = 1") + control('{ note = 1, scene = "saved-1", light = [3, 9] }')
    saved = reload(text + "[scenes.saved-1]\nvoices.v.notes = 70")
    hands = (1.5, pad_down(1)), (1.6, pad_up(1)), (3.5, saved), (5.5, pad_down(1))
    sent, _ = steered(text, sorted([*steady(3.5).trace(), *hands], key=lambda each: each[0]))
    assert [m.data[1] for m in ons(sent) if m.voice] == [60, 60, 60, 70]
    assert {m.data[2] for m in sent if m.route.name == "feedback" and m.seconds < 5} == {3}


@pytest.mark.parametrize("source", ["internal", "auto"])
@pytest.mark.parametrize("is_same_file", [True, False])
@pytest.mark.parametrize(
    ("master", "asked"),
    [
        (steady(0.4).trace(), 5),
        (steady(0.4).trace(), 1.5),
        ([(1, START)], 5),
        ([*steady(0.4).trace((1.7, STOP))[:-9], (3, STOP), (4, CONTINUE)], 5),
    ],
    ids=["lost", "about to be lost", "started", "continued"],
)
def test_a_reload_does_not_wait_for_a_line_that_cannot_come(master, asked, source, is_same_file):
    new = reload(f'[clock]\nsource = "{source}"\n' + voice("steps = 4; notes = 70"), is_same_file)
    arrivals = sorted([*master, (asked, new), (9, lambda *_: None)], key=lambda each: each[0])
    sent, _ = steered(voice("steps = 4"), arrivals)
    assert len([m for m in ons(sent) if m.data[1] == 70]) >= 7


def test_a_new_files_clock_takes_over_only_when_its_piece_begins():
    own = '[clock]\nsource = "internal"\n' + voice("steps = 96; gate = 0.1")
    new = reload(voice("steps = 4; notes = 70"), is_same_file=False)
    sent, engine = steered(own, [(1, lambda *_: None), (1.5, new), (3.5, lambda *_: None)])
    assert [m.data[1] for m in ons(sent)] == [60] * 96 + [70] and not engine.is_master
