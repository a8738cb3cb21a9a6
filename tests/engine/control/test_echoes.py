"""How it is found that a device echoes, and when that is forgotten."""

import pytest

from subclockd.engine.control.echoes import EchoingDevice
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.music import load, voice

KEY, WHEEL = b"\x90\x3c\x40", b"\xb0\x01\x40"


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
        device.is_echo(b"\x90\x3c\x7f", 2.005 + n / 100)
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
