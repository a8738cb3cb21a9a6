"""The record of what one port's channels hold, with messages written as "seconds output hex"."""

import pytest

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.channels import Channels
from subclockd.score.events import IfChanged
from subclockd.score.route import Output


def timed(text):
    """A question mark after the bytes means that they are sent only if the value would change."""
    seconds, route, data = text.split()
    kind = IfChanged if data.endswith("?") else bytes
    return Timed(float(seconds), 0, route, "v", kind(bytes.fromhex(data.rstrip("?"))))


def shown(messages):
    return [f"{each.seconds:g} {each.route} {each.data.hex()}" for each in messages]


def merged(channels, *messages):
    return shown(channels.merge(list(map(timed, messages))))


def lone():
    return Channels(lambda route: Output(route, 0, None, False))


def shared(*held):
    channels = lone()
    channels.share_notes((route, bytes.fromhex(release)) for route, release in held)
    return channels


def test_a_lone_output_answers_for_its_own_notes():
    notes = ["1 a 903c40", "1 b 903c7f", "2 a 803c00", "3 b 803c00"]
    assert merged(lone(), *notes) == notes


def test_notes_struck_together_are_one_at_the_louder_velocity_until_both_let_go():
    notes = "1 a 913c40", "1 b 913c7f", "2 a 813c00", "3 b 813c00"
    assert merged(shared(), *notes) == ["1 a 913c7f", "3 b 813c00"]


@pytest.mark.parametrize(("down", "up"), [("903c40", "803c00"), ("b0407f", "b04000")])
def test_what_an_output_held_before_the_port_was_shared_is_not_cut_by_another(down, up):
    channels = shared(("a", up))
    channels.share_notes([("c", bytes.fromhex(up))])  # Only the first call counts.
    merged(channels, f"1 b {down}")
    assert merged(channels, f"2 b {up}", f"3 a {up}") == [f"3 a {up}"]


def test_a_message_never_overtakes_an_earlier_plan_for_the_same_note():
    channels = shared()
    merged(channels, "1 a 903c40", "3 a 803c00")
    assert merged(channels, "2 b 903c40", "2.5 b 904040") == ["2.5 b 904040", "3 b 903c40"]
    assert shown(channels.recall(2.75)) == ["2 b 903c40"]


def test_pressure_and_system_messages_pass_as_they_are():
    messages = ["1 a a03c40", "1 b a03c40", "1 a f8", "1 b f8"]
    assert merged(shared(), *messages) == messages


def test_a_value_that_the_channel_holds_is_not_sent_again_until_it_is_forgotten():
    channels = lone()
    assert merged(channels, "1 a b04a10", "2 a b04a10?", "3 a b04a11?") == [
        "1 a b04a10",
        "3 a b04a11",
    ]
    channels.forget()
    assert merged(channels, "4 a b04a11?", "5 a b04a11?") == ["4 a b04a11"]


@pytest.mark.parametrize(
    ("planned", "played", "at", "is_planned"),
    [
        ("903c40", "903c40", 1, True),
        ("903c40", "903c40", 2, False),
        ("b0407f", "b04000", 1, True),
        ("c005", "c006", 1, True),
        ("b04a10", "b04a20", 1, False),
        ("e00050", "e00060", 1, False),
    ],
)
def test_a_key_a_pedal_and_a_program_wait_for_the_plan_and_a_wheel_does_not(
    planned, played, at, is_planned
):
    channels = shared()
    merged(channels, f"2 a {planned}")
    assert channels.is_planned(timed(f"{at} a {played}")) is is_planned


def test_a_wheel_that_goes_ahead_of_the_plan_leaves_its_value_alone_unknown():
    channels = shared()
    merged(channels, "1 a b04a10", "1 a b04710", "1.4 a b04a20", "1.4 a b04720")
    assert shown(channels.through(timed("1.2 a b04a30"))) == ["1.2 a b04a30"]
    channels.recall(1.3)
    assert merged(channels, "1.5 a b04a10?", "1.5 a b04710?") == ["1.5 a b04a10"]


def test_a_wheel_at_the_same_moment_as_the_plan_has_the_last_word():
    channels = shared()
    merged(channels, "1 a b04a10")
    channels.through(timed("1 a b04a30"))
    assert merged(channels, "2 a b04a30?") == []


def test_a_recall_reaches_back_half_a_second_however_long_it_has_played():
    channels = lone()
    for tenth in range(40):
        merged(channels, f"{tenth / 10} a b04a{tenth:02x}")
    channels.recall(3.45)
    assert merged(channels, "4 a b04a22?") == []


@pytest.mark.parametrize(("control", "is_sent_again"), [("4a", True), ("00", False)])
def test_a_lanes_value_is_unknown_if_a_cable_may_have_sent_the_recalled_one(control, is_sent_again):
    channels = lone()
    merged(channels, f"1 a b0{control}10", "1 a c001", "1 a b04a10", f"1.5 a b0{control}20")
    channels.recall(1, may_have_gone=1.5)
    assert bool(merged(channels, f"1.6 a b0{control}10?")) is is_sent_again
