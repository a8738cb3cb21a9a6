"""Laws that hold for any piece, tried on random ones with latency, jitter and feel."""

import random
from collections import Counter, defaultdict
from itertools import accumulate, groupby

import pytest

import subclockd
from subclockd.files.performance.loading import load_performance
from subclockd.files.performance.writing import scene_text
from subclockd.offline.render import render
from subclockd.offline.replay import Replay
from subclockd.piece import Piece
from subclockd.score.controls.mappings import Button
from subclockd.score.live import storing
from subclockd.score.live.changes import Audition
from subclockd.score.live.drafts import checked_table
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from subclockd.score.reading import played
from subclockd.score.reading.playlist import playlist
from subclockd.score.voices.adding import ADDABLE
from subclockd.timebase.tempo import TempoMap
from tests.support import crowded_gigs
from tests.support.clocks import CLOCK, CONTINUE, START, STOP, steady
from tests.support.midi import program_change
from tests.support.music import (
    ROOT,
    SHIPPED,
    assert_silent,
    calls_made,
    follow,
    load,
    ons,
    play,
    steered,
)
from tests.support.random_pieces import FILES, as_text, playing, valid_piece
from tests.support.synth import Synth

SET = [
    "a.steps",
    "a.evolve",
    "a.rate",
    "a.accelerate",
    "b.hits",
    "b.rotate",
    "b.swing",
    "c.nudge",
    "c.cc.74",
    "c.transpose",
    "groove",
]
ADD = [
    "a.degrees",
    "a.notes",
    "b.hits",
    "b.gate",
    "b.steps",
    "c.chance",
    "c.cc.74",
    "c.nudge",
    ["a.velocity", "b.ratchet"],
]
KNOBS = [*({"set": each} for each in SET), *({"add": each} for each in ADD)]
MUTES = [{"toggle": "a.mute"}, {"toggle": ["b.mute", "clip.mute"]}, {"solo": "c"}]
PADS = [
    *({"scene": name} for name in ("base", "x", "y", "song")),
    *({"hold": name} for name in "fgx"),
    *({"toggle": name} for name in "fg"),
    {"fire": "f"},
    {"action": "next-piece"},
    {"action": "previous-piece"},
]
FIRST_MUTE, LAND, REVERT, TEMPORARY = 40, 50, 51, 52
MARGIN = 24  # For so many pulses, a note that was planned before a change may still sound.


def seeds(quick, all_of_them, each=5):
    thorough = (
        pytest.param(range(n, n + each), marks=pytest.mark.thorough)
        for n in range(quick, all_of_them, each)
    )
    return pytest.mark.parametrize(
        "seeds", [*(range(n, n + each) for n in range(0, quick, each)), *thorough], ids=str
    )


def rack(dice, waits=({}, {}, {"wait": "beat"}, {"wait": "bar"})):
    mappings = [{"cc": n} | each | dice.choice(waits) for n, each in enumerate(KNOBS)]
    mappings += [{"note": n} | each | dice.choice(waits) for n, each in enumerate(PADS)]
    mappings += [
        {"note": n} | each | dice.choice(waits) for n, each in enumerate(MUTES, FIRST_MUTE)
    ]
    mappings += [{"note": LAND, "fire": "g", "land": 2}, {"note": REVERT, "action": "revert"}]
    mappings += [{"note": TEMPORARY, "action": "temporary"}]
    return {
        "clock": dice.choice([{}, {"meter": "3/4"}]),
        "outputs": {name: {"latency_ms": dice.choice([0, 12, -20])} for name in "op"},
        "control": {"channel": 16, "map": mappings},
    }


def press(number, down, held=0.05):
    return [(down, bytes((0x9F, number, 127))), (down + held, bytes((0x9F, number, 0)))]


def gesture(dice):
    number = dice.choice([*range(len(PADS)), LAND])
    chord = [(0, (0x90, key := dice.randrange(48, 72), 80)), (0.5, (0x80, key, 0))]
    return dice.choice([press(number, 0, dice.uniform(0.02, 1)), chord, [], []])


def turns(dice, start, end):
    moves = ((dice.uniform(start, end), dice.randrange(len(KNOBS))) for _ in range(12))
    return [(time, bytes((0xBF, knob, dice.randrange(128)))) for time, knob in moves]


def in_order(*arrivals):
    return sorted(arrivals, key=lambda each: each[0])


def notes(sent, since=0.0):
    return Counter((m.voice, m.tick, m.data) for m in ons(sent) if m.seconds > since)


