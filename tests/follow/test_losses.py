"""When a gap is taken for lost pulses, and when that is taken back."""

import pytest

from subclockd.follow.delivery.batches import could_be_a_batch
from subclockd.follow.delivery.evidence import scattered
from subclockd.follow.losses import Losses
from subclockd.follow.outliers import Gap, HeardPulse, OutlierFit
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.tuning import CRYSTALS

PERIOD = 0.025  # No usual buffer has this length.


def after_a_gap(missing, jitter=1e-3, wait=0.0, period=PERIOD):
    heard = [HeardPulse(n, (n + missing) * period, period, 0) for n in (1, 2, 3)]
    return OutlierFit(Fit(0, period), float, scattered(jitter)._replace(wait=wait), heard, 1)


def judged(losses, missing, heard=1000, regular=1000, chance=0.5, **clock):
    return losses.judge(after_a_gap(missing, **clock), Gap(missing, True, chance), heard, regular)


@pytest.mark.parametrize(
    ("missing", "more", "is_believed"),
    [
        (8, {}, True),
        (9, {}, False),
        (9, {"chance": 0.08}, True),
        (9, {"chance": 0.081}, False),
        (120, {}, False),
        (121, {}, True),
        (1200, {}, True),
        (1201, {}, False),
        (2, {"jitter": 0.0037}, True),
        (2, {"jitter": 0.0038}, False),
        (2, {"wait": 0.1}, False),
        (1, {"regular": 72}, True),
        (1, {"regular": 71}, False),
        (1, {"period": 1024 / 48000}, False),
        (1, {"period": 0.02}, True),
        (1, {"period": 0.02, "jitter": 2e-4}, False),
    ],
)
def test_which_gaps_are_believed_at_once(missing, more, is_believed):
    assert judged(Losses(), missing, **more) == (missing if is_believed else 0)


@pytest.mark.parametrize(
    ("places", "jitter", "third"),
    [
        ((1000, 1100, 1200), 1e-3, -2),
        ((1000, 1100, 1205), 1e-3, -2),
        ((1000, 1100, 1206), 1e-3, 1),
        ((1000, 1008, 1016), 1e-3, -2),
        ((1000, 1007, 1014), 1e-3, 1),
        ((1000, 1770, 2540), 1e-3, -2),
        ((1000, 1771, 2542), 1e-3, 1),
        ((1000, 1771, 2542), 2e-4, -2),
    ],
)
def test_single_losses_at_even_distances_were_a_batchs_wraps(places, jitter, third):
    losses = Losses()
    assert [judged(losses, 1, heard, jitter=jitter, period=0.0251) for heard in places] == [
        1,
        1,
        third,
    ]


@pytest.mark.parametrize(
    ("missing", "heard", "lost"), [(1, 870, 0), (1, 871, 1), (4, 870, 0), (5, 870, 5), (4, 871, 4)]
)
def test_a_known_batch_explains_short_gaps_until_it_is_forgotten(missing, heard, lost):
    losses = Losses()
    losses.note_batch(0.05, 99)
    losses.note_batch(0.01, 100)
    assert judged(losses, missing, heard) == lost


def verdict(missing, late, **clock):
    """The pulses that are added once a gap has been checked, and at which pulse after it."""
    losses = Losses()
    counted = judged(losses, missing, **clock)
    for number in range(4, 60):
        arrival = (number + missing) * PERIOD + late(number)
        added = losses.check_gap(HeardPulse(number + counted, arrival, PERIOD, 0))
        if not losses.gap_check:
            return added, number
    return None


@pytest.mark.parametrize(
    ("missing", "late", "clock", "wanted"),
    [
        (2, lambda n: 0, {}, (0, 48)),
        (20, lambda n: 0, {}, (20, 20)),
        (2, lambda n: 0.0016, {}, (-2, 12)),
        (2, lambda n: 0.0015, {}, (-2, 20)),
        (20, lambda n: 0.0016, {}, (0, 12)),
        (2, lambda n: 0.001 * n, {}, (0, 12)),
        (2, lambda n: 0.026, {}, (0, 4)),
        (2, lambda n: 0.001, {"wait": 0.1, "jitter": 0.003}, (2, 48)),
        (2, lambda n: 0.0011, {"wait": 0.1, "jitter": 0.003}, (0, 48)),
    ],
    ids=[
        "a short loss",
        "a long loss",
        "a pause",
        "a pause that is nearly in step",
        "a long pause",
        "a moving tempo",
        "another fault",
        "a loss on a network",
        "a pause on a network",
    ],
)
def test_a_gap_is_checked_against_the_pulses_that_follow(missing, late, clock, wanted):
    assert verdict(missing, late, **clock) == wanted


@pytest.mark.parametrize(
    ("seconds", "error", "smooth", "could_be"),
    [
        (512 / 44100 * 1.00014, 0, False, True),
        (512 / 44100 * 1.00016, 0, False, False),
        (512 / 44100 * 1.00016, 1e-6, False, True),
        (992 / 48000, 0, True, True),
        (992 / 44100, 0, True, True),
        (992 / 48000, 0, False, False),
        (1008 / 48000, 0, True, False),
        (2016 / 88200, 0, True, False),
    ],
)
def test_a_period_could_be_a_buffer_of_a_usual_size(seconds, error, smooth, could_be):
    assert could_be_a_batch(seconds, error, smooth) is could_be


@pytest.mark.parametrize(("deviations", "lost"), [(1.9, 0), (2.1, 1)])
def test_a_period_within_two_deviations_of_a_buffer_may_be_one(deviations, lost):
    buffer, deviation = 1024 / 48000, 1e-5
    outlier_fit = after_a_gap(1, period=buffer * (1 + CRYSTALS) + deviations * deviation)
    outlier_fit.fit.pp = deviation**2
    assert Losses().judge(outlier_fit, Gap(1, True, 0.5), 1000, 1000) == lost
