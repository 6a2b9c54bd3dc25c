"""least_squares takes SciPy's arguments, and gives its fields their meanings."""

import inspect
import signal

import hvopt
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

T = np.linspace(0, 4, 30)
Y = 2 * np.exp(-0.7 * T) + 0.5 + 0.05 * np.cos(9 * T) + 3 * (np.arange(30) % 11 == 5)
START = [1, 1, 0]
TIGHT = dict.fromkeys(["ftol", "xtol", "gtol"], 1e-15)


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


def slopes(x):
    return np.c_[np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T), np.ones(30)]


def logarithm(z):
    return np.array([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2])


FORMS = {
    **{name: {"jac": name} for name in ["2-point", "3-point", "cs"]},
    "steps": {"diff_step": 1e-7},
    "pattern": {"jac_sparsity": np.ones((30, 3))},
    "dense": {"jac": slopes},
    "fortran": {"jac": lambda x: np.asfortranarray(slopes(x))},
    "sparse": {"jac": lambda x: sparse.coo_array(slopes(x))},
    "operator": {"jac": lambda x: aslinearoperator(slopes(x))},
}


def test_it_takes_the_arguments_of_scipy():
    ours = inspect.signature(hvopt.least_squares).parameters
    theirs = inspect.signature(scipy.optimize.least_squares).parameters
    assert list(ours)[: len(theirs)] == list(theirs)


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan", logarithm])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), ([0, 0.8, -1], [1.9, 5, 5])])
def test_the_fields_agree_with_scipy(form, loss, bounds):
    given = {"loss": loss, "f_scale": 0.4, "bounds": bounds}
    ours = hvopt.least_squares(decay, START, **FORMS[form], **given)
    theirs = scipy.optimize.least_squares(decay, START, slopes, method="dogbox", **TIGHT, **given)
    # dogbox has exact active bounds, but leaves them out of its gradient.
    theirs.grad = scipy.optimize.least_squares(decay, START, slopes, **TIGHT, **given).grad
    assert ours.success and ours.status == 2 and theirs.keys() <= ours.keys()
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-8)
    for name in ["x", "fun", "grad", "optimality"]:
        assert_allclose(ours[name], theirs[name], atol=1e-4, err_msg=name)
    assert_allclose(ours.jac @ np.eye(3), theirs.jac, atol=1e-3)
    assert_array_equal(ours.active_mask, theirs.active_mask)
    assert_array_equal(ours.fun, decay(ours.x))
    assert sparse.issparse(ours.jac) == (form in ["pattern", "sparse"])
    assert isinstance(ours.jac, LinearOperator) == (form == "operator")


def recorded(function, points):
    def watched(x):
        points.append(x.copy())
        return function(x)

    return watched


def test_nfev_leaves_out_the_calls_for_differences():
    calls, jacobians = [], []
    result = hvopt.least_squares(recorded(decay, calls), START, recorded(slopes, jacobians))
    assert (result.nfev, result.njev) == (len(calls), len(jacobians))
    calls.clear()
    result = hvopt.least_squares(recorded(decay, calls), START, options={"second_order": "off"})
    assert len(calls) == result.nfev + 3 * result.njev


@pytest.mark.parametrize("jac", ["2-point", slopes])
@pytest.mark.parametrize("limit", [1, 2, 4])
def test_max_nfev_ends_it_with_true_fields(jac, limit):
    result = hvopt.least_squares(decay, START, jac, max_nfev=limit)
    assert (result.status, result.success, result.nfev) == (0, False, limit)
    assert result.cost == pytest.approx(decay(result.x) @ decay(result.x) / 2)
    assert_allclose(result.grad, decay(result.x) @ slopes(result.x), atol=1e-5)


def test_each_tolerance_has_its_status():
    off = dict.fromkeys(TIGHT)
    for status, name in enumerate(["gtol", "ftol", "xtol"], 1):
        result = hvopt.least_squares(decay, START, slopes, **off | {name: 1e-8})
        assert result.status == status and name in result.message
        assert result.optimality <= (1e-8 if name == "gtol" else 1e-4)
    assert hvopt.least_squares(decay, START, **TIGHT).success


