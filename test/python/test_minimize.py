"""minimize takes what SciPy's does, and its result is true."""

import pickle
import re
from collections import Counter

import hvopt
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

START = np.linspace(0.4, 1.3, 12)
METHODS = ["auto", "hsodm", "hsodm-adaptive", "an2ce", "an2cer", "an2cku", "an2ckyu", "newton-cg"]
METHODS += ["arc", "trust-region", "lbfgs"]
HESSIANS = {
    "hessp": {"hessp": rosen_hess_prod},
    "array": {"hess": rosen_hess},
    "lists": {"hess": lambda x: rosen_hess(x).tolist()},
    "fortran": {"hess": lambda x: np.asfortranarray(rosen_hess(x))},
    "csr": {"hess": lambda x: sparse.csr_matrix(rosen_hess(x))},
    "dia": {"hess": lambda x: sparse.dia_array(rosen_hess(x))},
    "operator": {"hess": lambda x: aslinearoperator(rosen_hess(x))},
    "hess first": {"hess": rosen_hess, "hessp": lambda x, v: 1 / 0},
    "differences": {},
    "2-point": {"hess": "2-point"},
}


def solve(**given):
    return hvopt.minimize(**{"fun": rosen, "x0": START, "jac": rosen_der} | given)


def through_scipy(fun, x0, method="auto", **given):
    return scipy.optimize.minimize(fun, x0, method=hvopt.scipy_method(method), **given)


def assert_solved(result):
    assert result.success and result.status == 0 and result.outcome == "converged"
    assert_allclose(result.x, 1, atol=1e-5)
    assert result.fun == rosen(result.x)
    assert_array_equal(result.jac, rosen_der(result.x))
    assert np.linalg.norm(result.jac) <= 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_every_method_through_scipy(method):
    result = through_scipy(rosen, START, method, jac=rosen_der, hessp=rosen_hess_prod)
    assert_solved(result)
    assert isinstance(result, scipy.optimize.OptimizeResult) and result.method == method


@pytest.mark.parametrize("method", ["trust-ncg", "trust-krylov", "trust-exact", "Dogleg", None])
def test_scipys_trust_region_methods_stand_for_auto(method):
    result = solve(method=method, hess=rosen_hess)
    assert_solved(result)
    assert result.method == "auto"


@pytest.mark.parametrize("form", HESSIANS)
@pytest.mark.parametrize("backend", ["krylov", "factor", None])
def test_every_form_of_hessian(form, backend):
    method = "trust-region" if backend else "auto"
    assert_solved(solve(method=method, options={"backend": backend}, **HESSIANS[form]))


def test_a_hessian_whose_pattern_and_kind_change():
    kinds = [sparse.csr_array, sparse.csr_array, np.array, aslinearoperator] * 100
    start = np.where(np.arange(12) % 2, 0.0, 1)  # where some entries vanish
    assert_solved(solve(x0=start, hess=lambda x: kinds.pop(0)(rosen_hess(x))))


def quadratic(matrix):
    return {"fun": lambda x: x @ (matrix @ x) / 2 - x.sum(), "jac": lambda x: matrix @ x - 1}


@pytest.mark.parametrize("kind", [np.array, sparse.csc_array, aslinearoperator])
def test_a_constant_hessian(kind):
    matrix = np.diag(np.arange(1.0, 13)) + 0.5
    result = solve(hess=kind(matrix), convex=True, tol=1e-10, **quadratic(matrix))
    assert_allclose(result.x, np.linalg.solve(matrix, np.ones(12)), atol=1e-9)
    assert result.second_order == "convex"


@pytest.mark.parametrize("as_function", [True, False])
def test_an_exact_preconditioner_leaves_about_a_product_a_step(as_function):
    diagonal = np.logspace(0, 3, 200)
    inverse = (lambda x, v: v / diagonal) if as_function else sparse.diags(1 / diagonal)
    given = {"x0": np.zeros(200), "hessp": lambda x, v: diagonal * v, "convex": True}
    given |= {"method": "trust-region", **quadratic(sparse.diags(diagonal))}
    result = solve(preconditioner=inverse, **given)
    assert_allclose(result.x, 1 / diagonal, atol=1e-6)
    assert result.nhev <= 2 * result.nit < solve(**given).nhev / 10


