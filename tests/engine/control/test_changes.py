import pytest

from subclockd.errors import InputError
from subclockd.offline.replay import Replay
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from tests.support.cables import DIN, overloaded
from tests.support.clocks import START, STOP, steady
from tests.support.midi import controller, note_off, note_on, pad_down, program_change
from tests.support.music import assert_silent, downstream, follow, load, ons, ticks, voice

PIECE = (
    voice("steps = 4")
    + """
[scenes.two]
program = 2
voices.v = { steps = 2, notes = 70 }
[control]
channel = 16
map = [{ cc = 1, set = "v.steps", range = [3, 13] }, { cc = 2, set = "v.shift" },
       { cc = 3, set = "v.velocity" }, { note = 36, toggle = "v.mute" },
       { cc = 4, toggle = "v.mute" }, { note = 37, scene = "base" },
       { note = 38, action = "stop" }, { note = 39, action = "start" },
       { note = 40, action = "panic" }]
"""
)
MUTE = pad_down(36)


def perform(*extra, text=PIECE, bars=2):
    master = steady(bars)
    sent, engine = follow(text, master.trace(*extra, (master.times[-1] - 0.001, STOP)))
    assert_silent(sent)
    assert engine.transport.next_pulse == bars * 96
    return sent


def steer(text, actions, bars=3):
    """`actions` maps a second to a function of the `LiveChanges` and the time."""
    replay, sent = Replay(LiveState(0, load(text))), []
    master = steady(bars)
    for seconds, data in master.trace(*actions.items(), (master.times[-1] - 0.001, STOP)):
        sent += replay.wait_until(seconds)
        if callable(data):
            data(replay.engine.changes, seconds)
            replay.advance()
        else:
            replay.receive(data)
    sent += replay.finish()
    assert_silent(sent)
    return sent


def reload(text):
    return lambda changes, now: changes.load(load(text), True, now)


@pytest.mark.parametrize("at", [1.025, 2.0, 2.995])
def test_a_scene_begins_on_the_next_bar_line_even_if_that_is_already_queued(at):
    assert ticks(perform((at, program_change(2)))) == [0, 960, 1920, 2880, 3840, 5760]


def test_a_scene_is_at_once_when_stopped_and_the_last_choice_wins():
    assert len(ticks(perform((0.5, program_change(2))))) == 4
    assert len(ticks(perform((1.5, program_change(2)), (1.6, pad_down(37, 1))))) == 8


def test_other_channels_and_pad_releases_are_ignored():
    assert len(ticks(perform((0.5, program_change(2, channel=1)), (0.6, pad_down(36, 0))))) == 8


def test_a_mute_is_at_once_and_cuts_what_sounds():
    sent = perform((1.99, MUTE), (2.6, MUTE), text=PIECE.replace("= 4\n", "= 4\ngate = 1\n", 1))
    assert ticks(sent)[:3] == [0, 960, 3840]
    assert sent[3].seconds == pytest.approx(1.99, abs=1e-3)


def test_a_knob_that_toggles_does_so_once_as_it_turns():
    assert ticks(perform(*((1.1 + n / 1000, bytes((0xBF, 4, n))) for n in range(128)))) == [0]


def test_a_knob_is_at_once_and_its_last_value_lands():
    sweep = [(1.6 + n / 4000, bytes((0xBF, 1, n))) for n in range(128)]
    assert [tick for tick in ticks(perform(*sweep)) if 1300 < tick < 2100] == [1477, 1772, 2068]


def test_shifting_later_does_not_strike_a_step_twice():
    sweep = [(1.51 + n / 300, bytes((0xBF, 2, n))) for n in range(128)]
    text = PIECE.replace("= 4\n", "= 4\nnotes = [0, 1, 2, 3, 4, 5, 6, 7]\n", 1)
    assert [note.data[1] for note in ons(perform(*sweep, text=text))] == list(range(7))


