"""Feel under a live clock: knobs, late scenes, pauses, loops and saving."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.files.performance.writing import scene_text
from subclockd.score.live.saving import as_a_scene
from tests.support.clocks import CONTINUE, STOP, song_position, steady
from tests.support.midi import controller, note_on, program_change
from tests.support.music import assert_silent, follow, ons, play, ticks, voice

COUNTED = f"notes = {[*range(100)]}"
KNOBS = """[control]
map = [{ cc = 1, set = "v.nudge", range = [-240, 240] }, { cc = 2, set = "groove" },
       { cc = 3, set = "v.evolve" }, { note = 4, toggle = "v.mute" },
       { cc = 5, set = "v.velocity" }]
"""


def at(tick):
    return 1 + tick / 1920


def perform(text, *extra, bars=4):
    master = steady(bars)
    sent, engine = follow(text, master.trace(*extra, (master.times[-1] - 0.001, STOP)))
    assert_silent(sent)
    return sent, engine


@pytest.mark.parametrize("output", ["", "latency_ms = 40", 'cable = "din"'])
def test_live_it_sends_what_a_render_does_on_time(output):
    keys = (
        f'steps = 7; {COUNTED}; grid = "exact"; nudge = {{ shape = "random", range = [-240, 240] }}'
    )
    text = f"groove = 62\n[outputs.o]\n{output}\n{voice(keys)}"
    live, rendered = (
        [m for m in ons(s) if 3840 < m.tick < 14000] for s in (perform(text)[0], play(text, 4))
    )
    assert [(m.tick, m.data) for m in live] == [(m.tick, m.data) for m in rendered]
    early = {"latency_ms = 40": 0.04, 'cable = "din"': 0.00096}.get(output, 0)
    assert [m.seconds for m in live] == pytest.approx(
        [1 + m.seconds - early for m in rendered], abs=1e-4
    )


@given(
    st.lists(
        st.tuples(st.floats(1, 8), st.sampled_from([1, 1, 2, 5]), st.integers(0, 127)), max_size=40
    ),
    st.sampled_from([0, -100, 100]),
    st.sampled_from([0, 40]),
)
def test_no_knob_loses_or_doubles_a_note(turns, nudge, latency):
    text = f"[outputs.o]\nlatency_ms = {latency}\n" + voice(
        f"steps = 16; {COUNTED}; nudge = {nudge}"
    )
    sent, _ = perform(text + KNOBS, *((when, bytes((0xB0, n, value))) for when, n, value in turns))
    assert sorted(m.data[1] for m in ons(sent))[:60] == list(range(60))


@pytest.mark.parametrize(
    ("asked", "downbeat"), [(3000, [(3740, 70)]), (3800, [(3740, 60), (3801, 70)])]
)
def test_a_scene_that_is_too_late_for_its_pushed_note_puts_that_note_right(asked, downbeat):
    text = voice("steps = 1; nudge = -100") + "[scenes.s]\nprogram = 1\nvoices.v.notes = 70\n"
    notes = ons(perform(text, (at(asked), program_change(1, channel=1)), bars=2)[0])
    assert [(m.tick, m.data[1]) for m in notes] == [(0, 60), *downbeat, (7580, 70)]


def test_a_pushed_note_of_a_late_scene_sounds_as_soon_as_it_can():
    text = (
        voice("steps = 1; nudge = -100; mute = true")
        + "[scenes.s]\nprogram = 1\nvoices.v.mute = false\n"
    )
    assert ticks(perform(text, (at(3800), program_change(1, channel=1)), bars=2)[0])[0] in (
        3800,
        3801,
    )


def test_a_mute_is_at_once_for_a_note_that_leans_late():
    assert ticks(
        perform(voice("steps = 4; nudge = 200") + KNOBS, (at(1000), note_on(4, 1)))[0]
    ) == [200]


def test_a_pause_loses_no_note_that_leans_across_it():
    pause = (at(990), STOP), (at(1950), CONTINUE)
    assert ticks(perform(voice("steps = 4; nudge = 200"), *pause)[0])[:3] == [200, 1160, 2120]


def test_a_pushed_downbeat_sounds_once_in_each_lap_of_a_loop():
    wraps = [(at(3840 * lap) - 0.003, song_position(0)) for lap in (1, 2, 3)]
    assert len(ticks(perform(voice("steps = 1; nudge = -19"), *wraps)[0])) == 5


def test_a_stop_centres_the_bend():
    sent, _ = perform(voice("steps = 1; cc.bend = 0.5; nudge = 9"), bars=1)
    assert [m.data for m in sent if m.data[0] == 0xE0] == [b"\xe0\x7f\x5f", b"\xe0\0\x40"]


@pytest.mark.parametrize("keys", ["", "evolve = 0.5", "loop = 2; evolve = 0.4"])
def test_a_knob_freezes_the_tune_that_was_heard_and_save_keeps_it(keys):
    text = voice(f'steps = 8; notes = {{ shape = "random", range = [0, 127] }}; {keys}') + KNOBS
    length, frozen_at = 16 if "loop" in keys else 8, 51
    sent, engine = perform(text, (at(480 * frozen_at - 200), controller(3, 0, channel=1)), bars=12)
    notes = [m.data[1] for m in ons(sent)]
    last_heard = notes[frozen_at - length : frozen_at]
    assert notes[frozen_at : frozen_at + 2 * length] == 2 * last_heard
    assert notes[:length] != notes[80 : 80 + length]
    saved = scene_text("s", as_a_scene(*engine.presses.to_save(99)))
    assert [m.data[1] for m in ons(play(text + saved, 4, "s"))] == 2 * notes[80:96]


@pytest.mark.parametrize("bars_before", [1, 5, 12])
def test_a_saved_tune_that_evolves_opens_as_it_was_saved_wherever_its_scene_begins(bars_before):
    text = voice('steps = 8; notes = { shape = "random", range = [0, 127] }; evolve = 0.5')
    sent, engine = perform(text, bars=4)
    saved = text + scene_text("s", as_a_scene(*engine.presses.to_save(99)))
    song = f'song = [{{ scene = "base", bars = {bars_before} }}, {{ scene = "s", bars = 4 }}]\n'
    notes = [m.data[1] for m in ons(play(song + saved, bars_before + 2))][8 * bars_before :]
    assert notes[:8] == [m.data[1] for m in ons(sent)][24:32] != notes[8:16]


def test_the_groove_knob_is_heard_and_saved():
    text = voice("steps = 16") + KNOBS
    sent, engine = perform(text, (at(3000), controller(2, 127, channel=1)), bars=2)
    saved = scene_text("s", as_a_scene(*engine.presses.to_save(99)))
    assert [t - 3840 for t in ticks(sent)[16:]] == ticks(play(text + saved, 1, "s"))
    assert ticks(sent)[17] == 3840 + 360
