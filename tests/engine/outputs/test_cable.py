import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.cli.cable.wire import planned
from subclockd.engine.messages import Timed
from subclockd.score.route import Route
from tests.support.cables import DIN, SIX, at_the_far_end, heard, overloaded, worst_errors
from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, steady
from tests.support.music import ROOT, assert_silent, follow, is_on, ons, play, voice
from tests.support.strategies import CONTROLS, MESSAGES, performances

LIVE_SET = (ROOT / "config/live-set.toml").read_text().replace("bpm = 122", "")


@pytest.mark.parametrize("bpm", [70, 120, 190])
@pytest.mark.parametrize(
    "text",
    [DIN + SIX, DIN + re.sub(r"channel = (\d)", r"notes = 6\1", SIX), LIVE_SET],
    ids=["six", "on one channel", "live set"],
)
def test_notes_and_pulses_arrive_as_near_as_the_cable_allows(text, bpm):
    worst = worst_errors(text, bpm=bpm)
    assert max(kind for kind in worst if kind != "pulse") >= 6
    for kind, error in worst.items():
        assert error <= (0.5 if kind in ("pulse", 1) else 0.48 * kind + 0.5), kind


@pytest.mark.parametrize(("bpm", "seed"), [(69, 126), (162, 159), (200, 221)])
def test_a_lone_note_keeps_its_place_before_a_pulse_when_the_estimate_moves(bpm, seed):
    assert worst_errors(DIN + SIX, bpm=bpm, seed=seed)[1] <= 0.5


def test_the_first_voice_in_the_file_is_nearest():
    errors = {
        m.voice: error for m, error in heard(DIN + SIX)[0] if m.tick == 7680 and is_on(m.data)
    }
    assert sorted(errors, key=lambda name: abs(errors[name]))[0] == "v0"
    assert sum(error < 0 for error in errors.values()) == 3
    assert abs(errors["v1"]) < abs(errors["v3"]) < abs(errors["v5"])


@pytest.mark.parametrize("latency", [30, -30])
def test_it_works_with_latency(latency):
    errors = heard(f"{DIN}latency_ms = {latency}\n{SIX}")[0]
    assert max(abs(error + latency) for m, error in errors if is_on(m.data)) <= 3.4


@pytest.mark.long
@pytest.mark.parametrize(("times", "drops"), [(1.2, False), (2, True), (5, True)])
def test_too_dense_a_piece_thins_controllers_then_drops_notes_and_builds_up_no_delay(times, drops):
    errors, sent, engine = heard(DIN + overloaded(times), bars=4)
    assert max(error for _, error in errors) <= 30
    assert max(abs(error) for message, error in errors if message.data == CLOCK) <= 0.5
    assert sum(message.data == CLOCK for message in sent) == 4 * BAR
    wanted = [m for m in ons(play(overloaded(times), 4)) if m.tick < 4 * 3840 - 200]
    played = [m for m in ons(sent) if m.tick < 4 * 3840 - 200]
    assert (len(played) < len(wanted)) == drops
    assert 0 <= engine.outputs.dropped - (len(wanted) - len(played)) <= 200 * times
    assert_silent(sent)


def by_channel(messages):
    return [
        [m.data for m in messages if m.data[0] < 0xF0 and m.data[0] & 15 == n] for n in (0, 1, 2)
    ]


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 0.0003, 0.002, 0.03]), st.integers(0, 9)), max_size=10
    )
)
def test_any_short_burst_keeps_each_channels_order_and_never_overlaps(steps):
    kinds = [CLOCK, *(bytes((kind | n, 1, 1)) for kind in (0x80, 0x90, 0xB0) for n in range(3))]
    messages, time = [], 1.0
    for tick, (gap, kind) in enumerate(steps):
        messages.append(Timed(time := time + gap, tick, Route("o", None), "v", kinds[kind]))
    result = planned(messages)
    assert by_channel([each.message for each in result]) == by_channel(messages)
    ends = at_the_far_end((each.start, each.message.data) for each in result)
    assert [each.end for each in result] == pytest.approx(list(ends), abs=1e-9)