def test_a_tridiagonal_pattern_costs_four_products_a_hessian():
    matrix = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(300, 300))
    options = {"backend": "factor", "sparsity": sparse.tril(matrix), "convex": True}
    given = {"hessp": lambda x, v: matrix @ v, "options": options, **quadratic(matrix)}
    result = through_scipy(x0=np.zeros(300), method="trust-region", tol=1e-6, **given)
    assert result.success and result.nhev <= 4 * result.nit  # three colours and a check


@pytest.mark.parametrize("minimize", [hvopt.minimize, through_scipy])
@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("hessian", ["hess", "hessp", None])
def test_counts_are_of_calls_and_args_reach_every_one(minimize, together, hessian):
    calls = Counter()

    def counted(name, function):
        def call(*arguments):
            assert arguments[-1] == "extra"
            calls[name] += 1
            return function(*arguments[:-1])

        return call

    fun = counted("fun", (lambda x: (rosen(x), rosen_der(x))) if together else rosen)
    given = {"jac": together or counted("jac", rosen_der)}
    if hessian:
        given[hessian] = counted("hess", rosen_hess if hessian == "hess" else rosen_hess_prod)
    result = minimize(fun, START, args="extra", **given)
    assert_solved(result)
    assert (result.nfev, result.nhev) == (calls["fun"], calls["hess"])
    assert result.njev == calls["fun" if together else "jac"]


def test_only_what_is_needed_is_evaluated():
    points = []
    apart = solve(hessp=rosen_hess_prod)
    together = solve(
        fun=lambda x: points.append(tuple(x)) or (rosen(x), rosen_der(x)),
        jac=True,
        hessp=rosen_hess_prod,
    )
    assert_array_equal(apart.x, together.x)
    assert len(set(points)) == len(points) <= apart.nfev
    differences = solve(options={"quasi_newton": False})
    assert differences.njev > differences.products > differences.nfev


@pytest.mark.parametrize("minimize", [hvopt.minimize, through_scipy])
def test_both_styles_of_callback(minimize):
    points, values = [], []

    def stop_at_the_second(intermediate_result):
        values.append(intermediate_result.fun)
        assert values[-1] == rosen(intermediate_result.x)
        if len(values) == 2:
            raise StopIteration

    options = {"return_all": True}
    result = minimize(rosen, START, jac=rosen_der, callback=points.append, options=options)
    assert len(points) == result.nit
    assert_array_equal([START, *points], result.allvecs)
    assert_array_equal(points[-1], result.x)
    result = minimize(rosen, START, jac=rosen_der, callback=stop_at_the_second)
    assert (result.outcome, result.status, result.nit, result.success) == ("stopped", 99, 2, False)
    assert_array_equal(result.x, points[1])


def test_maxiter_and_disp(capsys):
    solve()
    assert capsys.readouterr().out == ""
    result = solve(options={"maxiter": 3, "disp": True})
    assert (result.outcome, result.status, result.nit) == ("iteration_limit", 1, 3)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["step", "0", "1", "2", "3", "iteration_limit:"]
    assert float(lines[-2].split()[1]) == pytest.approx(result.fun)
    assert pickle.loads(pickle.dumps(result)).outcome == "iteration_limit"


def test_tol_gives_way_to_gtol():
    assert 1e-6 < through_scipy(rosen, START, jac=rosen_der, tol=10).gradient_norm <= 10
    assert_solved(solve(tol=10, options={"gtol": np.float64(1e-6), "lengthen": np.False_}))
    assert solve(tol=10, options={"gtol": None}).gradient_norm > 1e-6


def test_options_of_scipys_own_methods_only_warn():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="inexact"):
        assert_solved(solve(options={"inexact": False}))


def test_an_option_that_scipy_has_too_reaches_a_method_that_has_it():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="eta"):
        assert_solved(solve(options={"eta": -1}))
    with pytest.raises(ValueError, match="eta cannot be -1"):
        solve(method="newton-cg", options={"eta": -1})


def test_show_options_gives_names_and_defaults_that_minimize_takes(capsys):
    hvopt.show_options()
    hvopt.show_options("trust-region")
    printed = capsys.readouterr().out
    assert all(f"\n  {method} " in printed for method in METHODS)
    defaults = dict(re.findall(r"^  (\w+) = (\S+),", printed, re.MULTILINE))
    assert {"gtol", "radius"} <= defaults.keys()
    assert_array_equal(*(solve(method="trust-region", options=one).x for one in (defaults, {})))
    with pytest.raises(ValueError, match="give one of auto, "):
        hvopt.show_options("bfgs")


