"""Each recipe in the manual plays what its comments say."""

import re

import pytest

from subclockd.offline.render import render
from subclockd.score.live.state import LiveState
from subclockd.score.pitches import parse_chord
from subclockd.score.reading.playlist import playlist
from tests.support.clocks import steady
from tests.support.midi import controller
from tests.support.music import ROOT, SET_PIECES, assert_silent, follow, is_on, load, ons, play

RECIPES = dict(
    re.findall(r"## (.*?)\n.*?```toml\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)
)


def notes(written):
    pairs = (each.split("@") for each in written.removesuffix(" ...").split())
    return [(parse_chord(name, "C4")[0], int(tick)) for name, tick in pairs]


def at(tick):
    return 1 + tick / 1920


def test_there_are_twenty_nine_and_each_makes_a_promise():
    assert [bool(re.search(r"# (Bar \d|With)", text)) for text in RECIPES.values()] == [True] * 29


@pytest.mark.parametrize("name", [name for name in RECIPES if "# Bar" in RECIPES[name]])
def test_the_notes_of_a_bar(name):
    performance = load(RECIPES[name])
    played = play(performance, 9)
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


def struck(text, bars, *extra):
    return [(m.data[1], m.tick) for m in ons(follow(text, steady(bars).trace(*extra))[0])]


@pytest.mark.parametrize(("name", "bars"), [("A held fill", 1), ("A tihai that lands", 5)])
def test_the_fills(name, bars):
    *numbers, written = re.search(
        r"note (\d+) down from (\d+) to (\d+): (.*)", RECIPES[name]
    ).groups()
    note, down, up = map(int, numbers)
    pad = (at(down), bytes((0x99, note, 96))), (at(up), bytes((0x89, note, 0)))
    assert struck(RECIPES[name], bars, *pad) == notes(written)


@pytest.mark.parametrize(
    "name", ["A sweep to play with", "A fill that lands", "A variation for each voice"]
)
def test_the_improvising(name):
    hands, written = re.search(r"# With (.*): (.*)", RECIPES[name]).groups()
    moves = [
        (at(int(t)), bytes((0x9F, int(n), 99)))
        for n, t in re.findall(r"note (\d+) at (\d+)", hands)
    ]
    for number, value, tick in re.findall(r"cc (\d+) at (\d+) from (\d+)", hands):
        moves.append((at(int(tick)), bytes((0xBF, int(number), int(value)))))
    sent, _ = follow(RECIPES[name], steady(5).trace(*moves))
    found = [
        (m.data[1 if is_on(m.data) else 2], m.tick) for m in sent if m.voice and m.data[0] >= 0x90
    ]
    assert found[: len(notes(written))] == notes(written)


def test_the_piece_after_seven_eighths():
    text = RECIPES["Seven eighths against sixteen steps"]
    rack = 'setlist = ["a.toml", "b.toml"]\ncontrol.map = [{ cc = 1, action = "next-piece" }]\n'
    ticks, trace = [], steady(2).trace((at(500), controller(1, 127, channel=1)))
    for clock, own in (('clock.meter = "4/4"', text), ("", text.replace('meter = "4/4"', ""))):
        files = {"a_toml": own.encode(), "b_toml": b"voices.next.steps = 1"}
        ticks.append(
            next(m.tick for m in follow(rack + clock, trace, **files)[0] if m.voice == "next")
        )
    assert ticks == list(map(int, re.findall(r"\d{4}", text.rpartition("#")[2])))


def test_clapping_music_is_short():
    assert RECIPES["Clapping Music"].count("\n") <= 12


def test_the_split():
    text = RECIPES["A split keyboard"]
    held, written = re.search(r"With (.*) held: (.*)", text).groups()
    keys = [(0.5, bytes((0x90, pitch, 64))) for pitch in parse_chord(held, "C4")]
    assert struck(text, 0.95, *keys) == notes(written)


def test_seven_against_four():
    text = RECIPES["Play seven notes, hear seven against four"]
    played, written = re.search(r"With (.*) recorded: (.*)", text).groups()
    keys = [(at(300 * n), bytes((0x90, p, 64))) for n, p in enumerate(parse_chord(played, "C4"), 1)]
    found = struck(
        text,
        1.95,
        (1.01, controller(64, 127, channel=1)),
        *keys,
        (at(3000), controller(64, 0, channel=1)),
    )
    assert [(p, tick - 3840) for p, tick in found if tick >= 3840 and p != 36] == notes(written)


def test_playing_a_rhythm_in():
    text = RECIPES["Playing a rhythm in"]
    played, written = re.search(r"With (.*) played in: (.*)", text).groups()
    keys = [(at(tick), bytes((0x90, pitch, 64))) for pitch, tick in notes(played)]
    pedal = [(at(tick), controller(64, value, channel=1)) for tick, value in ((10, 127), (3600, 0))]
    assert [(p, tick - 3840) for p, tick in struck(text, 1.95, *keys, *pedal)] == notes(written)


def test_the_set_that_plays_itself():
    text = RECIPES["A set that plays itself"]
    bars, seconds = re.search(r"lasts (\d+) bars and (\S+) seconds", text).groups()
    live_state = LiveState(0, load('setlist = ["a.toml", "a.toml"]', a_toml=text.encode()))
    end, _, tempo = playlist(live_state, 99)
    assert (end, round(tempo.seconds_at(1 + end / 960), 2)) == (3840 * int(bars), float(seconds))
    assert len(list(ons(render(live_state, tempo, end)))) == 5 * int(bars)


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