def test_args_kwargs_and_scalars():
    result = hvopt.least_squares(
        lambda x, a, power: x[0] ** power - a,
        1,
        lambda x, a, power: power * x ** (power - 1),
        args=(8,),
        kwargs={"power": 3},
    )
    assert_allclose(result.x, [2])
    assert result.jac.shape == (1, 1)


def test_the_arguments_without_effect_have_none():
    idle = {"method": "lm", "x_scale": [1, 9, 2], "tr_solver": "lsmr", "workers": map}
    result = hvopt.least_squares(decay, START, tr_options={"regularize": False}, **idle)
    assert_array_equal(result.x, hvopt.least_squares(decay, START).x)


def test_a_callback_sees_each_step_and_may_stop():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 2:
            raise StopIteration

    result = hvopt.least_squares(decay, START, callback=callback)
    assert (result.status, result.success, result.nit) == (-2, False, 2)
    assert_array_equal(seen[-1].x, result.x)
    assert_array_equal(seen[0].fun, decay(seen[0].x))
    points = []
    assert hvopt.least_squares(decay, START, callback=points.append).nit == len(points)


def test_verbose(capsys):
    lines = []
    for verbose in range(3):
        result = hvopt.least_squares(decay, START, verbose=verbose)
        lines.append(len(capsys.readouterr().out.splitlines()))
    assert lines == [0, 2, result.nit + 4]


def test_the_user_may_reuse_and_spoil_arrays(untidy):
    out, start = np.empty(30), np.array([1.0, 1, 0])

    def fun(x):
        out[:] = decay(x)
        x[:] = np.nan
        return out

    result = hvopt.least_squares(fun, start, lambda x: untidy(slopes(x)))
    tidy = hvopt.least_squares(decay, START, lambda x: sparse.csr_array(slopes(x)))
    assert_allclose(result.x, tidy.x, rtol=1e-10)
    assert_array_equal(start, START)


@pytest.mark.parametrize("where", ["fun", "jac", "loss", "callback"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_or_ctrl_c_comes_through(where, error):
    given = {"fun": decay, "jac": slopes, "loss": logarithm, "callback": lambda x: None}
    calls, function = [], given[where]

    def failing(x):
        calls.append(x)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT) if error is KeyboardInterrupt else 1 / 0
        return function(x)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            hvopt.least_squares(x0=START, **given | {where: failing})
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"x0": [[1, 1, 0]]}, "x0 has shape"),
        ({"x0": [1, np.nan, 0]}, "finite"),
        ({"x0": [1j, 1, 0]}, "real numbers"),
        ({"fun": lambda x: np.ones((2, 2))}, "give a vector"),
        ({"fun": lambda x: [np.inf]}, "not finite at x0"),
        ({"fun": lambda x: decay(x)[: 30 if x[0] == 1 else 29]}, r"give shape \(30,\)"),
        ({"fun": lambda x: decay(x.real), "jac": "cs"}, "complex"),
        ({"jac": "5-point"}, "'3-point'"),
        ({"jac": lambda x: slopes(x).T}, r"give shape \(30, 3\)"),
        ({"jac": lambda x: sparse.eye(3)}, r"give shape \(30, 3\)"),
        ({"jac": lambda x: aslinearoperator(np.eye(3))}, r"give shape \(30, 3\)"),
        ({"jac": lambda x: np.nan * slopes(x)}, "not finite at x0"),
        ({"jac_sparsity": np.eye(3)}, "jac_sparsity has shape"),
        ({"bounds": ([0, 2, 0], 1)}, "index 1"),
        ({"bounds": (np.nan, 1)}, "index 0"),
        ({"bounds": [(0, 1)] * 3}, "a pair"),
        ({"loss": "l1"}, "huber"),
        ({"loss": lambda z: z}, r"\(3, 30\)"),
        ({"loss": "huber", "f_scale": 0}, "scale of the loss"),
        ({"method": "newton"}, "'trf'"),
        ({"x_scale": [1, -1, 1]}, "x_scale"),
        ({"ftol": -1}, "ftol"),
        (dict.fromkeys(TIGHT), "at least one"),
        ({"max_nfev": 0}, "max_nfev"),
        ({"diff_step": np.nan}, "step"),
        ({"verbose": 3}, "verbose"),
    ],
)
def test_bad_input_is_explained(given, words):
    with pytest.raises((ValueError, TypeError), match=words):
        hvopt.least_squares(**{"fun": decay, "x0": START} | given)
