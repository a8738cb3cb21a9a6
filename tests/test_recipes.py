"""Each recipe in the manual plays what its comments say."""

import re

import pytest

from subclockd.score.pitches import parse_chord
from tests.support.clocks import steady
from tests.support.music import ROOT, SET_PIECES, assert_silent, follow, is_on, load, ons, play

RECIPES = dict(
    re.findall(r"## (.*?)\n.*?```toml\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)
)


def notes(written):
    pairs = (each.split("@") for each in written.removesuffix(" ...").split())
    return [(parse_chord(name, "C4")[0], int(tick)) for name, tick in pairs]


def at(tick):
    return 1 + tick / 1920


def test_there_are_eight_and_each_makes_a_promise():
    assert [bool(re.search(r"# (Bar \d|With)", text)) for text in RECIPES.values()] == [True] * 8


@pytest.mark.parametrize("name", [name for name in RECIPES if "# Bar" in RECIPES[name]])
def test_the_notes_of_a_bar(name):
    performance = load(RECIPES[name])
    played = play(performance, 8)
    for bar, voice, written in re.findall(r"# Bar (\d) of (\w+): (.*)", RECIPES[name]):
        start, end = (performance.meter.bar_start(int(bar) + n) for n in (0, 1))
        found = [
            (m.data[1 if is_on(m.data) else 2], m.tick - start)
            for m in played
            if m.voice == voice and m.data[0] >= 0x90 and start <= m.tick < end
        ]
        assert found[: len(notes(written)) if written.endswith("...") else None] == notes(written)
    assert_silent(played)


def test_the_slides():
    text, sounding, overlapped = RECIPES["A 303 line"], [], []
    for message in play(text):
        if is_on(message.data):
            overlapped += sounding
            sounding.append(message.data[1])
        else:
            sounding.remove(message.data[1])
    assert overlapped == list(parse_chord(text.rpartition(": ")[2], "C4"))


def test_the_fill():
    text = RECIPES["A held fill"]
    down, up, written = re.search(r"down from (\d+) to (\d+): (.*)", text).groups()
    pad = (at(int(down)), b"\x99\x28\x60"), (at(int(up)), b"\x89\x28\x00")
    assert [(m.data[1], m.tick) for m in ons(follow(text, steady(1).trace(*pad))[0])] == notes(
        written
    )


def test_the_set():
    text = RECIPES["A set on a footswitch"]
    *pressed, first, second, third = map(int, re.findall(r"\b\d\b", text.rpartition("#")[2]))
    pedal = [
        (at(3840 * bar - 1000 + n), bytes((0xB0, 64, 127 - n))) for bar in pressed for n in (0, 127)
    ]
    played = ons(follow(text, steady(8).trace(*pedal), **SET_PIECES)[0])
    for name, voice, bar in (
        ("arrival", "arp", first),
        ("acid", "bass", second),
        ("last-train", "tune", third),
    ):
        alone = [m for m in ons(play(SET_PIECES[f"{name}_toml"].decode(), 2)) if m.voice == voice]
        in_set = [m for m in played if m.voice == voice][: len(alone)]
        assert [(m.tick - 3840 * (bar - 1), m.data) for m in in_set] == [
            (m.tick, m.data) for m in alone
        ]