def test_a_sweep_of_another_key_moves_and_loses_nothing():
    text = PIECE.replace("= 4\n", "= 31\nratchet = 3\n", 1)
    sweep = [(1 + n / 700, bytes((0xBF, 3, n % 128))) for n in range(2000)]
    swept, plain = ons(perform(*sweep, text=text)), ons(perform(text=text))
    assert [note.tick for note in swept] == [note.tick for note in plain]
    assert [n.seconds for n in swept] == pytest.approx([n.seconds for n in plain], abs=1e-5)


def test_a_scene_takes_over_its_own_keys_and_leaves_other_tweaks():
    last = ons(
        perform((1.1, controller(1, 127)), (1.2, controller(3, 0)), (1.3, program_change(2)))
    )[-1]
    assert (last.tick, last.data) == (5760, note_on(70, 1))


def test_pads_stop_start_and_panic():
    pads = (1.1, pad_down(38, 1)), (2.01, pad_down(39, 1)), (2.1, pad_down(40, 1))
    sent, _ = follow(PIECE, steady(1).trace(*pads))
    assert ticks(sent) == [0, 0, 960, 1920]
    assert {note_off(70), controller(123, 0)} <= {m.data for m in sent if m.seconds == 2.1}


def test_a_reload_moves_ports_and_clock_on_the_bar_line():
    old, new = (f'[outputs.o]\nport = "{port}"\n' for port in ("old", "new"))
    sent = steer(
        old + voice("steps = 2; gate = 9"),
        {1.5: reload(new + "clock = true\n" + voice("steps = 1"))},
    )
    assert [(m.tick, m.route.port) for m in ons(sent)][1:3] == [(1920, "old"), (3840, "new")]
    assert max(m.tick for m in sent if m.route.port == "old") == 3840
    assert next(downstream((m.seconds, m.data) for m in sent)) == (pytest.approx(3, abs=1e-5), 96)


def test_a_reload_keeps_a_mute_but_an_edited_key_wins():
    actions = {
        1.1: lambda changes, now: changes.knobs.set_key("v.velocity", 5, now),
        1.2: lambda changes, now: changes.knobs.set_key("v.notes", "C1", now),
        1.3: reload(voice("steps = 1; notes = 99; accent = 0")),
    }
    assert ons(steer(voice("steps = 1"), actions))[-1].data == bytes((0x90, 99, 5))


def test_a_reload_changes_the_internal_tempo_on_the_bar_line():
    text = '[clock]\nsource = "internal"\nbpm = {}\n' + voice("steps = 4")
    notes = ons(steer(text.format(120), {1.5: reload(text.format(60))}))
    assert [n.seconds - notes[0].seconds for n in notes[3:7]] == pytest.approx(
        [1.5, 2, 3, 4], abs=1e-4
    )


@pytest.mark.parametrize(
    ("target", "value", "words"),
    [
        ("w.steps", 3, "no voice"),
        ("v.stesp", 3, "did you mean"),
        ("v.hits", 9, "more hits"),
        ("v.clip", "a.mid", "in the file"),
    ],
)
def test_set_refuses_what_does_not_fit(target, value, words):
    with pytest.raises(InputError, match=words):
        steer(PIECE, {1.5: lambda changes, now: changes.knobs.set_key(target, value, now)})


def test_a_scene_still_waits_for_the_bar_line_after_going_back_to_the_start():
    extra = (3.5, program_change(2)), (6.995, START), (7.2, pad_down(37, 1))
    played = ticks(follow(PIECE, steady(5).trace(*extra))[0])
    assert played[10:14] == [0, 1920, 3840, 4800]


@pytest.mark.parametrize("latency", [0, 40, 100])
def test_a_scene_asked_for_before_the_line_starts_on_it_whatever_the_latency(latency):
    sent = perform((2.99, program_change(2)), text=f"[outputs.o]\nlatency_ms = {latency}\n{PIECE}")
    # With latency, the old scene's downbeat has gone, and is put right at once.
    downbeat = [(3840, 60), (round(3821.4 + 1.92 * latency), 70)] if latency else [(3840, 70)]
    assert [(m.tick, m.data[1]) for m in ons(sent) if 3840 <= m.tick < 7680] == [
        *downbeat,
        (5760, 70),
    ]


