"""Following Link. Names in capitals are the cases of Ableton's test plan for Link apps."""

import math

import pytest

from tests.support.clocks import CLOCK, steady
from tests.support.link_model import Band
from tests.support.music import SEVEN, assert_silent, downstream, load, ons, play, ticks

LINK = '[clock]\nsource = "link"\n'


def started(text=LINK + SEVEN, **options):
    return Band(text, **options).until(1.5).peer("setIsPlaying", True)


def assert_in_phase(band, since=0.0, limit=0.1e-3, quantum=4):
    notes = [note for note in ons(band.sent) if note.seconds > since]
    assert len(notes) >= 3
    assert max(abs(band.phase_error(n.seconds, n.tick, quantum)) for n in notes) <= limit


@pytest.mark.parametrize(("meter", "quantum"), [("4/4", 4), ("7/8", 3.5)])
def test_it_starts_on_the_peers_next_bar_line_and_stops_with_them(meter, quantum):
    band = started(f'{LINK}{SEVEN}[meter]\ntime = "{meter}"').until(9)
    band.peer("setIsPlaying", False).until(12)
    assert 1.5 < band.sent[0].seconds < 1.5 + quantum / 2 and band.sent[0].tick == 0
    assert band.sent[-1].seconds < 9.006
    assert_in_phase(band, quantum=quantum)
    assert_silent(band.sent)


def test_AUDIOENGINE_1_latency_is_made_up_for_from_the_first_note():
    band = started(f"{LINK}{SEVEN}[outputs.o]\nlatency_ms = 40").until(6)
    assert max(abs(band.phase_error(n.seconds + 0.04, n.tick)) for n in ons(band.sent)) < 1e-4


def test_TEMPO_1_and_TEMPO_4_changes_in_mid_bar_from_20_to_999():
    band = started()
    for second, bpm in ((4.3, 133.3), (7.7, 20), (16.1, 999), (18.2, 90)):
        band.until(second).peer("setTempo", bpm)
    played = ticks(band.until(24).sent)
    assert played == ticks(play(SEVEN, 40))[: len(played)]
    errors = sorted(abs(band.phase_error(n.seconds, n.tick)) for n in ons(band.sent))
    assert errors[-3] < 1e-4


@pytest.mark.parametrize("ago", [0.05, 0.1])
@pytest.mark.parametrize(("before", "after"), [(130, 97), (97, 130), (180, 90), (90, 180)])
def test_late_news_of_a_tempo_costs_no_step(before, after, ago):
    text = "[voices.v]\nsteps = 28\n"
    expected = ticks(play(text, 4))
    for heard in (5 + n / 100 for n in range(10)):
        band = started(LINK + text, bpm=before).until(heard)
        played = ticks(band.peer("setTempo", after, ago=ago).until(6).sent)
        assert played == expected[: len(played)]
        assert_in_phase(band, since=heard + 0.006)


def test_TEMPO_2_and_TEMPO_3_neither_launching_nor_loading_changes_the_session():
    band = started(f"{LINK}bpm = 100\n{SEVEN}", bpm=130).until(4)
    band.engine.changes.load(load(f"{LINK}bpm = 77\n{SEVEN}"), False, 4)
    assert_in_phase(band.until(9))
    assert (band.commits, band.engine.snapshot(9).clock.bpm) == (0, pytest.approx(130))


def test_TEMPO_5_and_BEATTIME_1_switching_link_on_and_off_alone_changes_nothing():
    internal = f'[clock]\nsource = "internal"\nbpm = 97\n{SEVEN}'
    band = Band(internal, peers=0)
    for second, text in ((3, internal.replace("internal", "link")), (9, internal)):
        band.until(second).engine.changes.load(load(text), True, second)
    notes = ons(band.until(15).sent)
    assert [note.tick for note in notes] == ticks(play(SEVEN, 9))[: len(notes)]
    for note in notes:
        assert note.seconds - notes[0].seconds == pytest.approx(note.tick / 1552, abs=1e-4)


