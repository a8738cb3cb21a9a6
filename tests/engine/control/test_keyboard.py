import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import STOP, steady
from tests.support.midi import controller, note_on
from tests.support.music import (
    assert_silent,
    echoed,
    follow,
    left_sounding,
    load,
    ons,
    reload,
    steered,
    voice,
)
from tests.support.pads import piano_take, played_through
from tests.support.strategies import CONTROLS, MESSAGES, performances

THRU = '[outputs.a]\n[keyboard]\nthru = "a"\nthru_channel = 3\n'


def key(seconds, pitch, length=0.1):
    return (seconds, bytes((0x90, pitch, 90))), (seconds + length, bytes((0x80, pitch, 0)))


def pitches(text, *keys):
    return [m.data[1] for m in ons(follow(text, steady(1).trace(*keys))[0]) if m.tick < 3840]


def test_the_last_key_transposes_even_a_note_that_is_already_queued():
    text = voice('steps = 4; notes = 50; keys = "transpose"')
    assert pitches(text, *key(1.49, 63), *key(2.2, 48)) == [50, 53, 53, 38]


def test_degrees_snap_to_their_key_and_no_key_leaves_the_range():
    text = voice('steps = 4; key = "C"; degrees = [1, 3, 5, 40]; keys = "transpose"')
    assert pitches(text, *key(0.5, 62)) == [62, 65, 69, 117]


def test_an_arpeggio_is_the_keys_held_and_a_chord_stays_until_the_next():
    chord = *key(1.2, 67), *key(1.21, 60), *key(1.22, 64)
    played = pitches(
        voice('steps = 8; keys = "arpeggio"'), *chord, *key(2.3, 50, 0.5), *key(2.6, 55)
    )
    assert played == [64, 67, 60, 64, 67, 50, 55]


def test_thru_is_at_once_with_pedal_and_bend_and_a_stop_cuts_none_of_it():
    hands = (
        *key(1.1, 60, 1.5),
        (1.2, controller(64, 127, channel=1)),
        (1.3, b"\xe0\x00\x50"),
        (2.7, controller(64, 0, channel=1)),
    )
    sent = follow(
        THRU + voice("steps = 1; gate = 1; channel = 3"), steady(1).trace(*hands, (2, STOP))
    )[0]
    assert [(m.seconds, m.data.hex()) for m in sent[1:7]] == [
        (1.1, "823c00"),  # The voice holds the same pitch, so it is struck again.
        *((1.1, "923c5a"), (1.2, "b2407f"), (1.3, "e20050"), (2.6, "823c00"), (2.7, "b24000")),
    ]
    assert sent[-1].data == b"\xe2\x00\x40"


def test_a_pad_on_the_keyboards_own_port_is_no_key():
    text = (
        THRU + voice("steps = 1; mute = true") + '[control]\nmap = [{ note = 9, action = "stop" }]'
    )
    assert pitches(text, *key(1.1, 9), *key(1.3, 10)) == [10]


def test_an_unplugged_keyboard_releases_its_keys():
    replay = Replay(LiveState(0, load(THRU)))
    list(replay.wait_until(0))
    for data in (note_on(60, 64), controller(64, 127, channel=1)):
        replay.receive(data)
    replay.engine.let_go(0)
    sent = [message.data for message in replay.wait_until(1)]
    assert (len(sent), left_sounding(sent)) == (4, set())


@pytest.mark.parametrize("delay", [0.0005, 0.01, 0.04])
@pytest.mark.parametrize("text", [THRU, THRU.replace("thru_channel = 3", "")])
def test_thru_cannot_loop_on_a_device_that_echoes(text, delay):
    wheel = [(1.5 + n / 200, bytes((0xE0, 0, 65 + n))) for n in range(30)]
    hands = sorted(
        [*key(1, 60), *key(1.15, 60, 0.02), *key(1.3, 62), *wheel, (1.8, b"\xe0\x00\x40")]
    )
    sent = echoed(text, hands, delay)
    assert [m.seconds for m in sent] == [seconds for seconds, _ in hands]


def test_fast_repeats_at_one_velocity_are_no_echo_even_under_steady_pressure():
    repeats = [each for n in range(12) for each in key(1.1 + n * 0.07, 60, 0.04)]
    pressure = [(1.1 + n / 30, b"\xd0\x40") for n in range(30)]
    assert pitches(THRU, *repeats, *pressure) == [60] * 12


_HANDS = st.one_of(
    MESSAGES,
    st.tuples(
        st.sampled_from([0x80, 0x90]), st.sampled_from([0, 2, 3, 4, 61, 127]), st.integers(0, 1)
    ).map(bytes),
    st.sampled_from(
        [controller(64, 127, channel=1), controller(64, 0, channel=1), b"\xff", "reload"]
    ),
)


