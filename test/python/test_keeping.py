"""hvopt.Solver, on problems whose minima come from a sparse solve or a formula."""

import copy
import pickle

import hvopt
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

METHODS = [("auto", {}), ("auto", {"quasi_newton": False}), ("lbfgs", {}), ("arc", {})]


def band(n, reach=1, weight=1e-3):
    jumps = sparse.diags([-1.0, 1.0], [0, reach], shape=(n - reach, n))
    return (jumps.T @ jumps + weight * sparse.eye(n)).tocsc()


def solve_quadratic(minimize, matrix, phase, entries=False, **keywords):
    """Returns the calls that it took."""
    n = matrix.shape[0]
    load = matrix @ np.sin(np.arange(n) ** 1.5 + phase)
    hessian = {"hess": matrix} if entries else {"hessp": lambda x, v: matrix @ v}
    result = minimize(
        lambda x: (x @ (matrix @ x) / 2 - load @ x, matrix @ x - load),
        np.zeros(n),
        jac=True,
        tol=1e-9 * np.linalg.norm(load),
        **hessian,
        **keywords,
    )
    assert result.success, result.message
    np.testing.assert_allclose(result.x, spsolve(matrix, load), atol=1e-4)
    return result.nfev + result.products


def test_a_kept_factor_solves_the_next_problem_in_a_step():
    solver, matrix = hvopt.Solver(), band(60)
    calls = [solve_quadratic(solver.minimize, matrix, phase, convex=True) for phase in range(4)]
    assert calls[1:] == [2, 2, 2]
    assert solve_quadratic(hvopt.minimize, matrix, 1, convex=True) > 10


def test_a_factor_back_end_keeps_its_pattern():
    solver, matrix = hvopt.Solver("trust-region", {"backend": "factor"}), band(60)
    first, second = (solve_quadratic(solver.minimize, matrix, 0, convex=True) for _ in range(2))
    assert second < first


def test_kept_pairs_spare_lbfgs_the_units():
    units = sparse.diags(np.logspace(0, 1.5, 20))
    solver, matrix = hvopt.Solver("lbfgs"), (units @ band(20, weight=1) @ units).tocsc()
    calls = [solve_quadratic(solver.minimize, matrix, phase, convex=True) for phase in range(4)]
    assert calls[-1] < 0.75 * solve_quadratic(
        hvopt.minimize, matrix, 3, method="lbfgs", convex=True
    )


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_any_problem_may_follow_any_other(method, options):
    solver, rng = hvopt.Solver(method, options), np.random.default_rng(0)
    for phase in range(40):
        n = rng.choice([5, 200, 200, 200])
        matrix = band(n, rng.integers(1, 4), 0.01) * rng.choice([1e-8, 1, 1, 1e8])
        if rng.random() < 0.2:
            matrix = sparse.csc_matrix(matrix.toarray() + matrix[0, 0] / n)
        solve_quadratic(solver.minimize, matrix, phase, entries=rng.random() < 0.3)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_it_goes_on_after_a_limit_and_after_an_exception(method, options):
    solver = hvopt.Solver(method, options)
    given = {"jac": optimize.rosen_der, "hessp": optimize.rosen_hess_prod}
    stopped = solver.minimize(optimize.rosen, np.zeros(30), options={"maxiter": 5}, **given)
    assert stopped.outcome == "iteration_limit"
    result = solver.minimize(optimize.rosen, stopped.x, **given)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)
    with pytest.raises(ZeroDivisionError):
        solver.minimize(optimize.rosen, np.zeros(30), callback=lambda x: 1 / 0, **given)
    np.testing.assert_allclose(
        solver.minimize(optimize.rosen, np.zeros(30), **given).x, 1, atol=1e-5
    )


def test_the_options_of_a_call_are_its_own():
    solver = hvopt.Solver(options={"gtol": 1e-10, "keep": False})
    given = {"fun": lambda x: (x**4).sum(), "x0": [1, 2], "jac": lambda x: 4 * x**3}
    assert solver.minimize(**given, tol=0.1, options={"seed": 3}).gradient_norm > 1e-6
    result, alone = solver.minimize(**given), hvopt.minimize(**given, tol=1e-10)
    assert np.array_equal(result.x, alone.x)


def test_a_copy_starts_afresh():
    solver, matrix = hvopt.Solver("auto", {"seed": 1}), band(60)
    first = solve_quadratic(solver.minimize, matrix, 0)
    for other in (copy.copy(solver), pickle.loads(pickle.dumps(solver))):
        assert repr(other) == "Solver('auto', {'seed': 1})"
        assert solve_quadratic(other.minimize, matrix, 0) == first


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="no method 'newton'"):
        hvopt.Solver("newton")
    solver = hvopt.Solver()
    with pytest.raises(TypeError, match="one method"):
        solver.minimize(optimize.rosen, [0, 0], method="arc")
    with pytest.raises(ValueError, match="in use"):
        solver.minimize(lambda x: solver.minimize(optimize.rosen, x).fun, [0, 0])
    with pytest.raises(ValueError, match="no option 'gtoll'"):
        solver.minimize(optimize.rosen, [0, 0], options={"gtoll": 1})
    assert solver.minimize(optimize.rosen, [0, 0]).success