def test_BEATTIME_2_peers_that_come_and_go_disturb_nothing():
    alone, band = started(peers=0).until(9), started(peers=0)
    for second, peers in ((4.1, 2), (6.3, 0)):
        band.until(second).peers = peers
    assert band.until(9).sent == alone.sent


@pytest.mark.parametrize("beats", [0.02, 1.3, -1.3, 403])
def test_a_new_phase_is_taken_up_in_the_nearest_bar(beats):
    band = started().until(8)
    before = band.engine.transport.tick
    band.peer("forceBeatAtTime", band.state.beatAtTime(band.micros()) + beats).until(8.1)
    assert abs(band.engine.transport.tick - before) < 1920 + 240
    assert_in_phase(band.until(12), since=8.1)
    assert_silent([*band.sent, *band.replay.finish()])


def test_autostart_joins_on_a_bar_line_and_starts_nobody():
    band = Band(f"{LINK}autostart = true\n{SEVEN}").until(6)
    assert_in_phase(band)
    assert (band.sent[0].tick, band.commits) == (0, 0)


def test_starting_and_stopping_by_hand_reaches_the_peers():
    band = Band(LINK + SEVEN).until(1)
    band.engine.start(1)
    assert band.state.playing
    assert_in_phase(band.until(5))
    band.engine.stop(5)
    assert (band.until(6).state.playing, band.engine.transport.state) == (False, "stopped")


def test_it_is_a_bridge_to_midi_clock():
    band = started(f"{LINK}[outputs.o]\nclock = true", bpm=111).until(9)
    pulses = list(downstream((m.seconds, m.data) for m in band.sent))
    assert [n for _, n in pulses] == list(range(len(pulses)))
    assert max(abs(band.phase_error(at, 40 * n)) for at, n in pulses) < 1e-4
    assert sum(m.data == CLOCK and m.seconds < 1.5 for m in band.sent) >= 60


def test_after_a_crash_it_resumes_in_the_same_bar():
    first, second = started().until(8), Band(LINK + SEVEN)
    second.replay.now = 11.0
    second.engine.begin(11.0, first.engine.transport.bookmark(), wait=True)
    second.replay.advance()
    later = [(n.tick, round(n.seconds, 4)) for n in ons(first.until(15).sent) if n.seconds > 12.03]
    assert [(n.tick, round(n.seconds, 4)) for n in ons(second.until(15).sent)][
        -len(later) :
    ] == later


@pytest.mark.long
def test_clocks_500_ppm_apart_do_not_drift_in_an_hour():
    band = started(f"{LINK}[voices.v]\nsteps = 1", bpm=30, ppm=500).until(3600)
    assert len(ons(band.sent)) == 450
    assert_in_phase(band, limit=0.2e-3)


def test_a_start_that_seems_to_lie_before_boot_is_no_error():
    band = Band('[clock]\nsource = "link"\n' + SEVEN, bpm=200).until(2).peer("setIsPlaying", True)
    band.until(5).peer("setTempo", 40).state.changed = -12_000_000
    notes = ons(band.until(20).sent)
    assert max(abs(band.phase_error(note.seconds, note.tick)) for note in notes[-10:]) < 1e-4
    assert (notes[-1].seconds > 19, list(band.engine.outputs.notices)) == (True, [])


@pytest.mark.parametrize("clock", ['source = "link"', "link = true"])
@pytest.mark.parametrize("fault", ["captureSessionState", "commitSessionState", "numPeers", "bpm"])
def test_no_error_from_the_library_ends_the_music(clock, fault):
    trace = steady(4).trace()
    band = Band(f"[clock]\n{clock}\n" + SEVEN).until(0.5).peer("setIsPlaying", True)
    band.follow(trace[:200])
    if fault == "bpm":
        band.state.bpm = float("nan")
    else:
        setattr(band, fault, lambda *_: 1 / 0)
    band.follow(trace[200:])
    assert len([note for note in ons(band.sent) if 6.9 < note.seconds < 8.9]) == 7
    assert len(band.engine.outputs.notices) <= 1


