"""What a small gradient can hide: soft directions, offsets, flat saddles and coarse values."""

import hvopt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess_prod
from scipy.special import expit, softmax

PLAIN = "the gradient is within the tolerance"

supplies = pytest.mark.parametrize("exact", [True, False], ids=["products", "differences"])
methods = pytest.mark.parametrize("method", ["auto", "arc", "trust-region"])
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def least_squares(table, target):
    def evaluate(w):
        error = table @ w - target
        return error @ error / len(table) / 2, table.T @ error / len(table)

    return evaluate, lambda w, v: table.T @ (table @ v) / len(table)


def logistic(n, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(300, n))
    table *= np.sign(table @ rng.normal(size=n) / n**0.5 + rng.normal(size=300))[:, None]

    def evaluate(w):
        lead = table @ w
        return np.logaddexp(0, -lead).mean() + w @ w / 200, w / 100 - expit(-lead) @ table / 300

    return evaluate


@pytest.mark.parametrize("n", [9, 30])
@pytest.mark.parametrize("spread", [1e-3, 1e-4])
@pytest.mark.parametrize(
    "words", [{}, {"convex": True}, {"options": {"second_order": "off"}}, {"method": "arc"}]
)
def test_the_weights_of_correlated_columns_are_found(n, spread, words):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        table, weights = rng.normal(size=(200, n)), rng.normal(size=n)
        table[:, 1] = table[:, 0] + spread * rng.normal(size=200)
        evaluate, product = least_squares(table, table @ weights)
        result = hvopt.minimize(evaluate, np.zeros(n), jac=True, hessp=product, **words)
        assert result.message == PLAIN
        assert_allclose(result.x, weights, atol=1e-4)
        assert hvopt.minimize(evaluate, result.x, jac=True, hessp=product, **words).nit <= 2


def test_a_soft_direction_is_told_from_a_null_one():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        table, weights = rng.normal(size=(200, 30)), rng.normal(size=30)
        table[:, 1] = table[:, 0] + 1e-3 * rng.normal(size=200)
        table[:, 3] = table[:, 2]
        evaluate, product = least_squares(table, table @ weights)
        result = hvopt.minimize(evaluate, np.zeros(30), jac=True, hessp=product)
        assert_allclose(result.x[:2], weights[:2], atol=1e-4)


@methods
@supplies
@pytest.mark.parametrize("offset", [1e3, 1e6])
def test_an_offset_of_x_does_not_end_a_faint_solve(method, exact, offset):
    result = hvopt.minimize(
        lambda x: 1e-9 * rosen(x - offset),
        np.array([-1.2, 1]) + offset,
        method=method,
        jac=lambda x: 1e-9 * rosen_der(x - offset),
        hessp=(lambda x, v: 1e-9 * rosen_hess_prod(x - offset, v)) if exact else None,
    )
    assert result.message == PLAIN
    assert_allclose(result.x - offset, 1, atol=1e-3)


@pytest.mark.parametrize("start", [1e9, 0])
def test_one_large_variable_lends_the_others_no_size(start):
    result = hvopt.minimize(
        lambda x: 1e-9 * rosen(x[:2]) + 1e-7 * (x[2] - 1e9) ** 2,
        [-1.2, 1, start],
        jac=lambda x: np.append(1e-9 * rosen_der(x[:2]), 2e-7 * (x[2] - 1e9)),
        hessp=lambda x, v: np.append(1e-9 * rosen_hess_prod(x[:2], v[:2]), 2e-7 * v[2]),
    )
    assert_allclose(result.x, [1, 1, 1e9], rtol=1e-4)


def test_a_faint_peak_is_fitted_in_unix_seconds():
    epoch = 1.7e9
    time = epoch + np.linspace(-300, 300, 100)
    seen = 1e-6 * np.exp(-(((time - epoch - 20) / 50) ** 2) / 2)

    def evaluate(p):
        z = (time - p[1]) / p[2]
        shape = np.exp(-z * z / 2)
        error, slope = p[0] * shape - seen, p[0] * shape * z / p[2]
        return error @ error, 2 * np.array([shape, slope, slope * z]) @ error

    def product(p, v):
        return evaluate(p + 1e-60j * v)[1].imag * 1e60

    result = hvopt.minimize(evaluate, [8e-7, epoch - 10, 70], jac=True, hessp=product)
    assert_allclose(result.x - [0, epoch, 0], [1e-6, 20, 50], rtol=1e-4)


@supplies
def test_a_minimum_that_is_mostly_zeros_settles(exact):
    rng = np.random.default_rng(0)
    table, weights = rng.normal(size=(200, 40)), np.eye(40)[0]
    evaluate, product = least_squares(table, table @ weights)
    result = hvopt.minimize(evaluate, np.zeros(40), jac=True, hessp=product if exact else None)
    assert result.message == PLAIN
    assert_allclose(result.x, weights, atol=1e-6)


def test_the_test_of_x_shares_its_search_with_the_check_for_a_saddle():
    for seed in range(5):
        evaluate = logistic(100, seed)
        settled = hvopt.minimize(evaluate, np.zeros(100), jac=True)
        passed = hvopt.minimize(evaluate, np.zeros(100), jac=True, tol=1e-6)
        assert settled.message == PLAIN
        assert settled.nfev <= 1.3 * passed.nfev


