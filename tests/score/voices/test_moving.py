"""Subclocks that move: lists for each cycle, a length for each step, and `accelerate`."""

import random
from decimal import ROUND_HALF_DOWN, Decimal, localcontext
from fractions import Fraction
from itertools import count, islice, takewhile

import pytest

from subclockd.errors import InputError
from subclockd.score.controls.mappings import Button
from subclockd.score.live.carrying_over import with_draft
from subclockd.score.live.saving import as_a_scene
from subclockd.score.live.state import LiveState
from subclockd.score.voices.strikes import strikes
from subclockd.score.voices.wording import cycles_in_words
from tests.engine.test_laws import seeds
from tests.support.clocks import steady
from tests.support.music import calls_made, follow, load, ons, play, steered, voice
from tests.support.random_pieces import as_text

METERS = [["4/4"], ["7/8"], ["5/4", "3/8", "4/4"], ["13/16", "2/2"]]


def listed(value):
    return value if isinstance(value, list) else [value]


class Oracle:
    """Counts every cycle out in fractions, from the manual's rules alone."""

    def __init__(self, keys, meters):
        self.keys, self.bars = keys, [3840 * Fraction(each) for each in meters]

    def entry(self, key, number, otherwise=None):
        entries = listed(self.keys.get(key, otherwise))
        return entries[number % len(entries)]

    def bar_start(self, bars_before):
        laps, rest = divmod(bars_before, len(self.bars))
        return laps * sum(self.bars) + sum(self.bars[:rest])

    def lengths(self, cycle, bars_before):
        steps = self.entry("steps", cycle) or len(self.keys["rate"])
        if "rate" in self.keys:
            return [3840 * Fraction(self.entry("rate", step)) for step in range(steps)]
        if "beats" in self.keys:
            return [960 * Fraction(self.entry("beats", cycle)) / steps] * steps
        end = self.bar_start(bars_before + self.entry("bars", cycle, 1))
        return [(end - self.bar_start(bars_before)) / steps] * steps

    def cycles(self, near):
        """Each cycle's number, start and steps, from some way before a tick."""
        repeat = 12 * len(self.bars)  # Every list's length divides 12.
        bars = sum(self.entry("bars", n, 1) for n in range(repeat))
        if "rate" in self.keys or "beats" in self.keys:
            ticks = sum(sum(self.lengths(n, 0)) for n in range(repeat))
        else:
            ticks = self.bar_start(bars)
        laps = max(near // ticks - 1, 0)
        start, bars_before = laps * ticks, laps * bars
        for cycle in count(laps * repeat):
            yield cycle, start, (lengths := self.lengths(cycle, bars_before))
            start, bars_before = start + sum(lengths), bars_before + self.entry("bars", cycle, 1)

    def onsets(self, first, last):
        cycles = list(takewhile(lambda each: each[1] < last + 20_000, self.cycles(first)))
        steps = [(each, place) for each in cycles for place in range(len(each[2]))]
        shift, swing = (
            Fraction(str(self.keys.get("shift", 0))),
            Fraction(self.keys.get("swing", 50), 50) - 1,
        )
        for number, (_, place) in enumerate(steps):
            reached, share = divmod(number + shift + swing * (place % 2), 1)
            if (
                0 <= reached < len(steps)
                and first <= (tick := self.tick(*steps[reached], share)) < last
            ):
                yield tick

    def tick(self, cycle, place, share):
        number, start, lengths = cycle
        into = (sum(lengths[:place]) + share * lengths[place]) / sum(lengths)
        unit = 40 if self.keys.get("grid") == 24 else 1
        with localcontext(prec=50):
            ratio, into, start, length = (
                Decimal(each.numerator) / each.denominator
                for each in (
                    Fraction(self.entry("accelerate", number, 1)),
                    into,
                    Fraction(start),
                    sum(lengths),
                )
            )
            moved = into if ratio == 1 else (1 - ratio**-into) / (1 - 1 / ratio)
            units = round((start + length * moved) / unit, 30)
            return int(units.to_integral_value(ROUND_HALF_DOWN)) * unit


def random_keys(dice):
    def one_or_more(choices):
        entries = dice.choices(choices, k=dice.choice([1, 1, 2, 3, 4]))
        return entries if entries[1:] else entries[0]

    rates = dice.choices(["1/4", "3/16", "1/8", "1/12", "1/20", "1/28"], k=dice.randint(2, 5))
    keys = {"steps": one_or_more(range(1, 14))}
    keys |= dice.choice(
        [
            {"bars": one_or_more([1, 2, 3])},
            {"beats": one_or_more([1, 3, 2.5, "10/3", "11/7"])},
            {"rate": rates},
            {"rate": rates[0]},
        ]
    )
    if keys.get("rate") == rates and dice.random() < 0.5:
        del keys["steps"]
    choices = {
        "accelerate": [one_or_more([1, 2, 4, 9, 1.5, "1/9", "2/3", 64, "1/64"])] * 2,
        "shift": [1, 0.5, 2.25, -0.75],
        "swing": [60] if "rate" not in keys else [50],
        "grid": [24, "exact"],
    }
    return keys | {key: dice.choice(each) for key, each in choices.items() if dice.random() < 0.5}


@seeds(100, 2000, each=50)
def test_every_onset_agrees_with_an_oracle(seeds):
    for seed in seeds:
        dice, meters = random.Random(seed), METERS[seed % len(METERS)]
        meter = {"changes": {str(n): each for n, each in enumerate(meters, 1)}, "loop": len(meters)}
        while True:
            try:
                piece = load(
                    as_text({"meter": meter, "voices": {"v": (keys := random_keys(dice))}})
                )
                break
            except InputError as error:
                assert "grid unit" in str(error)
        for bar in (1, 100_000):
            start, end = (piece.meter.bar_start(bar + n) for n in (0, 6))
            played = [each.tick for each in strikes(piece.voices["v"], start, end)]
            assert played == list(Oracle(keys, meters).onsets(start, end)), (seed, keys)


def heard(keys, bars=4, top=""):
    sent = play(load(f"{top}\n{voice(keys)}"), bars)
    return [(each.tick, each.data) for each in sent]


def struck(keys, bars=1):
    return [(each.tick, each.data[1]) for each in ons(play(load(voice(keys)), bars))]


@pytest.mark.parametrize("length", ["bars = 1", "beats = 3", 'rate = "1/8"'])
@pytest.mark.parametrize(
    "keys",
    [
        'pattern = "X_.[xx]"\nnotes = [60, 62, 64]\nrotate = 2\nswing = 62\nratchet = [1, 2]',
        "hits = 3\nnotes = [60, 62]\nrotate = 1\noffset = 2\nshift = 1.5",
        'hits = 2\noffset = { every = 1 }\nnotes = [1, 2, 3]\nlanes = "step"\nwhen = "!2:3"',
    ],
)
def test_a_list_of_equal_entries_plays_as_one_does(length, keys):
    assert heard(f"steps = [5, 5, 5]\n{length}\n{keys}") == heard(f"steps = 5\n{length}\n{keys}")


def test_the_balls_steps_run_from_698_ticks_to_104():
    ticks = [tick for tick, _ in struck("steps = 12\naccelerate = 8", 2)]
    assert (ticks[1], ticks[12] - ticks[11], ticks[12]) == (698, 104, 3840)


def test_hits_are_spread_and_turned_in_each_cycle_and_the_tune_runs_on():
    played = struck("steps = [4, 8]\nhits = [1, 3]\nbeats = 2\nrotate = 1\nnotes = [1, 2, 3]", 2)
    assert played[:5] == [(480, 1), (2160, 2), (2880, 3), (3600, 1), (4320, 2)]


def test_four_notes_go_round_against_three_lengths_whatever_replaces_the_rate():
    keys = 'rate = ["1/4", "1/8", "1/8"]\nnotes = [1, 2, 3, 4]'
    assert struck(keys) == [(0, 1), (960, 2), (1440, 3), (1920, 4), (2880, 1), (3360, 2)]
    assert [pitch for _, pitch in struck(f"steps = 3\n{keys}")] == [1, 2, 3, 1, 2, 3]
    piece = load(voice(keys) + '[scenes.x]\nvoices.v.rate = "1/4"\n[scenes.y]\nvoices.v.bars = 1')
    for scene, ticks in (("x", 960), ("y", 1280)):
        played = islice(strikes(piece.scenes[scene].voices["v"], 0, 9999), 4)
        assert [(e.tick, e.notes[0].pitch) for e in played] == [
            (n * ticks, n + 1) for n in range(4)
        ]


def test_a_draft_with_another_number_of_rates_can_be_saved():
    rates = ["1/4", "1/8", "1/8"]
    state = with_draft(
        LiveState(0, load(voice('rate = ["1/4", "1/8"]'))), "v", {"base": {"rate": rates}}
    )
    assert as_a_scene(state, 0)["voices"] == {"v": {"rate": rates, "steps": 3}}


def test_once_plays_a_round_and_loop_counts_rounds():
    assert len(struck("steps = [2, 3]\nbeats = 1\nonce = true", 2)) == 5
    ticks = {tick for tick, _ in struck("steps = [5, 7, 9]\nchance = 0.5\nloop = 1", 6)}
    first = {tick for tick in ticks if tick < 3 * 3840}
    assert ticks == first | {tick + 3 * 3840 for tick in first} and 3 < len(first) < 18


def test_a_shape_goes_by_the_step_unless_it_has_bars():
    def velocities(bars):
        keys = "steps = 4\naccelerate = 4\naccent = 0\n"
        keys += f'velocity = {{ shape = "ramp", range = [1, 121]{bars} }}'
        return [each.data[2] for each in ons(play(load(voice(keys)), 1))]

    assert velocities("") == velocities(", once = true") == [1, 31, 61, 91]
    assert velocities(", bars = 1") == [1, 48, 81, 104]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("steps = [8, 4]\nhits = 5", "line 3.*in cycle 2, more hits than steps"),
        (f"steps = {[3] * 17}\nbars = {[1] * 19}", "come round in 323 cycles; the limit is 256"),
        ('steps = [4, "beats"]', r"steps\[2\]"),
        ('steps = 4\nbeats = [1, "x"]', "in cycle 2, must be a fraction"),
        ('rate = ["1/8", "8"]', 'rate = "8": must be a share'),
        ("steps = 4\naccelerate = 65", '"1/64" to 64'),
        ('steps = 4\naccelerate = "1/65"', '"1/64" to 64'),
        ("steps = 48\ngrid = 24\naccelerate = 8", "shorter than a grid unit.*nearer to 1"),
        ('steps = "beats"\naccelerate = 2', 'cannot go with steps = "beats"'),
        ('steps = 8\nrate = { shape = "ramp" }', "write a list, or for example accelerate"),
        ("steps = 4\n[fills.f]\nbars = 1\nbeats = 2", "both bars and beats"),
        ("steps = 4\n[fills.f]\nbars = 1.5", "for part of a bar, write beats"),
    ],
)
def test_what_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load(voice(keys))