@pytest.mark.parametrize("ago", [1.0, 2.2, 4.7])
def test_a_start_that_is_heard_late_joins_the_peers_where_they_are(ago):
    band = Band(LINK + SEVEN).until(6)
    state = band.peer("setIsPlaying", True, ago=ago).state
    first_line = math.ceil(state.beatAtTime(band.micros(6 - ago)) / 4) * 4
    for note in ons(band.until(10).sent):
        beat = state.beatAtTime(band.micros(note.seconds))
        assert note.tick / 960 == pytest.approx(beat - first_line, abs=1e-3)
    assert_in_phase(band)
    assert ons(band.sent)[0].seconds < 6.5 or state.beatAtTime(band.micros(6)) < first_line


def test_autostart_waits_no_more_than_a_bar_when_the_timeline_goes_back():
    band = Band(f"{LINK}autostart = true\n{SEVEN}").until(1.05)
    assert not band.sent
    band.peer("forceBeatAtTime", -401.0).until(5)
    assert band.sent[0].seconds == pytest.approx(1.55, abs=1e-3)
    assert_in_phase(band)


def at_beat(beat, text=LINK + SEVEN):
    """A band at second 2, whose session is at a beat and is not playing."""
    return Band(text).until(1.5).peer("forceBeatAtTime", beat - 1).until(2)


@pytest.mark.parametrize(("beat", "first_note"), [(3.9, 2.05), (4.004, 2), (4.006, 3.997)])
def test_a_start_just_after_a_bar_line_was_meant_for_it(beat, first_note):
    notes = ons(at_beat(beat).peer("setIsPlaying", True).until(5).sent)
    assert (notes[0].tick, notes[0].seconds) == (0, pytest.approx(first_note, abs=0.006))


def test_a_start_by_hand_that_is_stopped_before_its_bar_line_plays_nothing():
    band = at_beat(1)
    band.engine.start(2)
    band.until(2.5).engine.stop(2.5)
    assert not ons(band.until(6).sent)


def test_a_stop_by_hand_silences_the_notes_at_once():
    band = started(LINK + "[voices.v]\nsteps = 1\ngate = 1").until(6)
    band.engine.stop(6)
    assert band.engine.transport.state == "stopped"
    band.replay.advance()
    assert_silent(band.until(6.001).sent)


def test_a_peers_stop_straight_after_our_start_is_obeyed():
    band = at_beat(1)
    band.engine.start(2)
    assert not ons(band.peer("setIsPlaying", False).until(6).sent)


def test_a_new_meter_is_lined_up_by_its_own_bar_at_the_next_start():
    band = Band(LINK + SEVEN).until(1)
    band.engine.changes.load(load(f'{LINK}{SEVEN}[meter]\ntime = "7/8"'), True, 1)
    assert_in_phase(band.until(1.5).peer("setIsPlaying", True).until(9), quantum=3.5)


def test_a_new_phase_just_after_the_start_never_goes_to_before_bar_1():
    band = at_beat(3.9).peer("setIsPlaying", True).until(2.3)
    band.sent.clear()
    band.peer("forceBeatAtTime", 3.0).until(4)
    assert ticks(band.sent)[:3] == [3291, 3840, 4389]
    assert_in_phase(band)


def test_a_small_change_of_tempo_does_not_excuse_a_new_phase():
    band = started(LINK + "[voices.v]\nsteps = 16").until(8)
    passes = band.engine.passes
    band.peer("setTempo", 121).peer("forceBeatAtTime", band.state.beatAtTime(band.micros()) + 0.14)
    assert band.until(8.1).engine.passes == passes + 1