@seeds(10, 2000)
def test_a_key_sounds_the_same_from_the_file_a_knob_a_fill_or_the_page(seeds):
    """No scene or fill of the random piece gives voice b a key, but for its mute."""
    for seed in seeds:
        dice = random.Random(seed)
        table = valid_piece(dice, 0.3) | rack(dice)
        own = table["voices"]["b"]
        if own.get("restart") == "fill":
            # The fill that brings the key would also start the voice, which the file does not.
            del own["restart"]
        key = dice.choice(
            sorted(own.keys() - {"steps" if "steps" in own else "rate", "restart", "once"})
        )
        table["fills"]["z"] = {"voices": {"b": {key: own[key]}}, "over_knobs": False}
        without = table | {"voices": table["voices"] | {"b": {k: own[k] for k in own if k != key}}}
        gig = in_order(*playing(dice, 200, gesture))

        def by_hand(engine, now, way=seed % 3, key=key, own=own):
            if way == 0:
                engine.changes.knobs.set_key(f"b.{key}", own[key], now)
            elif way == 1:
                engine.presses.press(Button("toggle", ("z",)), now)
            else:
                draft = Audition("b", {"base": checked_table("base", own)})
                engine.changes.launcher.make(draft, None, 0, now)

        written, _ = follow(as_text(table), gig, **FILES)
        assert notes(steered(as_text(without), [(0.5, by_hand), *gig], **FILES)[0]) == notes(
            written
        ), seed