def notes_on(messages, output):
    """Each channel's note-ons and note-offs, in order."""
    own = [m for m in messages if m.route.name == output and m.data[0] < 0xA0]
    return [[m.data for m in own if m.data[0] & 15 == channel] for channel in range(16)]


@pytest.mark.long
@given(performances(), st.lists(st.tuples(st.floats(1.1, 4.8), MESSAGES), max_size=12))
def test_under_random_transport_and_knobs_the_same_notes_sound_in_the_same_order(text, events):
    text += CONTROLS
    wired = re.sub(r"(\[outputs\.\w\]\n)", r'\1cable = "din"\n', text)
    arrivals = steady(2).trace()
    for at, data in sorted(events):
        # A note that has left early cannot be unsent, so no message comes within that of a note.
        tried = sorted([*arrivals, (at, data)])
        near = [m for m in follow(text, arrivals)[0] if -0.001 < m.seconds - at < 0.025]
        near += [m for m in follow(text, tried)[0] if 0 < m.seconds - at < 0.025]
        if data != CLOCK and not any(m.data[0] < 0xA0 for m in near):
            arrivals = tried
    plain, planned_for = (follow(each, arrivals)[0] for each in (text, wired))
    assert [notes_on(planned_for, output) for output in "ab"] == [notes_on(plain, o) for o in "ab"]


@pytest.mark.long
@given(performances(), st.lists(st.tuples(st.floats(1, 5), MESSAGES), max_size=40))
def test_however_close_a_change_comes_no_note_sticks_or_is_doubled(text, events):
    wired = re.sub(r"(\[outputs\.\w\]\n)", r'\1cable = "din"\n', text + CONTROLS)
    sent = follow(wired, steady(2, jitter=1e-3).trace(*events, (5.1, STOP), (6, b"\xfe")))[0]
    assert_silent([message for message in sent if message.seconds < 5.2])


def test_a_stop_just_before_a_busy_downbeat_plays_none_of_it_and_continue_plays_it_all():
    arrivals = steady(3).trace((2.993, STOP), (3.51, CONTINUE))
    sent = follow(DIN + SIX, arrivals)[0]
    assert [note.seconds > 3.5 for note in ons(sent) if note.tick == 3840] == [True] * 6
    assert_silent(sent)


def test_plain_render_ignores_the_cable():
    assert play(DIN + SIX) == play(DIN.replace("din", "usb") + SIX)


@pytest.mark.parametrize(
    ("keys", "quarters"),
    [
        ("steps = 7", [n * 4 / 7 for n in range(7)]),
        ("steps = 2; shift = 0.0001; swing = 60.01", [0.0002, 2.4006]),
        ("steps = 1; ratchet = 7", [n * 4 / 7 for n in range(7)]),
    ],
)
def test_exact_times_with_rounded_ticks(keys, quarters):
    text = voice(keys + '; grid = "exact"; gate = 1')
    notes = ons(play(text))
    assert [note.seconds for note in notes] == pytest.approx([q / 2 for q in quarters], abs=1e-9)
    assert [note.tick for note in notes] == [note.tick for note in ons(play(voice(keys)))]
    sent = follow(text, steady(1).trace())[0]
    live = [note.seconds - 1 for note in ons(sent)][: len(notes)]
    assert live == pytest.approx([note.seconds for note in notes], abs=1e-5)
    assert_silent(sent)


def test_start_still_has_its_millisecond():
    sent = follow(DIN + SIX, steady(1).trace((2.04166, START)))[0]
    system = [m for m in sent if m.data[0] >= 0xF0]
    again = [m.data for m in system].index(START, 1)
    assert system[again + 1].seconds - system[again].seconds >= 1.3e-3
