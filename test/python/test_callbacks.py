"""Nothing that a callback does can corrupt a solve; signals, threads and forks work."""

import gc
import itertools
import signal
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import hvopt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator, spsolve

START = np.linspace(0.4, 1.3, 12)
CALLBACKS = {
    "fun": rosen,
    "jac": rosen_der,
    "hessp": rosen_hess_prod,
    "preconditioner": lambda x, v: v / 200,
    "callback": lambda x: None,
}


def solve(**given):
    return hvopt.minimize(x0=START, **CALLBACKS | given)


@pytest.mark.parametrize("name", [*CALLBACKS, "hess"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_arrives_with_its_traceback_and_ends_the_calls(name, kind):
    calls = []

    def fail_at_the_third(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise kind("mine")
        return CALLBACKS.get(name, rosen_hess)(*arguments)

    with pytest.raises(kind, match="mine") as caught:
        solve(**{name: fail_at_the_third})
    assert caught.traceback[-1].name == "fail_at_the_third" and len(calls) == 3


def test_only_the_callback_may_stop_iteration():
    with pytest.raises(StopIteration):
        solve(jac=lambda x: next(iter([])))


def test_arguments_may_be_kept_and_changed():
    kept = []

    def spoil(function):
        def call(*arguments):
            result = function(*arguments)
            for array in arguments:
                array[:] = len(kept)
                kept.append(array)
            return result

        return call

    start = START.copy()
    result = hvopt.minimize(x0=start, **{name: spoil(f) for name, f in CALLBACKS.items()})
    assert_array_equal(result.x, solve().x)
    assert_array_equal(start, START)
    assert all(np.all(array == k) for k, array in enumerate(kept))


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_results_may_share_one_workspace(kind):
    vector, matrix = np.empty(12), kind(np.ones((12, 12)))
    entries = matrix.data if sparse.issparse(matrix) else matrix.reshape(-1)

    def fun(x):
        vector[:], entries[:] = rosen_der(x), np.nan
        return rosen(x), vector

    def hess(x):
        vector[:], entries[:] = np.nan, rosen_hess(x).ravel()
        return matrix

    def own(x):
        hess(x)
        return matrix.copy()

    given = {"x0": np.linspace(-1, 2, 12), "method": "trust-region"}  # which rejects steps
    shared = hvopt.minimize(fun, jac=True, hess=hess, **given)
    assert shared.success
    assert_array_equal(shared.x, hvopt.minimize(rosen, jac=rosen_der, hess=own, **given).x)


def test_scipy_may_sort_a_constant_hessian_during_the_solve(untidy):
    dense = np.diag(np.arange(1.0, 13)) + 0.5
    matrix = untidy(dense)
    result = hvopt.minimize(
        lambda x: (x @ dense @ x / 2 - x.sum(), dense @ x - 1),
        np.zeros(12),
        jac=True,
        hess=matrix,
        preconditioner=lambda x, v: spsolve(matrix, v),
    )
    assert matrix.has_canonical_format and result.success and result.nit <= 3


class ForeignArray:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


FORMS = {
    "list": lambda v: v.tolist(),
    "float32": lambda v: v.astype(np.float32),
    "long double": lambda v: v.astype(np.longdouble),
    "objects": lambda v: v.astype(object),
    "swapped": lambda v: v.astype(v.dtype.newbyteorder()),
    "strided": lambda v: np.repeat(v, 2)[::2],
    "column": lambda v: v[:, None],
    "read-only": lambda v: np.frombuffer(v.tobytes()),
    "unaligned": lambda v: np.frombuffer(b"x" + v.tobytes(), offset=1),
    "foreign": ForeignArray,
}


@pytest.mark.parametrize("form", FORMS)
def test_results_may_be_any_array(form):
    convert = FORMS[form]
    result = solve(
        fun=lambda x: convert(np.array([rosen(x)])),
        jac=lambda x: convert(rosen_der(x)),
        hessp=lambda x, v: convert(rosen_hess_prod(x, v)),
    )
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("name", ["fun", "jac", "hessp", "preconditioner", "hess"])
@pytest.mark.parametrize(
    "value", [np.ones(11), np.ones(13), np.ones((3, 4)), np.ones(12) * 1j, None, "1.0"], ids=str
)
def test_a_wrong_result_is_an_error(name, value):
    with pytest.raises((TypeError, ValueError), match=r"has shape|give real numbers"):
        solve(**{name: lambda *_: value})


def test_a_sparse_hessian_with_a_wild_index_is_an_error():
    matrix = sparse.csr_array(np.eye(12))
    matrix.indices[5] = 10**6
    with pytest.raises(ValueError, match="1000000"):
        solve(hess=lambda x: matrix)


def test_nothing_is_leaked():
    seen = []

    def watch(value):
        seen.append(weakref.ref(value))
        return value

    solve(
        jac=lambda x: watch(rosen_der(watch(x))),
        hess=lambda x: watch(aslinearoperator(rosen_hess(watch(x)))),
        preconditioner=lambda x, v: watch(watch(v) / 200),
        callback=watch,
    )
    gc.collect()
    assert seen and not any(reference() is not None for reference in seen)


def test_solves_in_threads_and_inside_callbacks_give_the_same_bits():
    alone = solve().x
    with ThreadPoolExecutor(4) as pool:
        for x in pool.map(lambda _: solve().x, range(8)):
            assert_array_equal(x, alone)
    assert_array_equal(solve(callback=lambda x: assert_array_equal(solve().x, alone)).x, alone)


def long_fit():
    """One step of very many products, which only max_seconds ends."""
    X = sparse.diags([1.0, -1.0], [0, 1], shape=(200_000, 200_000), format="csr")
    options = {"forcing": 0, "radius": 1e30, "max_seconds": 60, "basis_megabytes": 10}
    ridge = hvopt.Ridge(0, fit_intercept=False, method="trust-region", options=options, n_jobs=1)
    return lambda: ridge.fit(X, np.arange(200_000.0))


def long_eigen_solve():
    matrix = sparse.diags(np.linspace(0, 1, 200_000) ** 4, format="csr")
    options = {"tol": 1e-15, "max_products": 100_000, "basis_megabytes": 10, "threads": 1}
    return lambda: hvopt.leftmost_eigenpair(matrix, **options)


@pytest.mark.parametrize("prepare", [long_fit, long_eigen_solve])
def test_ctrl_c_from_a_thread_that_needs_the_gil_ends_native_work(prepare, monkeypatch):
    work, finished = prepare(), []
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    for name in ["train_targets", "leftmost"]:
        native = getattr(hvopt._native, name)

        def watched(*arguments, native=native):
            timer.start()
            # All in C, so that no signal handler runs between the call and its record.
            finished.extend(itertools.starmap(native, [arguments]))

        monkeypatch.setattr(hvopt._native, name, watched)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert not finished


def test_a_forked_child_can_use_threads_after_its_parent_has(script):
    printed = script("""
import os, signal, numpy as np, hvopt
def solve():
    fun = lambda x: ((x * x).sum(), 2 * x)
    return hvopt.minimize(fun, np.ones(50_000), jac=True, options={"threads": 2}).success
solve()
if os.fork() == 0:
    signal.alarm(30)
    os._exit(7 if solve() else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]), solve())
""")
    assert printed == "7 True\n"