@seeds(10, 2000)
def test_after_a_revert_or_temporary_the_notes_are_those_without_the_knobs(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        files = FILES | {f"{n}_toml": as_text(valid_piece(dice)).encode() for n in "mn"}
        text = as_text({"setlist": ["m.toml", "n.toml"]} | rack(dice))
        gig, changes = playing(dice, 260, gesture), turns(dice, 1.5, 2.9)
        if seed % 2:
            gig += press(TEMPORARY, 1.4, 1.6)
            changes += press(FIRST_MUTE + dice.randrange(len(MUTES)), dice.uniform(1.5, 2.8))
        else:
            gig += press(REVERT, 3.0) + press(FIRST_MUTE + dice.randrange(len(MUTES)), 2.0)
        with_knobs, without = (follow(text, in_order(*gig, *e), **files)[0] for e in (changes, []))
        since = [time for time, data in gig if data == CLOCK and time > 3][MARGIN]
        assert notes(with_knobs, since) == notes(without, since), seed
        assert_silent(with_knobs, strict=False)


@seeds(10, 500)
def test_voices_and_thru_that_share_channels_leave_every_synth_at_rest(seeds):
    for seed in seeds:
        set_list, pieces, trace = crowded_gigs.crowded_gig(random.Random(seed), 200)
        files = crowded_gigs.FILES | {f"{n}_toml": text.encode() for n, text in pieces.items()}
        synths = defaultdict(Synth)
        for message in follow(set_list, trace, **files)[0]:
            if message.route.name in "op":
                synths[message.route.socket].receive(message.data)
        assert synths and all(each.is_at_rest for each in synths.values()), seed


def alone(dice, **leaving_out):
    """A random piece that needs no keyboard, and never ends."""
    table = valid_piece(dice, 0.25)
    for keys in table["voices"].values():
        for key in ("keys", "latch", "key_range", *leaving_out):
            keys.pop(key, None)
        if keys.get("restart") == "key":
            del keys["restart"]
    return table | {"ending": "loop"} | rack(dice, [{}])


@seeds(10, 2000)
def test_what_is_plotted_or_exported_is_what_sounds(seeds):
    for seed in seeds:
        performance = load(as_text(alone(random.Random(seed))), **FILES)
        end, exported = performance.meter.bar_start(13), Piece(performance).midi_file(12)
        sounded = {(m.tick, m.route.name, *m.data[:2]) for m in ons(play(performance, 12))}
        spans = played.sections(LiveState(0, performance), end)
        drawn = {
            (strike.tick, performance.voices[name].output, 0x90 + note.channel, note.pitch)
            for name, strikes in played.by_voice(spans, list(performance.voices), end).items()
            for strike in strikes
            for note in strike.notes
        }
        written = {
            (tick, track[1].name, *message.bytes()[:2])
            for track in exported.tracks[1:]
            for tick, message in zip(accumulate(m.time for m in track), track, strict=True)
            if message.type == "note_on"
        }
        assert drawn == sounded, seed
        assert {n for n in written if n[0] < end - 1} == {n for n in sounded if n[0] < end - 1}, (
            seed
        )


@seeds(10, 2000)
def test_what_is_saved_plays_as_it_sounded_whatever_is_turned_afterwards(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        table = alone(dice, evolve=True)
        table["song"] = [{"scene": "base", "bars": 64}]
        text = as_text({k: v for k, v in table.items() if k != "scenes"})
        text += "".join(scene_text(name, keys) for name, keys in table["scenes"].items())
        hands = [each for each in turns(dice, 0.1, 0.5) if each[1][1] != SET.index("a.evolve")]
        hands += press(dice.choice([7, 8]), 0.6) + press(FIRST_MUTE + dice.randrange(3), 0.7)
        sounded, engine = follow(text, in_order(*steady(2).trace(), *hands), **FILES)
        state = engine.arrangement.current
        assert (
            storing.restored(storing.stored(state), state.performance).by_hand.added
            == state.by_hand.added
        )
        saved = text + scene_text("saved", as_a_scene(state, 0) | {"program": 9})
        later = [
            *turns(dice, 0.1, 0.5),
            *press(FIRST_MUTE, 0.6),
            *press(8, 0.6),
            (0.8, program_change(9)),
        ]
        again, _ = follow(saved, in_order(*steady(2).trace(), *later), **FILES)
        assert notes(again) == notes(sounded), seed


@seeds(10, 2000)
def test_a_pause_changes_no_note(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        text, pulse = as_text(alone(dice)), dice.randrange(20, 150)
        paused = steady(2.5).pause(pulse, 0.5)
        stop = paused.pulses[pulse - 1] + dice.uniform(0.001, 0.02)
        traces = steady(2.5).trace(), paused.trace((stop, STOP), (stop + 0.4, CONTINUE))
        through, broken = (notes(follow(text, trace, **FILES)[0]) for trace in traces)
        # What lies between the Stop and the master's next pulse is skipped, as on any sequencer.
        skipped = range(round((stop - 1.021) * 1920), 40 * pulse)
        heard = [
            Counter((v, d) for v, t, d in each.elements() if t < 8500) for each in (through, broken)
        ]
        # A step on or after that pulse plays, even if an output's latency had sent it already.
        sent_early = range(40 * pulse, round((stop - 0.987) * 1920))
        assert heard[1] - heard[0] <= Counter(
            (v, d) for v, t, d in broken if t in sent_early or t == 40 * pulse
        ), seed
        assert heard[0] - heard[1] <= Counter((v, d) for v, t, d in through if t in skipped), seed


@seeds(15, 2000)
def test_a_locate_gives_what_playing_through_gives_and_panic_knows_every_note(seeds):
    for seed in seeds:
        dice = random.Random(seed)
        performance, start = load(as_text(alone(dice)), **FILES), 240 * dice.randrange(1, 40)
        through, located = (ons(play(performance, 8, start=each)) for each in (0, start))
        assert notes(m for m in located if m.tick > start + 500) == notes(
            m for m in through if m.tick > start + 500
        ), seed
        for message in through:
            assert (message.data[0] & 15, message.data[1]) in performance.pitches(
                message.route.name
            )


def test_the_keys_for_improvising_cost_the_same_at_bar_100000():
    performance = load((ROOT / "config/improvise.toml").read_text())

    def cost(bar):
        start, tempo = performance.meter.bar_start(bar), TempoMap.constant(120)
        return calls_made(
            lambda: list(render(LiveState(0, performance), tempo, start + 15360, start))
        )

    assert cost(100_001) < 1.3 * cost(17)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_an_export_played_track_by_track_sounds_as_the_render_does(path):
    live_state = LiveState(0, load_performance(path).performance)
    end, _, tempo = playlist(live_state, 12)
    rendered = [
        (m.tick, m.data) for m in render(live_state, tempo, end, is_whole=True) if m.data[0] < 0xF0
    ]
    exported = []
    for track in subclockd.load(path).midi_file(12).tracks:
        tick = 0
        for message in track:
            tick += message.time
            exported += [] if message.is_meta else [(tick, bytes(message.bytes()))]

    def heard(timed):
        """Each note, with what its channel holds, and whether it outlasts its own tick."""
        synth, found, timed = Synth(), [], sorted(timed, key=lambda each: each[0])
        for tick, together in groupby(timed, lambda each: each[0]):
            struck = [(d, c, c.program) for _, d in together if (c := synth.receive(d))]
            found += [
                (tick, d, program, d[1] in c.keys, dict(c.controllers)) for d, c, program in struck
            ]
        assert synth.is_at_rest
        return sorted((each for each in found if each[0] < end - 1), key=lambda each: each[:2])

    assert heard(exported) == heard(rendered)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_each_shipped_piece_takes_every_amount_and_comes_back(path):
    performance = load_performance(path).performance
    arrivals = [(0.99, START), *((1 + n / 48, CLOCK) for n in range(150))]
    replay, sent = Replay(LiveState(0, performance)), []
    for number, (time, data) in enumerate(arrivals):
        sent += replay.wait_until(time)
        replay.receive(data)
        for name in performance.voices if number in (5, 20) else ():
            for key in ADDABLE[:-1]:
                replay.engine.changes.knobs.add_amount(
                    f"{name}.{key}", 99 if number == 5 else -99, time
                )
        if number == 40:
            replay.engine.presses.press(Button("revert"), time)
    sent += replay.finish()
    assert [each for each in replay.notices if "refused" in each] == []
    untouched = Replay(LiveState(0, performance)).play(arrivals)
    assert notes(sent, 2.5) == notes(untouched, 2.5)
