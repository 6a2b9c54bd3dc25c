"""Bounds in `minimize`, against SciPy's solvers for them."""

import hvopt
import numpy as np
import pytest
import scipy.optimize
from scipy import sparse
from scipy.optimize import Bounds, rosen, rosen_der, rosen_hess, rosen_hess_prod

PAIRS = [(None, 0.5), (-1, None), (0.3, 0.3), (None, None)]
LOWER, UPPER = np.array([-np.inf, -1, 0.3, -np.inf]), np.array([0.5, np.inf, 0.3, np.inf])


def inside(function):
    def guarded(x, *more):
        assert ((x >= LOWER) & (x <= UPPER)).all()
        return function(x, *more)

    return guarded


@pytest.mark.parametrize("bounds", [PAIRS, Bounds(LOWER, UPPER), np.c_[LOWER, UPPER], iter(PAIRS)])
def test_each_form_gives_the_answer_of_lbfgsb(bounds):
    tight = {"ftol": 0, "gtol": 1e-10}
    peer = scipy.optimize.minimize(rosen, [2] * 4, jac=rosen_der, bounds=PAIRS, options=tight)
    result = hvopt.minimize(inside(rosen), [2] * 4, jac=inside(rosen_der), bounds=bounds)
    assert result.success
    assert result.x == pytest.approx(peer.x, abs=1e-6)
    assert result.jac == pytest.approx(rosen_der(result.x))
    assert list(result.active_mask) == [1, 0, -1, 0]


@pytest.mark.parametrize("method", ["auto", "lbfgs", "trust-region"])
@pytest.mark.parametrize(
    "given",
    [{}, {"jac": rosen_der, "hess": rosen_hess}, {"jac": rosen_der, "hessp": rosen_hess_prod}],
)
def test_through_scipy_nothing_is_called_outside(method, given):
    given = {name: inside(function) for name, function in given.items()}
    ours = hvopt.scipy_method(method)
    result = scipy.optimize.minimize(inside(rosen), [2] * 4, method=ours, bounds=PAIRS, **given)
    assert result.success
    assert np.linalg.norm(result.x - np.clip(result.x - rosen_der(result.x), LOWER, UPPER)) < 1e-5


@pytest.mark.parametrize("bounds", [Bounds(0, np.inf), [(0, None)]])
def test_one_bound_for_all_gives_the_answer_of_nnls(bounds):
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((300, 200)), rng.standard_normal(300)

    def fun(x):
        return (a @ x - b) @ (a @ x - b) / 2, a.T @ (a @ x - b)

    result = hvopt.minimize(fun, np.ones(200), jac=True, bounds=bounds)
    expected = scipy.optimize.nnls(a, b)[0]
    assert result.x == pytest.approx(expected, abs=1e-6)
    assert np.array_equal(result.active_mask == -1, expected == 0)


def test_infinite_bounds_give_the_same_bits():
    free = hvopt.minimize(rosen, np.zeros(9), jac=rosen_der)
    boxed = hvopt.minimize(rosen, np.zeros(9), jac=rosen_der, bounds=[(None, np.inf)] * 9)
    assert np.array_equal(free.x, boxed.x)
    assert free.njev == boxed.njev
    assert not boxed.active_mask.any()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"bounds": [(0, 1), (0, 1), (2, 1)]}, "index 2"),
        ({"bounds": [(0, 1), (np.nan, 1), (0, 1)]}, "index 1 is NaN"),
        ({"bounds": [(0, 1)] * 2}, "2 pairs of bounds; give 3"),
        ({"bounds": Bounds([0, 0], 1)}, "one number, or 3"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"bounds": np.zeros((2, 3))}, "pair for each variable"),
        ({"bounds": [(0, 1)], "method": "hsodm"}, "use auto"),
        ({"bounds": [(0, 1)], "x0": [np.inf, 0, 0]}, "not finite"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(ValueError, match=words):
        hvopt.minimize(rosen, **{"x0": np.zeros(3), "jac": rosen_der} | given)


def test_a_contact_that_shrinks_point_by_point_takes_few_factors():
    """A string over a parabola leaves it where its tangents meet the ends."""
    n = 5000
    line = np.arange(1, n + 1) / (n + 1)
    dome = 0.3 - 4 * (line - 0.5) ** 2
    stiffness = n * sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(n, n), format="csr")

    def energy(u):
        return u @ (stiffness @ u) / 2, stiffness @ u

    result = hvopt.minimize(energy, dome, jac=True, hess=stiffness, bounds=Bounds(dome, np.inf))
    contact = line[result.active_mask == -1]
    assert [contact[0], 1 - contact[-1]] == pytest.approx([np.sqrt(0.7 / 4)] * 2, abs=2 / n)
    assert result.factorizations < 100


@pytest.mark.parametrize("form", ["hessp", "dense", "sparse"])
def test_curvature_may_be_infinite_on_a_bound(form):
    """The minimum of x^1.5 - 1.5 c x is at c^2, or else at 0."""
    c = np.array([-1, 2, -3, 0.5])
    given = {
        "hessp": {"hessp": lambda x, v: 0.75 * v / np.sqrt(x)},
        "dense": {"hess": lambda x: np.diag(0.75 / np.sqrt(x))},
        "sparse": {"hess": lambda x: sparse.diags(0.75 / np.sqrt(x))},
    }[form]

    def fun(x):
        return np.sum(x**1.5 - 1.5 * c * x), 1.5 * (np.sqrt(x) - c)

    with np.errstate(all="ignore"):
        result = hvopt.minimize(fun, np.ones(4), jac=True, bounds=[(0, None)], **given)
    assert result.success
    assert result.x == pytest.approx(np.maximum(c, 0) ** 2, abs=1e-5)


def test_bounds_that_differ_by_rounding_fix_a_variable():
    result = hvopt.minimize(rosen, [0, 0], bounds=[(0.3, 0.1 + 0.2), (None, None)])
    assert result.x == pytest.approx([0.3, 0.09])


def test_a_dual_of_low_rank_takes_about_the_calls_of_lbfgsb():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((300, 5))
    rows *= np.sign(rows[:, 0] + rng.standard_normal(300))[:, None]

    def dual(a):
        w = a @ rows
        return w @ w / 2 - a.sum(), rows @ w - 1

    given = {"jac": True, "bounds": Bounds(0, 1)}
    tight = {"ftol": 0, "gtol": 1e-7}
    peer = scipy.optimize.minimize(dual, np.zeros(300), options=tight, **given)
    result = hvopt.minimize(dual, np.zeros(300), **given)
    assert result.fun == pytest.approx(peer.fun)
    assert result.nfev < 2 * peer.nfev
