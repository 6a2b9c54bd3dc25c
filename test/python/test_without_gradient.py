"""Solves from the function alone."""

import os
import re
import runpy
import signal
from pathlib import Path

import hvopt
import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.special import expit

START = np.array([-1.2, 1])
SHARED = Path(os.environ.get("HVOPT_SHARED", Path(__file__).resolve().parents[3] / "shared"))


def through_scipy(fun, x0, **given):
    return scipy.optimize.minimize(fun, x0, method=hvopt.scipy_method(), **given)


def bfgs(fun, x0):
    return scipy.optimize.minimize(fun, x0, method="BFGS", jac="3-point")


@pytest.mark.parametrize("minimize", [hvopt.minimize, through_scipy])
@pytest.mark.parametrize("jac", [None, False, "2-point", "3-point", "cs"])
@pytest.mark.parametrize("second", [None, "hess", "hessp"])
def test_each_way_to_ask(minimize, jac, second):
    points, products = [], []

    def fun(x, offset):
        points.append(x)
        return rosen(x) + offset

    functions = {
        "hess": lambda x, offset: products.append(x) or rosen_hess(x),
        "hessp": lambda x, v, offset: products.append(x) or rosen_hess_prod(x, v),
    }
    given = {second: functions[second]} if second else {}
    result = minimize(fun, START, args=(3,), jac=jac, **given)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-5)
    assert result.jac == pytest.approx(rosen_der(result.x), abs=1e-8)
    assert result.fun == rosen(result.x) + 3
    assert (result.nfev, result.nhev) == (len(points), len(products))
    assert bool(products) == bool(second)
    assert result.nit < result.njev < result.nfev / 4
    assert all(x.dtype == np.float64 for x in points)


@pytest.mark.parametrize(
    ("fun", "x0", "answer", "error"),
    [
        (lambda x: rosen(x) + 1e9, START, 1, 1e-4),
        (lambda x: rosen(x) + 1e6 - 1e6, START, 1, 1e-5),
        (lambda x: 1e-12 * rosen(x), START, 1, 1e-4),
        (lambda x: 1e12 * rosen(x), START, 1, 1e-5),
        (lambda x: rosen(x - 1e6), START + 1e6, 1e6 + 1, 1e-11),
        (lambda x: rosen(x / [1e15, 1e-9]), [0, 0], [1e15, 1e-9], 1e-5),
        (rosen, [1e-20, 1e-12], 1, 1e-5),
        (lambda x: rosen(x.astype(np.float32)), START, 1, 1e-3),
        (lambda x: float(rosen(x.astype(np.float32)) + np.float32(1)), START, 1, 1e-3),
        (lambda x: np.sum(x**1.5 - 1.5 * x) if min(x) >= 0 else np.nan, [0, 0], 1, 1e-5),
        (lambda x: np.sum(x - 1e-6 * np.log(x)) if min(x) > 0 else np.inf, [1e-3], 1e-6, 1e-4),
        (lambda x: np.sum(x - 1e-8 * np.log(x)) if min(x) > 0 else np.inf, [1, 2], 1e-8, 1e-4),
    ],
)
def test_awkward_functions(fun, x0, answer, error):
    result = hvopt.minimize(fun, x0)
    assert result.success and result.x / answer == pytest.approx(1, abs=error)
    assert result.nfev < 600


@pytest.mark.parametrize("n", [3, 10, 40])
def test_a_logistic_fit_takes_about_as_few_calls_as_bfgs(n):
    random = np.random.default_rng(n)
    rows = random.normal(size=(400, n)) + 0.1

    def loss(w):
        return np.logaddexp(0, -rows @ w).sum() + w @ w / 2

    result = hvopt.minimize(loss, np.zeros(n))
    assert result.success and result.nfev < 1.2 * bfgs(loss, np.zeros(n)).nfev
    assert np.linalg.norm(result.x - expit(-rows @ result.x) @ rows) < 1e-5


def test_rosenbrock_takes_about_as_few_calls_as_bfgs():
    assert hvopt.minimize(rosen, START).nfev < 1.2 * bfgs(rosen, START).nfev


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("n", [3, 20])
def test_noise_is_no_saddle(n, seed):
    random = np.random.default_rng(seed)
    result = hvopt.minimize(lambda x: np.sum((x - 1) ** 2) + 1e-9 * random.normal(), np.zeros(n))
    assert result.success and result.x == pytest.approx(1, abs=1e-4)
    assert result.lowest_eigenvalue == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.nan,
        lambda x: 0.0 if x[0] == 3 else np.nan,
        lambda x: x @ x if x[0] == 3 or x[1] == -2 else np.nan,
        lambda x: x @ x if x[0] > 1 else np.nan,
        lambda x: abs(x[0] - 1) + 3 * abs(x[0] - x[1]),
        lambda x: x @ x + 10 * (x[0] < 1),
        lambda x: np.sum(np.round(x, 1) ** 2),
    ],
)
def test_no_message_blames_derivatives(fun):
    message = hvopt.minimize(fun, [3, -2]).message
    assert not re.search("derivative|product|Hessian|or its gradient", message)


def test_a_tolerance_below_the_error_is_not_claimed():
    result = through_scipy(lambda x: rosen(x) + 1e9, START, tol=1e-8)
    assert result.outcome == "precision_limit" and "raise gtol" in result.message


def test_ctrl_c_within_a_gradient():
    points = []

    def fun(x):
        points.append(x)
        if len(points) == 5:
            signal.raise_signal(signal.SIGINT)
        return x @ x

    # A process that was started in the background ignores the signal.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            hvopt.minimize(fun, np.ones(100))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(points) == 5


def test_the_certified_values_of_nist():
    if not (SHARED / "nist/fits.py").exists():
        pytest.skip("NIST's regressions are absent")
    score = runpy.run_path(str(SHARED / "nist/fits.py"))["score"]
    tally = score(lambda value, start, jac: hvopt.minimize(value, start))
    assert tally["right"] >= 52 and not tally["right but no success"]
    assert len(tally["success but wrong"]) <= 1
