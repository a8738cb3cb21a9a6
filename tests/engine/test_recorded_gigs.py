"""What random pieces send, with every key and gesture mixed, has not moved."""

import json
import random
from contextlib import suppress

import pytest

from subclockd.daemon.control import status
from subclockd.errors import InputError
from subclockd.offline.replay import Replay
from subclockd.score.checking.warnings import file_warnings
from subclockd.score.live import editing
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.selection import Selection
from subclockd.score.model.file import MappingSpec
from subclockd.score.model.voice import USES
from subclockd.score.reading import played
from subclockd.score.reading.playlist import bars_to_the_end, playlist
from tests.support.clocks import STOP, Master
from tests.support.link_model import Band
from tests.support.music import SEVEN, left_sounding, load, play
from tests.support.random_pieces import FILES, as_text, piece, playing, rack, spoil
from tests.support.recorded import assert_as_recorded, messages

OUTPUTS = {"outputs": {"o": {}, "p": {}}}
EDITS = [
    *({"key": key, "by": by} for key in ("steps", "hits", "rotate", "bars") for by in (-1, 2)),
    *({"step": 0}, {"step": 2}, {"key": "chance", "value": 0.5}, {"key": "notes", "value": "G3"}),
    *({"tweaks": {}}, {"tweaks": {"steps": 4}}),
]


def loaded(table, said):
    """Or else None. What it warns or complains of is added to `said`."""
    try:
        performance = load(as_text(table), **FILES)
    except InputError as error:
        said += [line.partition("piece.toml")[2] for line in error.lines]
        return None
    said += file_warnings(performance)
    return performance


def valid_piece(dice):
    while not loaded((table := piece(dice)) | OUTPUTS, []):
        pass
    return table


def a_set(rack, *pieces):
    files = {f"{n}_toml": as_text(each).encode() for n, each in enumerate(pieces)}
    return load(as_text({"setlist": ["0.toml", "1.toml"]} | rack), **files, **FILES)


@pytest.mark.parametrize("seed", range(24))
def test_recorded_pieces(seed):
    dice, exact, numbers = random.Random(seed), [], []
    for _ in range(4):
        if not (performance := loaded(piece(dice, 0.3) | OUTPUTS, exact)):
            continue
        for start in (0, dice.randrange(9000)):
            exact += messages(play(performance, 7, start=start))[0]
        selection = Selection(0, performance)
        spans = played.sections(selection, 9000)
        for name, strikes in played.by_voice(spans, ["a", "clip"], 9000).items():
            cycle = played.first_cycle(spans, name)
            numbers += [cycle.turn(each.tick) for each in strikes]
            numbers += played.rounding_errors(cycle, spans[0][1])
        end, meter, tempo = playlist(selection, bars_to_the_end(selection) or 9)
        exact += [end, str(meter.signature(8)), round(tempo.seconds_at(20), 6)]
    assert_as_recorded(f"pieces {seed}", exact, numbers)


@pytest.mark.parametrize("seed", range(12))
def test_recorded_mistakes(seed):
    dice, said = random.Random(seed), []
    for _ in range(12):
        table = json.loads(json.dumps(piece(dice, 0.1) | rack(dice)))
        for _ in range(3):
            spoil(table, dice, [*USES, *MappingSpec.__struct_fields__])
        loaded(table, said)
    assert_as_recorded(f"mistakes {seed}", said)


def meddle(engine, dice, now, versions):
    """What does not come as MIDI: a reload, a finger on the page, or a replug."""
    roll, route = dice.random(), engine.performance.outputs[dice.choice("op")].route
    if roll < 0.3:
        engine.changes.load(dice.choice(versions), True, now)
    elif roll < 0.8:
        (selection, tick), cues = engine.actions.to_save(now), engine.changes.cues
        with suppress(InputError):
            change = editing.edited(selection, dice.choice("abc"), dice.choice(EDITS), tick)
            cues.make(change, None, cues.line(None, now), now)
    else:
        engine.outputs.rejoin(route, [], now)
        engine.inputs.note_replugged(route)


@pytest.mark.parametrize("seed", range(48))
def test_a_recorded_gig(seed):
    dice = random.Random(seed)
    gear, first, second = rack(dice), valid_piece(dice), valid_piece(dice)
    versions = a_set(gear, first, second), a_set(rack(dice), valid_piece(dice), second)
    replay, sent, states = Replay(Selection(0, versions[0])), [], []
    engine = replay.engine
    for number, (seconds, data) in enumerate(playing(dice, 360)):
        sent += replay.wait_until(seconds)
        if seed % 2 and dice.random() < 0.03:
            meddle(engine, dice, seconds, versions)
        replay.receive(data)
        if number % 60 == 0:
            shown = status.describe(engine.snapshot(seconds), seconds, [])
            states += [shown[key] for key in ("cues", "tweaks", "voices", "dropped", "scene")]
            selection, tick = engine.actions.to_save(seconds)
            states += [as_a_scene(selection, tick), editing.to_keep(selection, tick)]
            states.append(editing.describe(selection, dice.choice(["a", "b", "clip"]), tick))
    sent += replay.finish()
    for port in {m.route.socket for m in sent if m.voice}:
        assert not left_sounding((m.data for m in sent if m.route.socket == port), strict=False)
    exact, numbers = messages(sent)
    assert_as_recorded(f"gig {seed}", [*exact, *states, *replay.notices], numbers)


@pytest.mark.parametrize("seed", range(12))
def test_a_recorded_link_session(seed):
    dice, leads = random.Random(seed), seed % 3 == 0
    clock = "link = true" if leads else f'source = "link"\nautostart = {str(seed < 6).lower()}'
    output = f"[outputs.o]\nclock = true\nlatency_ms = {dice.choice([0, 30, -30])}\n"
    band = Band(f"[clock]\n{clock}\n{output}{SEVEN}", ppm=40).until(0.5)
    master = Master([dice.uniform(90, 140)] * 250 + [dice.uniform(90, 140)] * 250, 1e-3, seed)
    arrivals = master.trace((9.0, STOP)) if leads else []
    calls = [("setIsPlaying", True)] * 2 + [("setIsPlaying", False), ("forceBeatAtTime", 1.3)]
    for second in range(1, 13):
        band.follow(each for each in arrivals if second - 1 <= each[0] < second).until(second)
        call = dice.choice([*calls, ("setTempo", dice.uniform(70, 170))])
        band.peer(*call, ago=dice.choice([0, 0.05, 0.4]))
    exact, numbers = messages(band.sent)
    numbers += [state.bpm / 1000 for _, state in band.history]
    assert_as_recorded(f"link {seed}", [*exact, *band.engine.outputs.notices], numbers)
