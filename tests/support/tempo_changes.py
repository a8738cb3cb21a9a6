"""Notes between pulses while the tempo moves, beside a follower that goes by the last interval."""

import random
from itertools import pairwise

from tests.support.clocks import BAR, Master
from tests.support.music import follow, ons


def plain_time(master, tick):
    """It plays on from the latest pulse, and whatever is left when the next one comes."""
    pulse, into = divmod(tick / 40, 1)
    before, latest, following = (master.pulses[int(pulse) + n] for n in (-1, 0, 1))
    return min(latest + into * (latest - before), following)


def errors_beside_plain(master, steps, first_pulse, last_pulse):
    """For each note, its distance from true time and the plain follower's, in milliseconds."""
    text = "".join(f"[voices.v{n}]\nsteps = {n}\nnotes = {n}\n" for n in steps)
    return [
        (
            1000 * abs(note.seconds - master.true_time(note.tick)),
            1000 * abs(plain_time(master, note.tick) - master.true_time(note.tick)),
        )
        for note in ons(follow(text, master.trace())[0])
        if 40 * first_pulse <= note.tick < 40 * last_pulse
    ]


def tempo_step(seed, jitter, on_a_pulse=True):
    """A step of 4 to 25%. Gives the errors for a bar, from the third pulse."""
    dice = random.Random(f"step/{seed}")
    bpm, at = dice.uniform(60, 200), dice.randrange(2 * BAR, 3 * BAR)
    after = bpm * (1 + dice.choice([-1, 1]) * dice.uniform(0.04, 0.25))
    share = 1 if on_a_pulse else dice.random()  # of the first interval, that has the new tempo
    between = 1 / (share / after + (1 - share) / bpm)
    master = Master([bpm] * at + [between] + [after] * (BAR + 4), jitter, seed)
    return errors_beside_plain(master, [91], at + 3, at + BAR)


def from_beats(times, smooth):
    """A clock whose tempo is constant within each beat, or moves evenly from beat to beat."""
    lengths = [later - earlier for earlier, later in pairwise(times)]
    periods = []
    for n, length in enumerate(lengths):
        before, after = lengths[max(n - 1, 0)], lengths[min(n + 1, len(lengths) - 1)]
        slope = (after - before) / 2 if smooth else 0
        periods += [max(length + slope * (k - 11.5) / 24, length / 2) / 24 for k in range(24)]
    return Master([2.5 / period for period in periods])
