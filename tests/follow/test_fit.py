"""A fit, whose algebra is written out for speed, against the Kalman filter in matrices."""

import numpy as np
import pytest

from subclockd.follow.tempo.fit import Fit, fit_line, update

KINDS = pytest.mark.parametrize("is_ramp", [False, True], ids=["steady", "ramp"])


def example(is_ramp):
    ramp = {"slope": 0.3, "ts": 0.2, "ps": 0.4, "ss": 0.9, "slope_noise": 0.06} if is_ramp else {}
    return Fit(5.0, 2.0, tt=3.0, tp=0.7, pp=1.9, period_noise=0.11, **ramp)


def matrices(fit):
    rows = [fit.tt, fit.tp, fit.ts], [fit.tp, fit.pp, fit.ps], [fit.ts, fit.ps, fit.ss]
    return np.array([fit.time, fit.period, fit.slope]), np.array(rows)


def predicted(fit, pulses):
    state, covariance = matrices(fit)
    step = np.array([[1, pulses, pulses**2 / 2], [0, 1, pulses], [0, 0, 1]])
    gained = pulses * np.diag([0, fit.period_noise, fit.slope_noise])
    return step @ state, step @ covariance @ step.T + gained


def assert_is(fit, state, covariance):
    for found, wanted in zip(matrices(fit), (state, covariance), strict=True):
        assert found == pytest.approx(wanted)


@KINDS
def test_advancing(is_ramp):
    fit = example(is_ramp)
    state, covariance = predicted(fit, 3)
    assert fit.time_after(3) == pytest.approx(state[0])
    fit.advance(3)
    assert_is(fit, state, covariance)


@KINDS
def test_learning_from_a_pulse(is_ramp):
    fit, noise = example(is_ramp), 0.8
    state, covariance = predicted(fit, 3)
    gain = covariance[0] / (covariance[0, 0] + noise)
    update([fit], state[0] + 1.5, 3, noise)
    assert_is(fit, state + 1.5 * gain, covariance - np.outer(gain, covariance[0]))
    assert (fit.age, fit.strays) == (1, 0)


@KINDS
@pytest.mark.parametrize("late", [-500, 500])
def test_a_stray_teaches_nothing(is_ramp, late):
    fit = example(is_ramp)
    state, covariance = predicted(fit, 3)
    update([fit], state[0] + late, 3, 0.8)
    assert_is(fit, state, covariance)
    assert fit.strays == 1


def test_a_line_is_that_of_least_squares():
    places, times = [0, 1, 2.5, 4, 7], [10.1, 11.9, 15.2, 17.9, 24.3]
    line, covariance = np.polyfit(np.subtract(places, 7), times, 1, cov="unscaled")
    fit = fit_line(places, times, 0.3)
    assert [fit.period, fit.time] == pytest.approx(line)
    assert np.array([[fit.pp, fit.tp], [fit.tp, fit.tt]]) == pytest.approx(0.3 * covariance)
