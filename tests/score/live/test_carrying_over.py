"""Which knobs and drafts outlast a scene, a draft or an edit of the file."""

import pytest

from subclockd.errors import InputError
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.carrying_over import after_reload, in_scene, with_draft
from subclockd.score.live.state import LiveState
from subclockd.score.live.voice_cache import VoiceCache
from tests.support.music import calls_made, load, voice

BAR = 3840
PIECE = """groove = 55
[clock]
bpm = 100
[outputs.o]
latency_ms = 5
clock = true
[voices.v]
steps = 4
gate = 0.5
[voices.w]
steps = 3
[scenes.x]
voices.v.velocity = 9
[fills.f]
voices.v.steps = 7
"""
SETTINGS = {"clock.bpm": 90, "groove": 60, "outputs.o.latency_ms": 1, "outputs.o.clock": False}


def settings_after(edited, scene=None):
    state = LiveState(0, load(PIECE), scene)
    for target, value in SETTINGS.items():
        owner, _, key = target.rpartition(".")
        state = state.tweaked(owner, {key: value}, 0)
    reloaded = after_reload(state, load(edited), 0)
    return reloaded.settings | reloaded.by_hand.shared


@pytest.mark.parametrize(
    ("old", "new", "dropped"),
    [
        ("steps = 3", "steps = 5", []),
        ("bpm = 100", "bpm = 101", ["clock.bpm"]),
        ("groove = 55", "groove = 56", ["groove"]),
        ("latency_ms = 5", "latency_ms = 6", ["outputs.o.latency_ms"]),
        ("clock = true", "clock = false", ["outputs.o.clock"]),
        ("outputs.o", "outputs.p", ["outputs.o.latency_ms", "outputs.o.clock"]),
    ],
)
def test_an_edit_drops_the_setting_that_it_changes_and_no_other(old, new, dropped):
    kept = settings_after(PIECE.replace(old, new))
    assert [name for name in SETTINGS if name not in kept] == dropped


def test_a_draft_drops_the_knobs_of_the_keys_that_it_changes():
    tweaks = {"v": {"gate": 0.9, "steps": 5}, "w": {"gate": 0.9}}
    state = LiveState(0, performance := load(PIECE)).with_by_hand(tweaks=tweaks)
    written = performance.written_keys("base", "v")
    drafted = with_draft(state, "v", {"base": written | {"gate": 0.1}})
    assert drafted.by_hand.tweaks == {"v": {"steps": 5}, "w": {"gate": 0.9}}
    assert with_draft(drafted, "v", {"base": written}).by_hand.drafts == {}
    assert with_draft(state, "gone", {"base": {}}) is state


@pytest.mark.parametrize(
    ("old", "new", "wanted"),
    [
        ("steps = 3", "steps = 5", {"base": {"steps": 6}, "x": {"velocity": 1}}),
        ("velocity = 9", "velocity = 8", {"base": {"steps": 6}}),
        ("gate = 0.5", "gate = 0.4", {"base": {"steps": 6, "gate": 0.4}, "x": {"velocity": 1}}),
        ("scenes.x", "scenes.y", {"base": {"steps": 6}}),
    ],
)
def test_a_draft_is_joined_with_a_reload_by_key(old, new, wanted):
    tables = {"base": {"steps": 6}, "x": {"velocity": 1}}
    drafted = with_draft(LiveState(0, load(PIECE)), "v", tables)
    assert after_reload(drafted, load(PIECE.replace(old, new)), 0).by_hand.drafts["v"] == wanted


def test_a_scene_drops_the_knobs_of_the_section_that_it_follows_on_the_line():
    song = 'song = [{ scene = "x", bars = 1 }, { scene = "base", bars = 1 }]\n'
    turned = LiveState(0, load(song + PIECE)).with_by_hand(tweaks={"v": {"velocity": 3, "gate": 1}})
    assert in_scene(turned, "base", BAR).by_hand.tweaks == {"v": {"gate": 1}}
    assert in_scene(turned, "base", BAR + 1).by_hand.tweaks == turned.by_hand.tweaks


