"""Real controllers: several at once, latching, pickup, colours, and what they can be mapped to."""

import pytest

from subclockd.errors import InputError
from subclockd.files.performance.writing import scene_text
from subclockd.offline.replay import Replay
from subclockd.score.live.carrying_over import after_reload
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, steady
from tests.support.midi import controller, note_off, note_on, program_change
from tests.support.music import downstream, follow, load, ons, play
from tests.support.pads import presses_taken

BAND = (
    "[voices.a]\nsteps = 4\n[voices.b]\nsteps = 4\nnotes = 61\n[voices.c]\nsteps = 4\nnotes = 62\n"
)
FILL = "[fills.f]\nvoices.a.notes = 70\n"


def control(mappings, keys=""):
    return f"[control]\n{keys}\nmap = [{mappings}]\n"


def beat(number):
    """Between that beat, from 0, and the next."""
    return 1.2 + number / 2


def perform(text, *extra, bars=2):
    master = steady(bars)
    return follow(text, master.trace(*extra, (master.times[-1] - 0.005, STOP)))[0]


def beats(text, *extra):
    notes = [m for m in ons(perform(text, *extra)) if m.voice]
    return ["".join(m.voice for m in notes if m.tick == 960 * n) for n in range(8)]


def on_beats(*messages):
    return [(beat(n), data, *rest) for n, data, *rest in messages]


def test_each_mapping_hears_its_own_input_and_channel():
    text = BAND + control(
        '{ note = 1, input = "Left", toggle = "a.mute" }, '
        '{ note = 1, input = "Right", channel = 2, toggle = "b.mute" }'
    )
    extra = on_beats(
        (0, note_on(1, 127), "Right"),
        (1, note_on(1, 127, channel=2), "Right"),
        (2, note_on(1, 127, channel=2), "left"),
        (3, note_on(1, 127, channel=2)),
    )
    assert beats(text, *extra)[:5] == ["abc", "abc", "ac", "c", "abc"]


def test_a_latching_button_presses_both_ways_and_holds_while_on():
    text = BAND + FILL
    text += control(
        '{ cc = 1, latching = true, toggle = "b.mute" }, { cc = 1, latching = true, hold = "f" }'
    )
    extra = on_beats((0, controller(1, 127, channel=1)), (1, controller(1, 0, channel=1)))
    assert beats(text, *extra)[:3] == ["abc", "ac", "abc"]
    assert [m.data[1] for m in ons(perform(text, *extra)) if m.voice == "a"][:3] == [60, 70, 60]


def test_a_group_is_muted_if_any_of_it_sounds_and_its_light_shows_the_voices():
    text = BAND + control(
        '{ note = 1, toggle = ["a.mute", "b.mute"], light = [21, 5] }, '
        '{ note = 2, toggle = "a.mute" }, { note = 3, toggle = "b.mute" }'
    )
    extra = on_beats(
        (0, note_on(2, 127)),
        (1, note_on(1, 127)),
        (2, note_on(1, 127)),
        (3, note_on(2, 127)),
        (4, note_on(3, 127)),
    )
    assert beats(text, *extra)[:6] == ["abc", "bc", "c", "abc", "bc", "c"]
    assert [m.data[2] for m in perform(text, *extra) if not m.voice] == [21, 5, 21, 5, 0]


def test_a_third_colour_stands_for_waiting_and_a_light_comes_again_on_release():
    text = BAND + control('{ note = 1, toggle = "a.mute", wait = "bar", light = [1, 2, 3] }')
    sent = perform(text, *on_beats((0, note_on(1, 127)), (1, note_off(1))))
    assert [m.data[2] for m in sent if not m.voice] == [1, 3, 3, 2, 0]


def test_a_solo_leaves_mutes_as_they_were():
    text = BAND + control('{ note = 1, solo = ["a", "c"] }, { note = 2, toggle = "b.mute" }')
    extra = on_beats(
        (0, note_on(1, 127)),
        (1, note_on(1, 127)),
        (2, note_on(2, 127)),
        (3, note_on(1, 127)),
        (4, note_on(1, 127)),
    )
    assert beats(text, *extra)[:6] == ["abc", "ac", "abc", "ac", "ac", "ac"]


