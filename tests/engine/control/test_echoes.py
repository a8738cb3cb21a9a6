"""How it is found that a device echoes, and when that is forgotten."""

import pytest

from subclockd.engine.control.echoes import Echoes, EchoingDevice
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.midi import controller, note_off, note_on
from tests.support.music import load, voice

KEY, WHEEL = note_on(60, 64), controller(1, 64, channel=1)


def comes_back(device, data, now, delay=0.005):
    device.note_sent(data, now)
    return device.is_echo(data, now + delay)


def test_only_the_sixteenth_repeat_of_a_controller_proves_an_echo():
    device = EchoingDevice()
    assert [comes_back(device, WHEEL, n / 100) for n in range(17)] == [False] * 15 + [True] * 2


def test_a_thru_that_is_switched_on_in_mid_show_is_found_after_sixteen_laps():
    device = EchoingDevice()
    assert not comes_back(device, KEY, 0, delay=1) and device.echoes == "no"
    keys = [bytes((0x90, 60, 64 + n)) for n in range(18)]
    found = [comes_back(device, key, 2 + n / 100) for n, key in enumerate(keys)]
    assert found == [False] * 16 + [True] * 2


def test_another_velocity_of_the_same_key_counts_towards_that():
    device = EchoingDevice()
    comes_back(device, KEY, 0, delay=1)
    for n in range(16):
        device.note_sent(KEY, 2 + n / 100)
        device.is_echo(note_on(60, 127), 2.005 + n / 100)
    assert device.echoes == "unknown"


@pytest.mark.parametrize(("came_back", "may_be_lost"), [(1, 0), (2, 1), (3, 2), (9, 2)])
def test_a_device_that_has_echoed_may_lose_up_to_two_messages_in_a_row(came_back, may_be_lost):
    device, verdicts = EchoingDevice(), []
    assert all(comes_back(device, KEY, n / 10) for n in range(came_back))
    for second in range(2, 6):
        device.note_sent(KEY, second)
        device.is_echo(WHEEL, second + 0.9)
        verdicts.append(device.echoes)
    assert verdicts.count("yes") == may_be_lost


@pytest.mark.parametrize("replugged", ["input", "output", "another output"])
def test_a_replug_forgets_that_device_alone(replugged):
    text = '[outputs.o]\n[outputs.p]\n[keyboard]\ninput = "Keys"\nthru = "o"\n' + voice("steps = 1")
    replay = Replay(LiveState(0, load(text)))
    outputs = replay.engine.performance.outputs

    def strike_twice(key, now):
        sent = []
        for at in (now, now + 0.002):
            sent += replay.wait_until(at)
            replay.receive(bytes((0x90, key, 64)), "Keys")
        return [m.data[1] for m in (*sent, *replay.wait_until(now + 0.01))].count(key)

    list(replay.wait_until(0))
    replay.receive(KEY, "Keys")
    assert strike_twice(61, 1) == 2
    ports = {"input": "Keys", "output": outputs["o"].route, "another output": outputs["p"].route}
    replay.engine.inputs.note_replugged(ports[replugged])
    assert strike_twice(62, 2) == (2 if replugged == "another output" else 1)


@pytest.mark.parametrize(
    ("release", "delay", "is_proof"),
    [
        (note_off(60, 64, channel=6), 0.044, True),
        (note_off(60, 64, channel=6), 0.046, False),
        (note_on(60, 0, channel=6), 0.046, False),
        (note_off(61, 64, channel=6), 0.1, True),
        (note_off(60, 64, channel=5), 0.1, True),
    ],
)
def test_a_key_proves_an_echo_if_no_hand_could_have_struck_it_again(release, delay, is_proof):
    device, key = EchoingDevice(), note_on(60, 64, channel=6)
    device.note_sent(key, 10)
    device.note_sent(release, 10.02)
    assert device.is_echo(key, 10 + delay) is is_proof


def test_a_key_that_comes_out_of_order_proves_nothing():
    device = EchoingDevice()
    device.note_sent(WHEEL, 0)
    assert not comes_back(device, KEY, 0)


@pytest.mark.parametrize(
    ("delay", "first", "later"), [(0.14, True, True), (0.49, False, True), (0.51, False, False)]
)
def test_a_device_that_is_known_to_echo_may_take_longer(delay, first, later):
    known = EchoingDevice()
    assert comes_back(known, KEY, 0)
    assert comes_back(EchoingDevice(), KEY, 0, delay) is first
    assert comes_back(known, KEY, 1, delay) is later


def test_a_note_off_may_come_back_in_its_other_spelling():
    device = EchoingDevice()
    assert comes_back(device, KEY, 0)
    device.note_sent(note_off(60, 64, channel=4), 1)
    answers = note_on(60, 0), note_on(64, 0, channel=4), note_on(60, 0, channel=4)
    assert [device.is_echo(data, 1.01) for data in answers] == [False, False, True]


@pytest.mark.parametrize(
    ("lost", "echoes"),
    [(WHEEL, "yes"), (note_off(32, channel=2), "no"), (note_on(32, 112, channel=2), "no")],
)
def test_a_device_may_echo_notes_and_nothing_else(lost, echoes):
    device = EchoingDevice()
    assert comes_back(device, KEY, 0)
    comes_back(device, lost, 1, delay=1)
    assert device.echoes == echoes


@pytest.mark.parametrize(
    ("delays", "is_light", "is_a_loop"),
    [
        ([0.022] * 16, False, True),
        ([0.022] * 15, False, False),
        ([0.023] * 16, False, False),
        ([0.005] * 8 + [0.03] + [0.005] * 15, False, False),
        ([0.005] * 16, True, False),
    ],
    ids=["sixteen", "fifteen", "as slow as a hand", "not in a row", "lights"],
)
def test_a_loop_is_sixteen_quick_repeats_of_a_key_in_a_row(delays, is_light, is_a_loop):
    device = EchoingDevice()
    comes_back(device, KEY, 0, delay=1)
    for second, delay in enumerate(delays, 2):
        device.note_sent(KEY, second, is_light)
        device.is_echo(KEY, second + delay)
    assert device.echoes == ("unknown" if is_a_loop else "no")
    if is_a_loop:  # The evidence starts afresh.
        assert [comes_back(device, WHEEL, 30 + n / 100) for n in range(16)].index(True) == 15


def test_forgetting_an_output_keeps_what_is_known_of_the_others():
    outputs = load("[outputs.o]\n[outputs.p]\n" + voice("steps = 1")).outputs
    echoes, routes = Echoes(), [each.route for each in outputs.values()]
    assert all(comes_back(echoes.device(route, "Keys"), KEY, 0) for route in routes)
    echoes.forget_output(routes[0])
    assert [echoes.device(route, "Keys").echoes for route in routes] == ["unknown", "yes"]