def test_a_list_is_put_in_words():
    spec = load(voice("steps = [4, 5, 7]\nbeats = 1")).voices["v"].spec
    assert cycles_in_words(spec) == "4, then 5, then 7 steps in a beat; round in 3 beats"


@pytest.mark.parametrize(
    "keys", ["", "swing = 66\nshift = -0.02\ngrid = 24", "shift = 1.5\nrestart = 2\ngroove = 60"]
)
@pytest.mark.parametrize("latency", [0, 40, -20])
def test_sweeping_accelerate_loses_and_doubles_no_step(keys, latency):
    text = voice(f"steps = [7, 9]\nbeats = 2\nnotes = {list(range(100))}\n{keys}")
    text += f"[outputs.o]\nlatency_ms = {latency}\n"
    text += '[control]\nmap = [{ cc = 1, set = "v.accelerate" }]'
    dice, master = random.Random(1), steady(6)
    turns = [(1.01 + n / 90, bytes((0xB0, 1, dice.randrange(128)))) for n in range(900)]
    swept, still = (ons(follow(text, master.trace(*each))[0])[:80] for each in (turns, []))
    assert [each.data[1] for each in swept] == [each.data[1] for each in still]
    assert sum(a.tick != b.tick for a, b in zip(swept, still, strict=True)) > 40


