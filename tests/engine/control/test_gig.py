"""Fills, waits, endings, tempo and recording."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, song_position, steady
from tests.support.link_model import Band
from tests.support.midi import controller, program_change
from tests.support.mixes import wild
from tests.support.music import assert_silent, follow, load, ons, ticks, voice
from tests.support.strategies import MESSAGES, performances

BAND = """
    [voices.bass]
    steps = 4
    notes = 36
    [voices.snare]
    steps = 2
    notes = 38
    [scenes.chorus]
    voices.bass.notes = 41
    [fills.roll]
    voices.snare.steps = 8
    [fills.loud]
    bars = 2
    voices.snare = { velocity = 127, steps = 4 }
    [fills.triplet]
    voices.snare = { steps = 3, beats = 1, restart = "fill", once = true }
    [control]
    channel = 16
    late_ms = 30
    feedback = true
    map = [
      { note = 1, hold = "roll" }, { note = 2, fire = "loud" }, { note = 3, hold = "triplet" },
      { note = 4, toggle = "snare.mute", wait = "bar" }, { note = 5, scene = "chorus", wait = 2 },
      { program = 6, scene = "chorus", wait = "beat" }, { note = 7, toggle = "snare.mute" },
      { note = 8, record = "bass", steps = true }, { note = 9, action = "tap" },
      { note = 10, action = "stop", wait = "bar" }, { note = 11, hold = "roll", wait = "beat" },
      { cc = 1, set = "clock.bpm", range = [60, 120] }, { cc = 4, set = "outputs.main.latency_ms" },
      { cc = 2, set = "bass.steps", relative = "offset" },
      { cc = 3, set = "bass.steps", relative = "signed" },
    ]
