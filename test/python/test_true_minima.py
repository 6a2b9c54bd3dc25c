"""Models as users write them, in awkward units and precisions, with answers that are known."""

import hvopt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

GENERAL = ["auto", "hsodm", "hsodm-adaptive", "an2ce", "an2cer", "an2cku", "an2ckyu", "newton-cg"]
GENERAL += ["arc", "trust-region"]
general = pytest.mark.parametrize("method", GENERAL)
convex = pytest.mark.parametrize("method", [*GENERAL, "hsodm-homotopy", "regularized-newton"])

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def newton(gradient, hessian, x):
    for _ in range(30):
        x = x - np.linalg.solve(hessian(x), gradient(x))
    return x


@general
@pytest.mark.parametrize("supply", ["hess", "hessp"])
def test_a_stiff_chain_leaves_its_unstable_rest(method, supply):
    """Springs join n beads, each on a hump. All roll to the same side, where f = -1/4."""
    n = 600
    stretch = sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
    springs = (n * stretch.T @ stretch).tocsr()

    def evaluate(x):
        value = n * (np.diff(x) ** 2).sum() / 2 + (x**4 / 4 - x**2 / 2).mean()
        return value, springs @ x + (x**3 - x) / n

    given = {
        "hess": lambda x: springs + sparse.diags((3 * x**2 - 1) / n),
        "hessp": lambda x, v: springs @ v + (3 * x**2 - 1) / n * v,
    }
    result = hvopt.minimize(
        evaluate, np.zeros(n), method=method, jac=True, **{supply: given[supply]}
    )
    assert result.success
    assert_allclose(abs(result.x), 1, rtol=1e-4)


@general
def test_a_factorisation_that_starts_from_zeros_is_trained(method):
    table = np.random.default_rng(0).normal(size=(12, 9))

    def evaluate(x):
        left, right = x[:24].reshape(12, 2), x[24:].reshape(2, 9)
        error = left @ right - table
        return (error**2).sum(), 2 * np.append(error @ right.T, left.T @ error)

    result = hvopt.minimize(evaluate, np.zeros(42), method=method, jac=True)
    assert result.success
    assert result.fun == pytest.approx((np.linalg.svd(table)[1][2:] ** 2).sum(), rel=1e-9)


@convex
def test_an_energy_in_joules_is_minimised(method):
    rest = np.linspace(-2, 5, 16)

    def evaluate(x):
        return 1e-19 * np.cosh(x - rest).sum(), 1e-19 * np.sinh(x - rest)

    result = hvopt.minimize(evaluate, np.zeros(16), method=method, jac=True)
    assert result.success
    assert_allclose(result.x, rest, atol=1e-4)


@general
def test_a_binding_constant_in_moles_is_fitted_without_products(method):
    dose = np.geomspace(1e-11, 1e-8, 25)
    truth = np.array([80, 4e-10])
    bound = truth[0] * dose / (truth[1] + dose)

    def evaluate(p):
        share = dose / (p[1] + dose)
        error = p[0] * share - bound
        return error @ error, 2 * np.array([share, -p[0] * share / (p[1] + dose)]) @ error

    result = hvopt.minimize(evaluate, [50, 9e-10], method=method, jac=True)
    assert result.outcome in ("converged", "precision_limit")
    assert result.nit < 500
    assert_allclose(result.x, truth, rtol=1e-6)


@convex
def test_the_domain_is_not_blamed_for_an_overflow_far_away(method):
    """Waiting times whose rate depends on a population."""
    rng = np.random.default_rng(0)
    plain, unit = np.c_[np.ones(80), rng.uniform(size=80)], np.array([1, 2e9])
    waits = 40 * rng.exponential(np.exp(-plain @ [1, 2]))

    def gradient(w, table):
        return table.T @ (waits * np.exp(table @ w) - 1)

    def hessian(w, table):
        return table.T * (waits * np.exp(table @ w)) @ table

    result = hvopt.minimize(
        lambda w, table: (waits * np.exp(table @ w) - table @ w).sum(),
        [0, 0],
        (plain * unit,),
        method,
        gradient,
        hessp=lambda w, v, table: hessian(w, table) @ v,
    )
    assert result.outcome in ("converged", "precision_limit")
    exact = newton(lambda w: gradient(w, plain), lambda w: hessian(w, plain), np.zeros(2))
    assert_allclose(result.x * unit, exact, rtol=1e-5)


@convex
def test_differences_show_no_negative_curvature_in_a_convex_fit(method):
    """Logistic regression, with one column in grams and one in kilometres."""
    rng = np.random.default_rng(0)
    plain = np.c_[np.ones(400), rng.normal(2, 1, (400, 9))]
    unit = np.r_[1, 3e5, 1e-3, np.ones(7)]
    table, y = plain * unit, rng.random(400) < expit(plain @ rng.normal(0, 0.3, 10))

    def evaluate(w):
        z = table @ w
        return (np.logaddexp(0, z) - y * z).sum(), table.T @ (expit(z) - y)

    result = hvopt.minimize(evaluate, np.zeros(10), method=method, jac=True)
    exact = newton(
        lambda w: plain.T @ (expit(plain @ w) - y),
        lambda w: plain.T * (expit(plain @ w) * expit(-plain @ w)) @ plain,
        np.zeros(10),
    )
    assert result.outcome in ("converged", "precision_limit")
    assert not result.lowest_eigenvalue < 0
    assert_allclose(result.x * unit, exact, atol=1e-5)


class Smoothing:
    """Least squares in float32: a signal from its blurred samples."""

    def __init__(self, gain):
        rng = np.random.default_rng(0)
        gaps = np.linspace(0, 29, 120)[:, None] - np.arange(30)
        self.blur = np.float32(gain * np.exp(-(gaps**2)))
        self.samples = np.float32(self.blur @ rng.normal(0, 3, 30) + gain * rng.normal(0, 0.1, 120))
        self.exact = np.linalg.lstsq(np.float64(self.blur), np.float64(self.samples), rcond=None)[0]

    def evaluate(self, x):
        error = self.blur @ np.float32(x) - self.samples
        return error @ error / 2, error @ self.blur

    def product(self, x, v):
        return (self.blur @ v) @ self.blur


@convex
def test_float32_meets_a_loose_tolerance_promptly_without_products(method):
    fit = Smoothing(1)
    result = hvopt.minimize(fit.evaluate, np.zeros(30), method=method, jac=True, tol=1e-4)
    assert result.success
    assert result.nfev < 400
    assert_allclose(result.x, fit.exact, atol=1e-3)


@convex
@pytest.mark.parametrize("cast", [np.float32, np.float64])
def test_float32_is_named_by_its_type_or_its_digits(method, cast):
    fit = Smoothing(30)
    result = hvopt.minimize(
        lambda x: tuple(map(cast, fit.evaluate(x))),
        np.zeros(30),
        method=method,
        jac=True,
        hessp=fit.product,
    )
    assert result.outcome == "precision_limit"
    assert "single precision" in result.message
    assert_allclose(result.x, fit.exact, atol=1e-3)


@pytest.mark.parametrize("precision", [None, "auto", "double"])
def test_the_type_of_the_value_decides_unless_the_option_is_set(precision):
    """A value that is always 1000 as a float, and a gradient of doubles, show nothing by digits."""

    def evaluate(x):
        return np.float32(1000 + 1e-9 * (x @ x - 2) ** 2), 4e-9 * (x @ x - 2) * x

    options = {"precision": precision} if precision else {}
    result = hvopt.minimize(evaluate, [1.3], jac=True, tol=0, options=options)
    assert ("single precision" in result.message) == (precision != "double")
