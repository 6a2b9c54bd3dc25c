"""least_squares on problems that mislead Gauss-Newton steps, or the tests that end them."""

import hvopt
import numpy as np
import pytest
import scipy.optimize
from bench.tools.bundle import Bundle
from bench.tools.residuals import (
    brown_dennis,
    broyden,
    broyden_jacobian,
    freudenstein_roth,
    jennrich_sampson,
)
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

T = np.linspace(0, 4, 40)
RANDOM = np.random.default_rng(0)
MATRIX, VALUES = RANDOM.normal(size=(60, 40)), RANDOM.normal(size=60)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    ("fun", "start", "squares"),  # the sums are those of More, Garbow and Hillstrom
    [
        (brown_dennis, [25, 5, -5, -1], 85822.2),
        (jennrich_sampson, [0.3, 0.4], 124.362),
        (freudenstein_roth, [0.5, -2], 48.9842),
    ],
)
def test_large_residuals_take_few_steps(fun, start, squares):
    result = hvopt.least_squares(fun, start)
    assert result.outcome == "converged" and result.nit <= 25
    assert 2 * result.cost == pytest.approx(squares, rel=1e-5)


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize("units", [[1, 1, 1], [1e9, 1e-9, 1], [1e-6, 1e6, 1e-12]])
def test_units_do_not_matter(size, units):
    def fun(z):
        x = z * units
        return size * (x[0] * np.exp(-x[1] * T) + x[2] - 3 * np.exp(-T / 2) - 1)

    result = hvopt.least_squares(fun, np.array([1, 2, 0.3]) / units)
    assert result.success
    assert_allclose(result.x * units, [3, 0.5, 1], rtol=1e-8)


def test_a_large_offset_does_not_pass_for_accuracy():
    def fun(x):
        return x[0] * np.exp(-((1e6 + T - x[1]) ** 2)) - 2 * np.exp(-((T - 2) ** 2))

    def jac(x):
        bell = np.exp(-((1e6 + T - x[1]) ** 2))
        return np.c_[bell, 2 * x[0] * (1e6 + T - x[1]) * bell]

    assert_allclose(hvopt.least_squares(fun, [1, 1e6 + 1.3], jac).x, [2, 1e6 + 2], 0, 1e-6)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("matrix", [MATRIX[:, :5] @ MATRIX[:5], MATRIX[:20], 0 * MATRIX])
def test_a_deficient_rank_leaves_x_moderate(matrix, exact):
    values = VALUES[: len(matrix)]
    jac = (lambda x: matrix) if exact else "2-point"
    result = hvopt.least_squares(lambda x: matrix @ x - values, np.zeros(40), jac)
    shortest = np.linalg.lstsq(matrix, values, rcond=1e-10)[0]
    assert result.success and result.nit <= 4
    assert_allclose(result.fun, matrix @ shortest - values, atol=1e-6)
    assert np.linalg.norm(result.x) <= 10 * np.linalg.norm(shortest)


def test_a_condition_beyond_the_normal_equations():
    powers = np.vander(np.linspace(0, 1, 60), 14)
    assert np.linalg.cond(powers) > 1e9
    result = hvopt.least_squares(lambda x: powers @ x - VALUES, np.zeros(14), lambda x: powers)
    assert 2 * result.cost == pytest.approx(np.linalg.lstsq(powers, VALUES, rcond=None)[1][0], 1e-6)


@pytest.mark.parametrize("power", [2, 3])
def test_a_singular_zero_ends(power):
    result = hvopt.least_squares(lambda x: [x[0] + x[1], (x[0] - x[1]) ** power], [3, 1])
    assert result.success and result.nit <= 40 and abs(result.x).max() < 1e-3


def test_a_column_that_vanishes_at_the_minimum():
    result = hvopt.least_squares(lambda x: [x[0] ** 2 + 1, x[1] - 2], [2, 0])
    assert result.success and result.nit <= 25
    assert_allclose(result.x, [0, 2], atol=1e-4)