def test_outside_the_domain_the_gradient_may_be_anything():
    points = []

    def fun(x):
        points.append(x[0])
        return (x - np.log(x), 1 - 1 / x) if x > 0 else (np.inf, None)

    assert hvopt.minimize(fun, 10, jac=True).x == pytest.approx([1], abs=1e-5) and min(points) <= 0


def test_one_variable_and_an_edge_of_the_domain():
    def jac(x):
        assert x[0] > 0
        return 1 - 1 / x[0]

    given = {"jac": jac, "hess": lambda x: x**-2}
    result = hvopt.minimize(lambda x: x - np.log(x) if x > 0 else np.nan, 10, **given)
    assert result.success and result.x == pytest.approx([1], abs=1e-5)
    assert hvopt.minimize(lambda x: np.nan, -1, **given).outcome == "evaluation_error"
    assert hvopt.minimize(lambda x: -x @ x, 1, jac=lambda x: -2 * x).outcome == "unbounded"


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"constraints": {"type": "eq", "fun": sum}}, ValueError, "no constraints but bounds"),
        ({"jac": "4-point"}, ValueError, "None to use differences"),
        ({"jac": True}, TypeError, r"return \(value, gradient\)"),
        ({"method": "hsdom"}, ValueError, "hsodm"),
        ({"options": {"gtoll": 1}}, ValueError, "did you mean 'gtol'"),
        ({"options": {"gtol": [1, 2]}}, ValueError, "gtol has shape"),
        ({"tol": -1}, ValueError, "gtol cannot be -1"),
        ({"x0": []}, ValueError, "x0 has shape"),
        ({"x0": np.ones((2, 2))}, ValueError, "x0 has shape"),
        ({"x0": [1j, 2]}, TypeError, "real numbers"),
        ({"x0": [np.nan, 2]}, ValueError, "not finite"),
        ({"hess": scipy.optimize.BFGS()}, ValueError, "leave it out"),
        ({"hess": np.eye(3)}, ValueError, r"give shape \(12, 12\)"),
        ({"hessp": np.eye(12)}, TypeError, "not a function"),
        ({"sparsity": sparse.eye(3)}, ValueError, "sparsity has shape"),
        ({"preconditioner": np.ones(12)}, ValueError, "preconditioner has shape"),
    ],
)
def test_a_mistake_names_its_remedy(given, error, words):
    with pytest.raises(error, match=words):
        solve(**given)


def test_scipy_passes_constraints_on_to_be_refused():
    with pytest.raises(ValueError, match="no constraints"):
        through_scipy(rosen, [0, 0], jac=rosen_der, constraints={"type": "eq", "fun": sum})


@pytest.mark.parametrize("triangle", [np.triu, sparse.tril])
def test_one_triangle_of_the_hessian_is_refused(triangle):
    """At 0 the Hessian is diagonal, so the fault shows only later."""
    for hess in (lambda x: triangle(rosen_hess(x))), triangle(rosen_hess(START)):
        with pytest.raises(ValueError, match="give both triangles"):
            hvopt.minimize(rosen, 0 * START, jac=rosen_der, hess=hess)


def test_a_hessian_from_differences_is_symmetric_enough():
    def hess(x):
        return scipy.optimize.approx_fprime(x, rosen_der, 1e-4)

    assert_allclose(hvopt.minimize(rosen, START, jac=rosen_der, hess=hess).x, 1, atol=1e-5)


def test_the_first_step_is_short_where_the_curvature_vanishes():
    given = {"jac": lambda x: -np.sin(x), "hessp": lambda x, v: -np.cos(x) * v}
    result = hvopt.minimize(lambda x: np.cos(x).sum(), np.full(10, 1.58), **given)
    assert_allclose(result.x, np.pi, rtol=1e-5)


def test_a_limit_that_suits_newton_steps_is_not_spent_on_secant_steps():
    given = {"jac": rosen_der, "hessp": rosen_hess_prod}
    start = np.tile([-1.2, 1], 250)
    assert hvopt.minimize(rosen, start, options={"maxiter": 1000}, **given).success


@pytest.mark.parametrize("value", [0, np.nan])
def test_lbfgs_names_a_broken_preconditioner(value):
    given = {"jac": rosen_der, "preconditioner": lambda x, v: np.full_like(v, value)}
    result = hvopt.minimize(rosen, [-1.2, 1], method="lbfgs", **given)
    assert result.outcome == "evaluation_error" and "preconditioner" in result.message