@pytest.mark.parametrize(
    ("late_ms", "at", "notes"), [(0, 3.02, 7), (0, 3.022, 8), (30, 3.029, 7), (30, 3.04, 8)]
)
def test_a_pulse_or_late_ms_lets_a_program_count_for_the_line_just_past(late_ms, at, notes):
    text = PIECE.replace("channel = 16", f"channel = 16\nlate_ms = {late_ms}")
    assert len(ticks(perform((at, program_change(2)), text=text))) == notes


def test_a_voice_that_a_late_scene_brings_in_still_gets_its_downbeat():
    text = PIECE.replace("channel = 16", "channel = 16\nlate_ms = 30").replace(
        "= 4\n", "= 4\nmute = true\n", 1
    )
    notes = ons(
        perform((3.02, program_change(2)), text=text.replace("= 70 }", "= 70, mute = false }"))
    )
    assert [note.seconds for note in notes] == pytest.approx([3.02, 4], abs=1e-3)


def test_a_knob_on_a_restarting_voice_strikes_no_step_twice():
    def swing(changes, now):
        changes.knobs.set_key("v.shift", 0.5, now, None)

    sent = steer(voice("steps = 4; restart = 1"), {3.6: swing}, bars=2)
    assert ticks(sent) == [0, 960, 1920, 2880, 3840, 4800, 6240, 7200]