@pytest.mark.parametrize(
    ("turns", "velocity"), [([10, 20], 96), ([10, 20, 110], 110), ([127, 80, 64], 64)]
)
def test_with_pickup_a_knob_waits_until_it_passes_the_value(turns, velocity):
    text = BAND + control('{ cc = 1, set = "a.velocity" }', "pickup = true")
    sent = perform(text, *((beat(n), bytes((0xB0, 1, value))) for n, value in enumerate(turns)))
    assert [m.data[2] for m in ons(sent) if m.voice == "a"][-1] == velocity


def test_an_offset_encoder_that_sends_0_has_not_moved():
    text = BAND + control('{ cc = 1, set = "a.steps", relative = "offset" }')
    assert beats(text, *on_beats((0, controller(1, 0, channel=1)))) == ["abc"] * 8


def test_a_knob_on_a_controller_sends_at_once_and_replaces_that_lane_alone():
    text = "[voices.a]\nsteps = 4\nchannel = 3\ngate = 1\ncc = { 74 = [1, 2], 71 = [5, 6] }\n"
    sent = perform(
        text + control('{ cc = 1, set = "a.cc.74" }'),
        *on_beats((0, controller(1, 64, channel=1))),
        bars=1,
    )
    controls = [(round(m.seconds, 3), *m.data) for m in sent if m.data[0] == 0xB2]
    assert controls[2:5] == [(1.2, 0xB2, 74, 64), (1.5, 0xB2, 74, 64), (1.5, 0xB2, 71, 6)]
    assert next(m.tick for m in sent if m.data[0] == 0x82) == 960  # the note rings on


@pytest.mark.parametrize("latency", [0, 30, -30])
@pytest.mark.parametrize("transport", ["full", "start", "none"])
def test_a_device_stops_at_once_and_comes_back_in_phase_on_the_bar_line(transport, latency):
    text = f'[outputs.o]\nclock = true\ntransport = "{transport}"\nlatency_ms = {latency}\n'
    text += control('{ note = 1, toggle = "outputs.o.clock" }')
    pause = (3.095, STOP), (3.595, CONTINUE)
    sent = perform(text, *on_beats((1, note_on(1, 127)), (6, note_on(1, 127))), *pause, bars=4)
    timed = [(m.seconds + latency / 1000, m.data) for m in sent]
    pulses = list(downstream([(0, START), *timed] if transport == "none" else timed))
    back = next(each for each in pulses if each[0] > beat(1) + 0.04)
    assert back[0] == pytest.approx(5.5, abs=1e-4)
    assert back[1] == {"full": 192, "start": 0}.get(transport, back[1])
    assert len([each for each in pulses if 5.49 < each[0] < 7.49]) == 96
    assert (CLOCK in [data for at, data in timed if 2 < at < 5]) == (transport != "none")


@pytest.mark.parametrize(("over", "note"), [("false", 30), ("true", 70)])
def test_a_fill_can_lie_over_the_knobs_or_under_them(over, note):
    text = BAND + FILL + f"over_knobs = {over}\n"
    text += control('{ cc = 1, set = "a.notes" }, { note = 2, hold = "f" }')
    sent = perform(
        text, *on_beats((0, controller(1, 30, channel=1)), (1, note_on(2, 127)), (2, note_off(2)))
    )
    assert [m.data[1] for m in ons(sent) if m.voice == "a"][:4] == [60, 30, note, 30]