"""
INTERNAL = '[clock]\nsource = "internal"\n'


def at(tick):
    return 1 + tick / 1920


def pad(number, down, up=None):
    return (at(down), bytes((0x9F, number, 99))), (at(up or down + 9), bytes((0x8F, number, 0)))


def perform(*extra, text=BAND, bars=4, **files):
    master = steady(bars)
    sent, engine = follow(text, master.trace(*extra, (master.times[-1] - 0.001, STOP)), **files)
    assert_silent([message for message in sent if message.route.name != "feedback"])
    return sent, engine


def heard(name, *extra, **options):
    return [m for m in ons(perform(*extra, **options)[0]) if m.voice == name]


def lights(number, *extra):
    sent = perform(*extra)[0]
    return [
        m.data[2]
        for m in sent
        if m.route.name == "feedback" and m.data[:2] == bytes((0x9F, number))
    ]


def test_a_held_fill_leaves_the_other_voices_in_their_scene():
    extra = (at(10), program_change(6)), *pad(1, 4000, 5000)
    assert {m.data[1] for m in heard("bass", *extra)[1:]} == {41}
    assert ticks(heard("snare", *extra))[2:6] == [3840, 4320, 4800, 5760]


def test_a_fired_fill_lasts_its_bars_and_a_later_one_lies_on_top():
    notes = heard("snare", *pad(2, 100), *pad(1, 8000, 8700))
    loud = [3840, 4800, 5760, 6720, 7680, 8160, 8640, 9600, 10560]
    assert [m.tick for m in notes if m.data[2] == 127] == loud
    assert ticks(notes)[-2:] == [11520, 13440]


def test_a_fill_leaves_a_mute_as_it_was():
    assert ticks(heard("snare", *pad(7, 100), *pad(1, 1000, 3000))) == [0]


def test_a_held_fill_restarts_on_the_next_sixteenth_and_plays_out():
    assert ticks(heard("snare", *pad(3, 1250, 1300)))[:5] == [0, 1440, 1760, 2080, 3840]


@pytest.mark.parametrize(("pressed", "first"), [(100, 7680), (7700, 7700), (7760, None)])
def test_a_scene_can_wait_for_every_second_bar_line_and_late_ms_applies(pressed, first):
    chorus = [m.tick for m in heard("bass", *pad(5, pressed)) if m.data[1] == 41]
    assert chorus[:1] == ([] if first is None else [first])


def test_a_mute_that_waits_blinks_and_can_be_called_off():
    assert ticks(heard("snare", *pad(4, 100))) == [0, 1920]
    assert lights(4, *pad(4, 2000))[:5] == [0, 127, 127, 0, 127]  # again on release
    assert len(heard("snare", *pad(4, 100), *pad(4, 1000))) == 8


def test_a_waiting_hold_that_is_let_go_never_begins():
    assert len(heard("snare", *pad(11, 100, 900))) == 8
    assert ticks(heard("snare", *pad(11, 100, 1500)))[:4] == [0, 960, 1440, 1920]


def test_a_knob_turned_while_a_scene_waits_goes_on_into_it():
    notes = heard("bass", *pad(5, 100), (at(200), controller(2, 65)))
    assert [(m.tick, m.data[1]) for m in notes if 7680 <= m.tick < 9000] == [(7680, 41), (8448, 41)]


@pytest.mark.parametrize(("message", "steps"), [("0241", 5), ("023f", 3), ("0302", 6), ("0341", 3)])
def test_other_kinds_of_encoder(message, steps):
    assert len(heard("bass", (0.5, bytes.fromhex("bf" + message)), bars=1)) == steps


def test_stop_can_wait_for_the_bar_line():
    sent, engine = perform(*pad(10, 100))
    assert (max(ticks(m for m in sent if m.voice)), engine.transport.tick) == (2880, 3840)


def test_recorded_keys_become_notes_velocities_and_steps_from_the_next_bar_line():
    keys = [(200, 50, 10), (600, 52, 20), (660, 55, 30), (1000, 57, 40)]
    struck = [(at(tick), bytes((0x90, pitch, velocity))) for tick, pitch, velocity in keys]
    notes = heard(
        "bass", *pad(8, 100, 1200), *struck, text=BAND.replace("= 36", "= 36\naccent = 0")
    )
    assert [(m.tick, *m.data[1:]) for m in notes[3:8]] == [
        (2880, 36, 96), (3840, 50, 10), (5120, 52, 30), (5120, 55, 30), (6400, 57, 40),
    ]  # fmt: skip


def test_a_latency_knob_moves_the_notes():
    last = heard("bass", (at(100), controller(4, 40)))[-1]
    assert last.seconds == pytest.approx(at(last.tick) - 0.010, abs=1e-5)


def beats(text, *extra, seconds=12):
    notes = [
        m for m in ons(follow(text, [(0, CLOCK), *extra, (seconds, CLOCK)])[0]) if m.voice == "bass"
    ]
    assert ticks(notes) == list(range(0, 960 * len(notes), 960))
    return [round(b.seconds - a.seconds, 4) for a, b in pairwise(notes)]


def test_three_taps_or_a_knob_set_the_tempo_with_no_jump():
    taps = [each for n in range(3) for each in pad(9, 1152 * n)]
    assert (beats(INTERNAL + BAND, *taps[:4])[-1], beats(INTERNAL + BAND, *taps)[-1]) == (0.5, 0.6)
    assert beats(INTERNAL + BAND, (2, controller(1, 0)))[-1] == 1
    assert heard("bass", *taps)[-1].seconds == pytest.approx(at(14400), abs=1e-5)


SONG = '[[song]]\nscene = "base"\nbars = 1\n[[song]]\nscene = "fast"\nbars = 1\n'
FAST = "[voices.bass]\nsteps = 4\n[scenes.fast]\nbpm = 150\nvoices.bass.notes = 61\n" + SONG


@pytest.mark.parametrize("latency", [0, 100])
def test_a_scenes_tempo_begins_on_its_bar_line_whatever_the_latency(latency):
    text = (
        f"{INTERNAL}[outputs.o]\nlatency_ms = {latency}\n{FAST}[voices.fine]\nsteps = 96\nnotes = 1"
    )
    assert beats(text)[:12] == [0.5] * 4 + [0.4] * 4 + [0.5] * 4
    fine = {m.tick: m.seconds for m in ons(follow(text, [(0, CLOCK), (3, CLOCK)])[0])}
    assert fine[3920] - fine[3840] == pytest.approx(2 / 60, abs=1e-6)


def test_under_link_a_scenes_tempo_reaches_the_peers_and_is_given_back():
    band = Band('[clock]\nsource = "link"\n' + FAST, bpm=100).until(1).peer("setIsPlaying", True)
    tempos = [state.bpm for _, state in band.until(8).history]
    assert tempos[1:] == [100, 150, 100]
    assert ticks(band.sent)[:9] == list(range(0, 8640, 960))


@pytest.mark.parametrize("latency", [0, 60, -60])
def test_a_song_that_stops_releases_everything_and_waits_for_a_start(latency):
    text = f'ending = "stop"\n[outputs.o]\nclock = true\nlatency_ms = {latency}\n' + FAST
    text = text.replace("= 4\n", "= 4\ngate = 9\n")
    sent, _ = perform((at(9000), CONTINUE), (at(11520) - 0.005, START), text=text)
    first = [m for m in sent if m.seconds < at(11000)]
    assert (ticks(first), [m.data for m in first].count(CLOCK) < 290) == (
        [*range(0, 7680, 960)],
        True,
    )
    stop = next(n for n, m in enumerate(first) if m.data == STOP)
    assert [m.data for m in first[:stop]].count(CLOCK) == 192
    assert_silent(first[:stop])
    assert ticks(sent)[8:12] == [0, 960, 1920, 2880]


def test_a_song_that_holds_stays_in_its_last_section():
    assert [m.data[1] for m in heard("bass", text='ending = "hold"\n' + FAST)] == [60] * 4 + [
        61
    ] * 12


@pytest.mark.parametrize(("opening", "notes"), [([], 12), ([(0.995, song_position(40))], 2)])
def test_a_set_plays_itself_and_stops_after_its_last_piece(opening, notes):
    one = 'ending = "next-piece"\n' + FAST
    two = 'ending = "next-piece"\n[[song]]\nscene = "base"\nbars = 1\n' + voice(
        "steps = 4; notes = 70"
    )
    files = {"one_toml": one.encode(), "two_toml": two.encode()}
    sent, engine = perform(*opening, text='setlist = ["one.toml", "two.toml"]', **files)
    assert [m.data[1] for m in ons(sent)] == ([60] * 4 + [61] * 4 + [70] * 4)[-notes:]
    assert engine.transport.tick == 3 * 3840


EVERYTHING = """setlist = ["a.toml", "b.toml"]
    [keyboard]
    thru = "a"
    thru_channel = 9
    thru_range = [50, 70]
    %s
    [outputs.a]
    [control]
    channel = 1
    late_ms = 40
    map = [
      { cc = 1, set = "v0.steps", wait = "beat" }, { cc = 2, set = "clock.bpm" },
      { cc = 3, set = "outputs.a.latency_ms", range = [-40, 60] },
      { note = 1, toggle = "v0.mute" },
      { note = 2, hold = "f" }, { note = 3, fire = "g" },
      { note = 4, hold = "other", wait = "beat" },
      { note = 5, toggle = "v0.mute", wait = 2 }, { note = 6, scene = "other", wait = "beat" },
      { note = 7, record = "v0", steps = true }, { note = 8, action = "tap" },
      { program = 2, piece = 2 },
      { note = 9, action = "previous-piece", wait = 2 },
      { note = 10, action = "stop", wait = "beat" },
      { note = 11, action = "start" }, { note = 12, action = "save" },
      { note = 13, action = "next-scene" },
    ]