def test_a_null_space_does_not_hide_a_weak_saddle():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        axes = np.linalg.qr(rng.normal(size=(150, 150)))[0]
        spectrum = np.r_[-1e-3, np.zeros(30), rng.uniform(0.5, 5, 119)]

        def evaluate(x, axes=axes, spectrum=spectrum):
            y = x @ axes
            return spectrum @ y**2 / 2 + y[0] ** 4 / 4, axes @ (spectrum * y) + y[0] ** 3 * axes[
                :, 0
            ]

        result = hvopt.minimize(evaluate, axes[:, 31:].sum(1), jac=True)
        assert result.fun == pytest.approx(-1e-6 / 4, rel=1e-3)


def test_a_softmax_without_a_penalty_settles_despite_its_null_space():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(900, 50))
    labels = np.eye(4)[rng.integers(4, size=900)]

    def evaluate(w):
        chance = softmax(table @ w.reshape(50, 4), axis=1)
        return -(labels * np.log(chance)).sum() / 900, (table.T @ (chance - labels)).ravel() / 900

    result = hvopt.minimize(evaluate, np.zeros(200), jac=True)
    assert (result.message, result.second_order) == (PLAIN, "probe")
    assert result.nfev < 80


@methods
@pytest.mark.parametrize("n", [12, 60])
def test_three_layers_that_start_from_zeros_are_trained(method, n):
    def evaluate(x):
        a, b, c = x.reshape(3, -1)
        error = a * b * c - 1
        return error @ error, 2 * np.r_[error * b * c, error * a * c, error * a * b]

    def product(x, v):
        (a, b, c), (p, q, s) = x.reshape(3, -1), v.reshape(3, -1)
        error, change = a * b * c - 1, p * b * c + a * q * c + a * b * s
        second = np.array([q * c + b * s, p * c + a * s, p * b + a * q])
        return 2 * (change * np.array([b * c, a * c, a * b]) + error * second).ravel()

    result = hvopt.minimize(evaluate, np.zeros(n), method=method, jac=True, hessp=product)
    assert result.fun < 1e-10


@pytest.mark.parametrize("n", [2, 10, 50])
@pytest.mark.parametrize("supply", ["hess", "hessp"])
def test_a_quartic_saddle_that_the_steps_reach_at_the_origin_is_left(n, supply):
    def diagonal(x):
        return np.r_[30 * x[0] ** 4 - 12 * x[0] ** 2, np.full(n - 1, 2)]

    given = {"hess": lambda x: np.diag(diagonal(x)), "hessp": lambda x, v: diagonal(x) * v}
    result = hvopt.minimize(
        lambda x: x[1:] @ x[1:] - x[0] ** 4 + x[0] ** 6,
        np.r_[0, np.ones(n - 1)],
        jac=lambda x: np.r_[6 * x[0] ** 5 - 4 * x[0] ** 3, 2 * x[1:]],
        **{supply: given[supply]},
    )
    assert result.fun == pytest.approx(-4 / 27)


@pytest.mark.parametrize("n", [3, 20])
def test_single_precision_behind_a_double_factor_does_not_crawl(n):
    for seed in range(12):
        clean = logistic(n, seed)

        def evaluate(x, clean=clean):
            value, gradient = clean(x.astype("f4").astype(float))
            return 1.1 * float(np.float32(value)), 1.1 * gradient.astype("f4").astype(float)

        result = hvopt.minimize(evaluate, np.zeros(n), jac=True)
        assert result.nfev < 250
        assert np.linalg.norm(clean(result.x)[1]) < 1e-5


def test_the_lowest_eigenvalue_lies_within_the_spectrum_under_a_preconditioner():
    spectrum = np.r_[-0.01, np.logspace(0, 6, 299)]
    first = np.eye(300)[0]
    result = hvopt.minimize(
        lambda x: spectrum @ x**2 / 2 + x[0] ** 4 / 400,
        1 - first,
        jac=lambda x: spectrum * x + first * x[0] ** 3 / 100,
        preconditioner=lambda x, v: v / abs(spectrum),
    )
    assert result.fun == pytest.approx(-0.0025)
    assert 0.0199 <= result.lowest_eigenvalue <= 1e6


def test_a_logarithm_that_falls_for_ever_has_not_settled():
    result = hvopt.minimize(
        lambda x: -np.log(x[0]), [1.0], jac=lambda x: -1 / x, hessp=lambda x, v: v / x / x
    )
    assert "not settled" in result.message


@pytest.mark.parametrize(
    ("evaluate", "hint"),
    [
        (lambda x: (1e-9 * (x - 3) @ (x - 3), -2e-9 * (x - 3)), "check the derivatives"),
        (lambda x: (1e-9 * (x + 3) @ (x + 3) if min(x) > 0 else np.nan, 2e-9 * (x + 3)), "edge"),
    ],
)
def test_a_faint_function_keeps_its_diagnosis(evaluate, hint):
    result = hvopt.minimize(evaluate, [1.0, 2], jac=True)
    assert result.success
    assert "not settled" in result.message
    assert hint in result.message


@pytest.mark.parametrize("offset", [0, 1])
def test_light_weights_are_not_searched_as_a_plateau(offset):
    weight = np.array([1, 2, 1e-18, 3e-18])
    result = hvopt.minimize(
        lambda x: offset + weight @ (x - 2) ** 2,
        np.zeros(4),
        jac=lambda x: 2 * weight * (x - 2),
        hessp=lambda x, v: 2 * weight * v,
    )
    assert result.nfev < 20