def test_a_knob_on_accelerate_goes_by_ratio_with_an_exact_middle():
    text = voice("steps = 4") + '[control]\nmap = [{ cc = 1, set = "v.accelerate" }]'
    (knob,) = load(text).controls.knobs()
    assert [knob.value(each) for each in (0, 64, 127)] == [1 / 8, 1, 8]
    assert [knob.position(knob.value(each)) for each in range(128)] == list(range(128))


def test_add_moves_each_entry_and_set_replaces_the_list():
    def after(change):
        text = voice("steps = [4, 6]\nhits = [1, 5]\nbeats = 2")
        engine = steered(text, [(0.5, lambda engine, now: change(engine.changes.knobs, now))])[1]
        spec = engine.arrangement.span_at(0).voices["v"].spec
        return spec.steps, spec.hits

    assert after(lambda knobs, now: knobs.add_amount("v.steps", -2, now)) == ([2, 4], [1, 4])
    assert after(lambda knobs, now: knobs.add_amount("v.hits", 2, now)) == ([4, 6], [3, 6])
    assert after(lambda knobs, now: knobs.set_key("v.steps", 9, now)) == (9, [1, 5])


@pytest.mark.parametrize("per_beat", [4, 5, 7])
def test_a_tihai_that_lands_has_its_last_stroke_on_the_one(per_beat):
    text = voice(f'steps = 25\nrate = "1/{4 * per_beat}"\nrestart = "fill"\nonce = true')
    text += f'[fills.tihai]\nbeats = "24/{per_beat}"\n'

    def land(engine, now):
        engine.presses.press(Button("fire", ("tihai",), land=4), now)

    ticks = [each.tick for each in ons(steered(text, steady(6).trace((1.5, land)))[0])]
    assert len(ticks) == 25 and ticks[-1] == 4 * 3840
    assert ticks[0] == 4 * 3840 - round(24 * 960 / per_beat)


def test_a_locate_costs_the_same_anywhere_in_a_long_round():
    keys = f"steps = {[3 + n % 11 for n in range(256)]}\nhits = 3\naccelerate = 2"
    own = load(voice(keys)).voices["v"]

    def cost(bar):
        list(strikes(own, 3840 * bar, 3840 * (bar + 1)))
        return calls_made(lambda: list(strikes(own, 3840 * bar, 3840 * (bar + 1))))

    assert cost(256 * 400 + 10) == cost(10)
