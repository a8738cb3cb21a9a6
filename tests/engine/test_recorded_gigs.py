"""What random pieces send, with every key and gesture mixed, has not moved."""

import random

import pytest

from subclockd.errors import InputError
from subclockd.offline.replay import Replay
from subclockd.score.checking.warnings import file_warnings
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.selection import Selection
from tests.support.music import assert_silent, load, play
from tests.support.random_pieces import FILES, as_text, piece, playing, rack
from tests.support.recorded import assert_as_recorded, messages

OUTPUTS = {"outputs": {"o": {}, "p": {}}}


def valid_piece(dice):
    while True:
        table = piece(dice)
        try:
            load(as_text(table | OUTPUTS), **FILES)
        except InputError:
            continue
        return as_text(table).encode()


@pytest.mark.parametrize("seed", range(30))
def test_recorded_pieces(seed):
    dice, exact = random.Random(seed), []
    for _ in range(4):
        try:
            performance = load(as_text(piece(dice, 0.3) | OUTPUTS), **FILES)
        except InputError as error:
            exact += [line.partition("piece.toml")[2] for line in error.lines]
            continue
        exact += file_warnings(performance)
        for start in (0, dice.randrange(9000)):
            exact += messages(play(performance, 7, start=start))[0]
    assert_as_recorded(f"pieces {seed}", exact)


@pytest.mark.parametrize("seed", range(48))
def test_a_recorded_gig(seed):
    dice = random.Random(seed)
    pieces = {"one_toml": valid_piece(dice), "two_toml": valid_piece(dice)}
    text = as_text({"setlist": ["one.toml", "two.toml"]} | rack(dice))
    replay, sent, states = Replay(Selection(0, load(text, **pieces, **FILES))), [], []
    engine = replay.engine
    for number, (seconds, data) in enumerate(playing(dice, 360)):
        sent += replay.wait_until(seconds)
        replay.receive(data)
        if number % 40 == 0:
            tick, arrangement = engine.transport.tick, engine.arrangement
            states += [(cue.change.kind, cue.line, cue.origin) for cue in arrangement.waiting]
            states.append(as_a_scene(arrangement.current, tick))
    sent += replay.finish()
    assert_silent([m for m in sent if m.route.name != "feedback"], strict=False)
    exact, numbers = messages(sent)
    assert_as_recorded(f"gig {seed}", [*exact, *states, *replay.notices], numbers)
