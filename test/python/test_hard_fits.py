"""Fits on which the usual steps of differences, or a relative region, hide the way to the minimum.

The answers are formulas, or SciPy's on the same fit in clean form, with its exact Jacobian.
"""

import hvopt
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

T = np.linspace(0, 4, 40)
Y = 2 * np.exp(-0.7 * T) + 0.5 + 0.02 * np.cos(9 * T)
START = [1.0, 1.0, 0.1]


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2]


def slopes(x):
    return np.c_[np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T), np.ones(len(T))]


def answer(**given):
    tight = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}
    return scipy.optimize.least_squares(lambda x: decay(x) - Y, START, slopes, **tight, **given).x


def noisy(x, size=1e-6):
    return decay(x) + np.random.default_rng(x.view(np.uint64)).normal(0, size, len(T))


SPOILT = {
    "noise": noisy,
    "little noise": lambda x: noisy(x, 1e-8),
    "single inside": lambda x: decay(x.astype(np.float32).astype(float)),
    "single outside": lambda x: decay(x).astype(np.float32).astype(float),
    "five decimals": lambda x: decay(x).round(5),
}


@pytest.mark.parametrize("form", [{}, {"jac": "3-point"}, {"jac_sparsity": np.ones((40, 3))}])
@pytest.mark.parametrize("model", SPOILT)
def test_an_inexact_model_is_fitted(model, form):
    result = hvopt.least_squares(lambda x: SPOILT[model](x) - Y, START, **form)
    assert result.success, result.message
    assert_allclose(result.x, answer(), rtol=2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_noise_does_not_hold_a_fit_in_a_corner(seed):
    lower = np.array(START) - np.random.default_rng(seed).uniform(0, 0.05, 3)
    upper = np.full(3, 3.0)

    def residuals(x):
        assert (lower <= x).all() and (x <= upper).all()
        return noisy(x) - Y

    result = hvopt.least_squares(residuals, lower, bounds=(lower, upper))
    assert_allclose(result.x, answer(bounds=(lower, upper)), rtol=2e-3)


@pytest.mark.parametrize("target", [1e15, -1e20, 1e40])
@pytest.mark.parametrize("start", [0, 1])
def test_a_large_residual_keeps_its_differences(target, start):
    assert_allclose(hvopt.least_squares(lambda x: x - target, start).x, [target])


@pytest.mark.parametrize("jac", ["2-point", slopes])
@pytest.mark.parametrize("unit", [1e10, 1e15, 1e23])
def test_amplitudes_may_start_far_too_small(unit, jac):
    result = hvopt.least_squares(lambda x: decay(x) - unit * Y, START, jac)
    assert result.success
    assert_allclose(result.x / [unit, 1, unit], answer(), rtol=1e-4)


@pytest.mark.parametrize("offset", [2.45e6, 1e9])
def test_a_narrow_peak_at_a_large_offset(offset):
    def residuals(x):
        return x[1] * np.exp(-((T + offset - x[0]) ** 2)) - np.exp(-((T - 2) ** 2))

    result = hvopt.least_squares(residuals, [offset + 1.5, 2])
    assert_allclose(result.x - [offset, 0], [2, 1], atol=1e-4)
    assert "no effect" not in result.message


def test_a_relative_step_that_shows_nothing_is_overruled():
    result = hvopt.least_squares(lambda x: decay(x) - Y, [1, 1, 1e-20], diff_step=1e-6)
    assert_allclose(result.x, answer(), rtol=1e-4)


def test_an_answer_far_below_its_start_has_its_digits():
    with np.errstate(invalid="ignore", divide="ignore"):
        result = hvopt.least_squares(lambda x: np.log(x) + 22, 1)
    assert_allclose(result.x, [np.exp(-22)], rtol=1e-7)


@pytest.mark.parametrize("fun", [lambda x: decay(x) - Y, lambda x: Y])
def test_a_variable_without_effect_is_named_and_kept_near(fun):
    def residuals(x):
        assert 0 < x[3] < 10
        return fun(x)

    assert "no effect" in hvopt.least_squares(residuals, [*START, 5]).message


def test_derivatives_that_were_not_given_are_not_blamed():
    for seed in range(6):
        start = START + np.random.default_rng(seed).uniform(0, 1, 3)
        result = hvopt.least_squares(lambda x: noisy(x) - Y, start, diff_step=1e-9)
        assert "derivatives" not in result.message
        assert not result.success or np.allclose(result.x, answer(), rtol=0.01)


def test_a_far_start_does_not_set_the_sizes_for_good():
    """Penalty I of More, Garbow and Hillstrom. At its minimum, each x is the root of a cubic."""
    n = 60
    result = hvopt.least_squares(
        lambda x: np.r_[1e-5**0.5 * (x - 1), x @ x - 0.25], np.arange(1, n + 1)
    )
    assert_allclose(result.x, np.roots([2 * n, 0, 1e-5 - 0.5, -1e-5]).real.max(), rtol=1e-3)
    assert result.njev <= 60