def test_it_backs_off_from_nan():
    result = hvopt.least_squares(lambda x: np.log(x) + np.array([5, 20]), [1, 1])
    assert_allclose(np.log(result.x), [-5, -20])


def test_differences_turn_at_the_edge_of_the_domain():
    result = hvopt.least_squares(lambda x: (1 - x) ** 1.5 + x / 2, [1])
    assert_allclose(result.x, [8 / 9], 1e-3)


def test_a_wrong_jacobian_is_no_success():
    result = hvopt.least_squares(lambda x: MATRIX @ x - VALUES, np.ones(40), lambda x: -MATRIX)
    assert (result.status, result.success) == (-1, False)
    assert "check the derivatives" in result.message


def test_noise_in_the_residuals_brings_in_central_differences():
    def exact(x):
        return x[0] * np.exp(-x[1] * T) - 3 * np.exp(-T / 2) - VALUES[:40] / 20

    result = hvopt.least_squares(lambda x: exact(x).round(9), [1, 1])
    assert result.success
    assert result.cost == pytest.approx(scipy.optimize.least_squares(exact, [1, 1]).cost, 1e-7)


def test_a_zero_at_infinity_ends():
    result = hvopt.least_squares(lambda x: np.exp(-x), [0])
    assert result.success and result.nfev < 100


def test_single_precision():
    def fun(x):
        a, b = x.astype(np.float32)
        return a * np.exp(-b * T.astype(np.float32)) - (3 * np.exp(-T / 2)).astype(np.float32)

    result = hvopt.least_squares(fun, [1, 1])
    assert result.success
    assert_allclose(result.x, [3, 0.5], rtol=1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, aslinearoperator])
def test_a_product_of_factors_leaves_zero(form):
    """There J is zero, so that a sparse one has no entries."""
    target = np.outer(VALUES[:12], VALUES[12:24])

    def jac(x):
        return form(np.c_[np.kron(np.eye(12), x[12:, None]), np.kron(x[:12, None], np.eye(12))])

    result = hvopt.least_squares(
        lambda x: (np.outer(*np.split(x, 2)) - target).ravel(), [0] * 24, jac
    )
    assert result.success and result.cost < 1e-15


def test_an_idle_variable_is_reported():
    result = hvopt.least_squares(lambda x: [x[0] - 1, x[0] - 3], [0, 7])
    assert_allclose(result.x, [2, 7])
    assert result.success and "no effect" in result.message


def test_bounds_give_the_answer_of_an_active_set_method():
    result = hvopt.least_squares(lambda x: MATRIX @ x - VALUES, -np.ones(40), bounds=(0, np.inf))
    expected = scipy.optimize.nnls(MATRIX, VALUES)[0]
    assert_allclose(result.x, expected, atol=1e-6)
    assert list(result.active_mask) == [-(entry == 0).astype(int) for entry in expected]


def test_a_full_row_does_not_fill_the_matrix():
    n = 50_000

    def jac(x):
        return sparse.vstack([broyden_jacobian(x), np.ones((1, n))])

    result = hvopt.least_squares(lambda x: np.r_[broyden(x), (x + 0.7).sum()], -np.ones(n), jac)
    assert result.success and result.nit <= 8
    assert abs(result.fun @ jac(result.x)).max() < 1e-3


@pytest.mark.parametrize("loss", ["linear", "huber", "cauchy"])
def test_a_bundle_with_outliers_is_as_low_as_scipys_in_few_steps(loss):
    bundle = Bundle(6, 60)
    bundle.seen[::20] += 20
    given = {"fun": bundle.residuals, "x0": bundle.start, "loss": loss}
    peer = scipy.optimize.least_squares(**given, jac=bundle.jacobian, x_scale="jac", max_nfev=300)
    for source in [{"jac": bundle.jacobian}, {"jac_sparsity": bundle.pattern}]:
        result = hvopt.least_squares(**given, **source)
        assert result.success and result.nit <= 25 and result.cost <= (1 + 1e-7) * peer.cost