def test_a_change_that_counts_for_a_line_just_past_strikes_no_note_that_is_over():
    text = voice("steps = 192; mute = true; notes = [60, 61, 62, 63, 64]; gate = 0.1")
    text += "[control]\nchannel = 16\nlate_ms = 50\n"
    text += 'map = [{ note = 36, toggle = "v.mute", wait = "bar" }]'
    for late in range(20, 40):
        notes = ons(perform((3 + late / 1920, MUTE), text=text))
        steps = [note.tick // 20 for note in notes]
        assert steps[0] in (193, 194) and steps == [*range(steps[0], 384)]
        assert notes[0].tick >= 3840 + late
        assert [note.data[1:] for note in notes] == [bytes((60 + n % 5, 96)) for n in steps]


@pytest.mark.parametrize("edit", ["[clock]\nbpm = 90\n", "[scenes.base]\nbpm = 90\n"])
def test_editing_any_tempo_in_the_file_clears_the_tempo_knob(edit):
    replay = Replay(LiveState(0, load(voice("steps = 1"))))
    list(replay.wait_until(0))
    replay.engine.changes.knobs.set_key("clock.bpm", 100, 0, None)
    assert replay.engine.arrangement.current.settings == {"clock.bpm": 100}
    replay.engine.changes.load(load(voice("steps = 1") + edit), True, 0)
    assert replay.engine.arrangement.current.settings == {}


def test_notes_that_a_full_cable_leaves_out_are_counted():
    text = overloaded(4)
    sent, engine = follow(DIN + text, steady(1).trace())
    unplanned = follow(text, steady(1).trace())[0]
    assert engine.outputs.dropped == pytest.approx(len(ons(unplanned)) - len(ons(sent)), abs=30)
    assert engine.outputs.dropped > 100


def test_an_ending_waits_for_an_output_that_is_sent_late():
    text = 'ending = "stop"\n[outputs.o]\nlatency_ms = -100\n' + voice("steps = 64")
    sent = follow(text + '[[song]]\nscene = "base"\nbars = 1', steady(2).trace())[0]
    assert ticks(sent) == list(range(0, 3840, 60))


def test_a_scene_that_a_song_repeats_sends_its_program_once():
    text = voice("steps = 1") + "[scenes.x]\nsend = [{ program = 5 }]\n"
    sent = follow(text + '[[song]]\nscene = "x"\nbars = 1\n' * 2, steady(2.5).trace())[0]
    assert [m.tick for m in sent if m.data == program_change(5, channel=1)] == [0]


def test_another_ppqn_in_the_file_has_the_clock_learnt_afresh():
    replay = Replay(LiveState(0, load(voice("steps = 1"))))
    for seconds, data in steady(1).trace(start=False):
        list(replay.wait_until(seconds))
        replay.receive(data)
    assert replay.engine.transport.follower.predicts
    reload("[clock]\nppqn = 48\n" + voice("steps = 1"))(replay.engine.changes, replay.now)
    replay.advance()
    assert not replay.engine.transport.follower.predicts


@pytest.mark.parametrize("early", [0.01, 0.03, 0.05])
def test_a_reload_takes_the_next_bar_line_even_if_that_is_already_queued(early):
    sent = steer(voice("steps = 1"), {3 - early: reload(voice("steps = 1; notes = 70"))})
    assert [note.data[1] for note in ons(sent)] == [60, 70, 70]


def test_after_a_stall_too_long_to_play_through_a_held_note_is_released_at_once():
    text = voice("steps = 3840; gate = 0.1") + "[voices.drone]\nsteps = 1\nnotes = 40\ngate = 9\n"
    replay = Replay(LiveState(0, load(text)))
    for seconds, data in steady(1).trace():
        if 2 < seconds < 2.3:  # the engine is not run meanwhile
            replay.engine.receive_clock(seconds, data, 2.3)
            replay.now = replay._wake = 2.3
        elif seconds < 2.35:
            sent = list(replay.wait_until(seconds))
            replay.receive(data)
            if note_off(40) in (m.data for m in sent):
                break
    assert 2.3 < seconds < 2.35


def test_a_cue_comes_on_its_line_while_freewheeling():
    text = '[clock]\non_loss = "freewheel"\n' + PIECE
    replay = Replay(LiveState(0, load(text)))
    for seconds, data in steady(0.5).trace((1.9, program_change(2))):
        list(replay.wait_until(seconds))
        replay.receive(data)
    list(replay.wait_until(3.2))
    assert replay.engine.arrangement.current.scene == "two"


def test_after_a_locate_to_before_it_was_chosen_a_scene_counts_from_bar_1():
    assert LiveState(0, load(PIECE), "two", first_bar=9).located(3840, 3840).first_bar == 1


def test_a_voice_of_beats_restarts_its_notes_with_its_phrase():
    sent = steer(voice('steps = "beats"; restart = 1; notes = [60, 61, 62]'), {})
    assert [(note.tick, note.data[1]) for note in ons(sent)[4:6]] == [(3840, 60), (4800, 61)]


@pytest.mark.parametrize(("source", "bpm"), [("internal", 90), ("external", None)])
def test_a_saved_scene_has_the_tempo_only_if_we_are_the_master(source, bpm):
    text = f'[clock]\nsource = "{source}"\nbpm = 90\n' + voice("steps = 4")
    _, engine = follow(text, steady(0.1).trace())
    assert as_a_scene(*engine.presses.to_save_as_a_scene(2.0)).get("bpm") == bpm


def test_a_late_unmute_gets_its_downbeat_even_if_another_change_comes_with_it():
    text = voice("steps = 2; mute = true") + "[voices.w]\nsteps = 1\nnotes = 50\n"
    text += "[control]\nchannel = 16\nlate_ms = 30\n"
    text += (
        'map = [{ note = 36, toggle = "v.mute", wait = "bar" }, { note = 1, toggle = "w.mute" }]'
    )
    notes = ons(perform((3.02, pad_down(1)), (3.02, MUTE), text=text))
    assert [m.seconds for m in notes if m.voice == "v"] == pytest.approx([3.02, 4], abs=1e-3)