def test_a_repeated_program_changes_nothing_but_calls_off_a_waiting_scene():
    text = '[voices.a]\nsteps = 1\nnotes = [1, 2, 3, 4]\nrestart = "scene"\n'
    text += "[scenes.one]\nprogram = 1\n[scenes.two]\nprogram = 2\nvoices.a.notes = 9\n"
    extra = on_beats(
        (1, program_change(1, channel=1)),
        (5, program_change(1, channel=1)),
        (8, program_change(2, channel=1)),
        (9, program_change(1, channel=1)),
    )
    assert [m.data[1] for m in ons(perform(text, *extra, bars=4))] == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("output", "steps", "tick"),
    [("", 4, 3600), ("", 32, 3721), ("send_ahead = 2", 32, 1920), ("send_ahead = 0", 4, 3840)],
)
def test_a_send_waits_for_the_last_note_unless_the_device_needs_notice(output, steps, tick):
    text = f"[outputs.o]\n{output}\n[voices.a]\nsteps = {steps}\n"
    text += "[scenes.base]\nsend = [{ program = 1 }]\n"
    text += "[scenes.two]\nsend = [{ program = 2 }, { program = 3, channel = 2 }]\n"
    text += '[[song]]\nscene = "base"\nbars = 1\n[[song]]\nscene = "two"\nbars = 9\n'
    for sent in (play(text, 2), perform(text)):
        programs = {m.data[1]: m.tick for m in sent if m.data[0] & 0xF0 == 0xC0}
        assert programs == {1: 0, 2: tick, 3: min(tick, 3600) if not output else tick}


def test_an_unplugged_controller_lets_go_of_its_own_pads_only():
    text = BAND + FILL + "[fills.g]\n"
    text += control(
        '{ note = 1, input = "Left", hold = "f" }, { note = 1, input = "Right", hold = "g" }'
    )
    replay = Replay(LiveState(0, load(text)))
    list(replay.wait_until(0))
    for name in ("Left", "Right"):
        replay.receive(note_on(1, 127), name)
    replay.engine.let_go(0, "Left")
    assert replay.engine.arrangement.current.held == ["g"]


@pytest.mark.parametrize("delay", [None, 0.001, 0.03])
def test_no_press_of_a_blinking_pad_is_lost_or_invented(delay):
    assert presses_taken(seed=1, presses=60, delay=delay) == 60


@pytest.mark.parametrize(
    "turns",
    [
        {"steps": 2},
        {"steps": 3, "hits": 16, "transpose": 12},
        {"notes": 60},
        {"beats": 1.5, "cc.7": 9},
    ],
)
def test_whatever_plays_can_be_saved_and_plays_the_same(turns):
    text = (
        'key = "C"\n[voices.a]\nsteps = 8\nhits = 5\nbars = 2\ndegrees = [1, 36]\ncc = { 1 = 2 }\n'
    )
    turned = LiveState(0, load(text)).with_by_hand(tweaks={"a": turns})
    saved = play(text + scene_text("s", as_a_scene(turned, 0)), 4, "s")
    replay = Replay(turned)
    heard = [m for m in replay.play(steady(4).trace((8.995, STOP))) if m.data[0] != 0x80]
    assert [(m.tick, m.data) for m in saved if m.data[0] != 0x80] == [
        (m.tick, m.data) for m in heard
    ]


def test_an_edit_clears_its_knob_in_a_song_too():
    text = (
        '[voices.a]\nsteps = 4\n[scenes.s]\nvoices.a.steps = %d\n[[song]]\nscene = "s"\nbars = 9\n'
    )
    turned = LiveState(0, load(text % 5)).with_by_hand(tweaks={"a": {"steps": 9, "velocity": 3}})
    assert after_reload(turned, load(text % 7), 0).by_hand.tweaks == {"a": {"velocity": 3}}


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ('solo = ["a", "lead"]', 'there is no voice "lead"'),
        ('toggle = "outputs.volca.clock"', 'there is no output "volca"'),
        ('toggle = "outputs.main.clock"', "add clock = true under [outputs.main]"),
        ('set = "a.cc.128"', "not a controller number"),
        ('set = "a.cc"', "cc.74"),
        ('set = "a.steps", latching = true', "is for a button"),
        ('toggle = "a.mute", light = [1]', "two or three numbers"),
    ],
)
def test_a_mistake_in_a_mapping_has_its_line_and_its_fix(mapping, words):
    with pytest.raises(InputError) as refusal:
        load(BAND + control(f"{{ cc = 1, {mapping} }}"))
    assert "line 11" in str(refusal.value)
    assert words in str(refusal.value)