@pytest.mark.long
@given(performances(), performances(), st.lists(st.tuples(st.floats(1, 7), _HANDS), max_size=40))
def test_no_note_sticks_under_random_keys_pads_reloads_and_transport(first, second, events):
    pads = '[{ note = 2, hold = "other" }, { note = 3, action = "next-piece" }, '
    pads += '{ note = 4, action = "next-scene" }, { note = 0, action = "previous-piece" }, '
    text = (
        'setlist = ["a.toml", "b.toml"]\n'
        + THRU.replace("= 3", "= 1")
        + CONTROLS.replace("= [", "= " + pads)
    )
    pieces = {
        "a_toml": first.encode(),
        "b_toml": second.replace('keys = "off"', 'keys = "arpeggio"').encode(),
    }
    replay, sent = Replay(LiveState(0, load(text, **pieces))), []
    for seconds, data in steady(3).trace(*events, (7.1, STOP)):
        sent += replay.wait_until(seconds)
        if data == "reload":
            replay.engine.changes.load(load(text, **pieces), True, seconds)
        replay.receive(b"\xfe" if data == "reload" else data)
    replay.engine.let_go(7.1)
    assert_silent([*sent, *replay.wait_until(7.2)], strict=False)


@pytest.mark.parametrize("delay", [None, 0.002, 0.04])
@pytest.mark.parametrize("seed", range(3))
def test_thru_is_a_wire(seed, delay):
    take = piano_take(seed)
    sent = played_through(take, delay)
    if delay:  # an echo and the same message played again may change places
        assert len(sent) == len(take)
    else:
        assert sent == [data for _, data in take]


def test_repeated_values_as_the_very_first_messages_are_no_echo():
    take = [(1 + n / 500, bytes((0xB0, number, 2))) for n, number in enumerate([99, 98, 6] * 3)]
    assert played_through(take, None) == [data for _, data in take]


def through(*hands):
    return [
        m.data.hex() for m in follow(THRU, [(at, bytes.fromhex(data)) for at, data in hands])[0]
    ]


@pytest.mark.parametrize("number", ["78", "7b"])
def test_all_notes_off_releases_its_own_keys_and_goes_no_further(number):
    hands = (1, "903c40"), (1.2, "b0401e"), (1.3, f"b0{number}00"), (1.4, "903e40")
    assert through(*hands) == ["923c40", "b2401e", "823c00", "923e40", "823e00", "b24000"]


@pytest.mark.parametrize(("sensing", "released"), [([0.9, 1.2], 1.6), ([], 3.5)])
def test_a_keyboard_whose_active_sensing_ceases_lets_go(sensing, released):
    hands = sorted([(1, note_on(60, 64)), *((at, b"\xfe") for at in sensing), (3, b"\xf6")])
    assert follow(THRU, hands)[0][-1].seconds == pytest.approx(released, abs=1e-3)


def test_the_sustain_pedal_holds_keys_for_a_voice_with_no_latch():
    pedal = (0.55, controller(64, 127, channel=1)), (2.1, controller(64, 0, channel=1))
    text = voice('steps = 4; keys = "arpeggio"; latch = false')
    assert pitches(text, *key(0.5, 60), *key(1.2, 64), *pedal) == [60, 64, 60]


def test_an_arpeggio_in_the_order_played():
    chord = *key(0.5, 67), *key(0.51, 60), *key(0.52, 64)
    text = voice('steps = 4; keys = "arpeggio"; direction = "played"')
    assert pitches(text, *chord) == [67, 60, 64, 67]


def test_lanes_by_step_begin_again_at_a_key_whatever_the_offset():
    text = voice('steps = 8; notes = [60, 62, 64]; lanes = "step"; restart = "key"; offset = 1')
    assert pitches(text + 'keys = "transpose"', *key(1.4, 60)) == [62, 64, 60, 62, 64, 60, 62, 64]


def test_a_reload_that_moves_thru_releases_the_keys_on_the_old_channel():
    text = THRU + voice("steps = 1")
    moved = reload(text.replace("thru_channel = 3", "thru_channel = 4"))
    sent, _ = steered(text, steady(2).trace(*key(1.5, 70, 3), (2, moved)))
    played = [(round(m.seconds, 1), m.data[0]) for m in sent if m.data[1] == 70]
    assert played[:2] == [(1.5, 0x92), (3.0, 0x82)]


def test_clock_from_a_keyboard_that_sends_active_sensing_shows_that_it_is_still_there():
    text = '[clock]\ninput = "Keys"\n' + THRU + 'input = "Keys"\n' + voice("steps = 1")
    arrivals = steady(2).trace((1.1, b"\xfe"), *key(1.2, 70, 2))
    sent, _ = steered(text, [(*each, "Keys") for each in arrivals])
    assert [m.seconds for m in sent if m.data[1] == 70] == [1.2, 3.2]


def test_a_key_on_a_pitch_that_a_voice_held_before_thru_was_added_does_not_cut_it():
    text = "[outputs.a]\n" + voice("steps = 1; bars = 2; gate = 0.9")
    with_thru = reload(text + '[keyboard]\nthru = "a"\n')
    sent, _ = steered(text, steady(1.95).trace((2, with_thru), *key(3.5, 60)))
    assert [(round(m.seconds, 1), m.data[0]) for m in sent] == [
        (1.0, 0x90),
        (3.5, 0x80),
        (3.5, 0x90),
        (4.6, 0x80),
    ]