"""
FILLS = """
    [fills.f]
    voices.v0 = { restart = "fill", once = true, keys = "arpeggio", octaves = 2 }
    [fills.g]
    voices.v0 = { restart = "fill", latch = false, offset = { every = 1, by = 3 } }
    [[song]]
    scene = "other"
    bars = 1
"""
HANDS = st.one_of(
    MESSAGES,
    st.tuples(st.just(0x90), st.integers(1, 13) | st.integers(48, 52), st.integers(0, 1)).map(
        bytes
    ),
    st.sampled_from([program_change(2, channel=1), b"\xff", "reload"]),
)


@pytest.mark.long
@given(
    performances(),
    performances(),
    st.sampled_from(["loop", "stop", "hold", "next-piece"]),
    st.sampled_from(["", 'wait = "beat"', '[clock]\nsource = "auto"']),
    st.integers(0, 99),
    st.lists(st.tuples(st.floats(0.5, 8), HANDS), min_size=10, max_size=60),
)
def test_nothing_sticks_doubles_or_fails_whatever_is_pressed(a, b, ending, extra, seed, events):
    files = {
        f"{n}_toml": f'ending = "{ending}"\n{text}{FILLS}'.encode()
        for n, text in (("a", a), ("b", b))
    }
    text, clock = EVERYTHING % extra, [each for each in wild(seed).trace() if each[0] < 8]
    replay, sent, struck = Replay(LiveState(0, load(text, **files))), [], set()
    for seconds, data in sorted([*clock, *events], key=lambda each: each[0]):
        sent += (news := list(replay.wait_until(seconds)))
        for note in (each for each in ons(news) if each.voice):
            mark = replay.engine.passes, note.route, note.tick, note.data[:2]
            assert mark not in struck
            struck.add(mark)
        if data == "reload":
            replay.engine.changes.load(load(text, **files), True, seconds)
        passes = replay.engine.passes
        replay.receive(b"\xfe" if data == "reload" else data)
        if replay.engine.passes != passes:
            sent += replay.wait_until(seconds + 3e-6)
    assert_silent([*sent, *replay.finish()], strict=False)