def test_a_whole_table_of_controllers_takes_the_place_of_each_knob_on_one():
    state = LiveState(0, load(PIECE)).tweaked("v", {"cc.74": 5}, 0).tweaked("v", {"gate": 1}, 0)
    assert state.tweaked("v", {"cc": {"1": 2}}, 0).by_hand.tweaks["v"] == {
        "gate": 1,
        "cc": {"1": 2},
    }


def test_a_held_scene_restarts_its_voices_from_the_bar_in_which_it_was_pressed():
    piece = load(PIECE.replace("\nsteps", '\nrestart = "scene"\nsteps'))
    voices = Arrangement(LiveState(0, piece).holding("x", 2 * BAR + 5)).span_at(5 * BAR).voices
    assert [voices[name].cycle_at(0)[0] for name in "vw"] == [2 * BAR, 0]


@pytest.mark.parametrize("tick", [0, BAR], ids=["this section", "the next"])
def test_a_fill_that_was_prepared_is_not_built_at_its_first_press(tick):
    song = 'song = [{ scene = "base", bars = 1 }, { scene = "x", bars = 1 }]\n'
    state = LiveState(0, load(song + PIECE.replace("groove = 55", ""))).holding("f", 0)
    cold, prepared = Arrangement(state), Arrangement(state)
    prepared.prepare_fills(0)
    first, second = (calls_made(lambda: prepared.span_of(state, tick)) for _ in range(2))
    assert first < 1.5 * second < calls_made(lambda: cold.span_of(state, tick))


def test_a_change_that_cannot_be_built_is_refused_once_and_the_voice_plays_on():
    own, complaints = load(voice("steps = 1")).voices["v"], []
    cache = VoiceCache(complaints.append)

    def refuse():
        raise InputError("it does not fit")

    assert [cache.get(own, "how", 1, refuse) for _ in range(2)] == [own, own]
    assert complaints == ['a change to voice "v" was refused: it does not fit']


@pytest.mark.parametrize(
    ("edit", "dropped"), [("groove = 58", ["groove"]), ("bpm = 80", ["clock.bpm"])]
)
@pytest.mark.parametrize("scene", ["x", None])
def test_an_edit_of_a_scene_drops_a_setting_only_if_that_scene_is_playing(edit, dropped, scene):
    kept = settings_after(PIECE.replace("[scenes.x]", f"[scenes.x]\n{edit}"), scene)
    assert [name for name in SETTINGS if name not in kept] == (dropped if scene else [])


@pytest.mark.parametrize(
    ("edit", "is_kept"), [("loop = 2", False), ("evolve = 0.5", False), ("gate = 0.2", True)]
)
def test_an_edit_of_the_loop_or_of_evolve_forgets_the_turns_of_its_knob(edit, is_kept):
    turned = LiveState(0, load(PIECE)).tweaked("w", {"evolve": 0.1}, BAR)
    edited = load(PIECE.replace("steps = 3", f"steps = 3\n{edit}"))
    assert ("w" in after_reload(turned, edited, BAR).by_hand.histories) is is_kept


def test_a_knob_that_is_turned_back_to_the_files_value_still_hides_a_fill():
    state = LiveState(0, load(PIECE))
    assert state.tweaked("v", {"steps": 4}, 0).by_hand.tweaks == {}
    assert state.holding("f", 0).tweaked("v", {"steps": 4}, 0).by_hand.tweaks["v"] == {"steps": 4}


def test_a_locate_counts_an_evolve_knob_from_its_place_in_the_piece():
    state = LiveState(0, load(PIECE), origin=3840).tweaked("v", {"evolve": 0.5}, 8840)
    assert state.located(4800, 4800).by_hand.histories["v"].since == 960
