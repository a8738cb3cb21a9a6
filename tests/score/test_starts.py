"""New music begins at its beginning, and everything else keeps its place."""

import pytest

from subclockd.files.performance.writing import scene_text
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from tests.support.clocks import steady
from tests.support.midi import controller, pad_down, pad_up, program_change
from tests.support.music import calls_made, follow, load, ons, play, reload, steered

BAR = 3840
TUNE = "steps = 1, notes = [1, 2, 3, 4, 5]"
PADS = """[control]
channel = 16
map = [
  { note = 1, scene = "x" }, { note = 2, hold = "x" }, { note = 3, scene = "song" },
  { note = 4, fire = "f" }, { note = 5, hold = "f" }, { note = 6, toggle = "f" },
  { note = 7, fire = "f", wait = "beat" }, { note = 8, fire = "f", land = 4 },
  { cc = 1, set = "v.channel" },
]
"""


def piece(voice, x="", y="", fill="", song="base 2 x 2", top=""):
    words = song.split()
    sections = (
        f'{{ scene = "{s}", bars = {n} }}' for s, n in zip(words[::2], words[1::2], strict=True)
    )
    return (
        f'key = "C"\nsong = [{", ".join(sections)}]\n{top}\nvoices.v = {{ {voice} }}\n'
        f"scenes.x.voices.v = {{ {x} }}\nscenes.y.voices.v = {{ {y} }}\n"
        f"fills.f = {{ bars = 2, voices.v = {{ {fill} }} }}\n{PADS}"
    )


def at(bar):
    return 1 + 2 * (bar - 1)


def pitches(messages):
    return [each.data[1] for each in ons(messages)]


def heard(text, bars, *hands):
    return pitches(steered(text, steady(bars - 0.05).trace(*hands))[0])


@pytest.mark.parametrize(
    ("scene", "wanted"),
    [
        ("notes = [11, 12, 13]", [1, 2, 11, 12, 1, 2, 11]),
        ('notes = ["C#-1", 2, 3, 4, 5], bars = 1, pattern = "x"', [1, 2, 3, 4, 5, 1, 2]),
        ("transpose = 10, hits = 1, velocity = [9, 8]", [1, 2, 13, 14, 5, 1, 12]),
        ('notes = [11, 12, 13], restart = "never"', [1, 2, 13, 11, 1, 2, 11]),
        ("mute = true", [1, 2, 5, 1]),
        ("once = true", [1, 2, 1, 5, 1, 1]),
    ],
)
def test_only_new_music_starts_afresh_with_a_section(scene, wanted):
    assert pitches(play(piece(TUNE, scene), 7)) == wanted


def test_one_note_in_place_of_another_only_varies_a_voice():
    text = piece('steps = 1, pattern = "x.."', 'degrees = "1 3"')
    assert [each.tick // BAR for each in ons(play(text, 4))] == [0, 3, 3]


def test_a_voice_counts_on_until_its_music_changes_again():
    text = piece("steps = 1", TUNE, f"{TUNE}, gate = 1", song="y 1 base 1 x 2 y 2")
    assert pitches(play(text, 9)) == [1, 60, 1, 2, 3, 4, 5, 60, 1]


def test_a_voice_that_the_first_section_mutes_enters_at_its_beginning_in_each_lap():
    text = piece(TUNE, "mute = true", song="x 1 base 2 x 1 base 1")
    assert pitches(play(text, 10)) == [1, 2, 4] * 2


def test_a_voice_with_its_own_progression_stays_in_harmony():
    text = piece("steps = 1, degrees = 1, progression = [1, 2, 3]", "degrees = [8, 1], steps = 2")
    assert pitches(play(text, 3)) == [60, 62, 76, 64]


def test_a_fine_grid_that_some_bars_cannot_hold_keeps_its_place():
    meter = 'meter = { changes = { 2 = "1/4", 4 = "4/4" }, loop = 4 }'
    text = piece("steps = 1", "steps = 120, bars = 2, grid = 24", song="base 1 x 3", top=meter)
    assert len(ons(play(text, 4))) == 1 + 24 + 120


def test_a_scene_that_is_chosen_keeps_the_last_start_and_the_song_takes_back_its_own():
    text = piece(TUNE, "transpose = 10", "notes = [21, 22]", song="y 1 base 3 y 9")
    assert heard(text, 7, (at(2.5), pad_down(1))) == [21, 1, 12, 13, 14, 15, 11]
    assert heard(text, 7, (at(2.5), pad_down(1)), (at(5.5), pad_down(3)))[5:] == [22, 21]


def test_a_knob_or_a_reload_moves_no_start():
    text = piece("steps = 1", TUNE, song="base 1 x 9")
    assert heard(text, 5, (at(2.5), controller(1, 50))) == [60, 1, 2, 3, 4]
    assert heard(piece("steps = 1"), 5, (at(2.5), reload(text)))[2:] == [2, 3, 4]


@pytest.mark.parametrize(
    ("pad", "bar", "wanted"),
    [
        (4, 1.5, [1, 11, 12, 4, 5]),
        (5, 1.5, [1, 12, 13, 11, 12]),
        (6, 1.5, [1, 12, 13, 11, 12]),
        (7, 1.6, [1, 12, 13, 4, 5]),
        (8, 3.5, [1, 2, 3, 12, 5]),
    ],
    ids=["fired", "held", "latched", "fired on a beat", "landing late"],
)
def test_only_a_fill_that_is_fired_on_a_bar_line_starts_afresh(pad, bar, wanted):
    text = piece(TUNE, fill="notes = [11, 12, 13]", song="base 9")
    assert heard(text, 5, (at(bar), pad_down(pad))) == wanted


def test_a_fired_fill_leaves_when_counting():
    text = piece('steps = 1, when = "3:4"', fill="notes = [11, 12, 13]", song="base 9")
    assert heard(text, 4, (at(1.5), pad_down(4))) == [12]


@pytest.mark.parametrize(("pad", "ticks"), [(2, [4800, 5760]), (5, [4800, 5760, 6720, 7680])])
def test_once_begins_on_the_next_sixteenth_and_only_a_fill_plays_it_out(pad, ticks):
    keys = "mute = false, once = true"
    text = piece("steps = 4, mute = true", keys, fill=keys, song="base 9")
    sent, _ = follow(text, steady(4).trace((at(2.22), pad_down(pad)), (at(2.6), pad_up(pad))))
    assert [each.tick for each in ons(sent)] == ticks


def test_a_saved_scene_begins_as_its_section_did():
    text = piece("steps = 1, degrees = 1", song="base 1 z 9")
    text += "[scenes.z]\nprogression = [1, 4, 5]\nvoices.v.degrees = [1, 8]\n"
    saved = scene_text("saved", as_a_scene(LiveState(0, load(text)), 2 * BAR) | {"program": 0})
    section = pitches(play(text, 5))[1:]
    assert heard(text + saved, 6, (at(2.5), program_change(0)))[2:] == section == [60, 77, 67, 72]


def test_the_hundredth_lap_is_as_if_played_through_and_costs_what_the_first_does():
    performance = load(
        piece("steps = 5, beats = 3, chance = 0.8, evolve = 0.2", TUNE, song="base 3 x 2")
    )
    start = (99 * 5 + 2) * BAR + 960
    through = [each for each in ons(play(performance, 503)) if each.tick >= start]
    assert ons(play(performance, 503, start=start)) == through != []

    def cost(lap):
        return calls_made(lambda: play(performance, 5 * lap + 5, start=(5 * lap + 3) * BAR + 9))

    assert cost(99) < 1.2 * cost(0)
