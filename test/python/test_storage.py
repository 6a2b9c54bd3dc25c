"""X is used where it lies, in either precision and either order, and gives the same model."""

import tracemalloc

import hvopt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model

IN_PLACE = {
    "by rows": np.array,
    "by columns": np.asfortranarray,
    "some rows": lambda X: np.repeat(X, 2, axis=0)[::2],
    "some columns": lambda X: np.hstack([X, X])[:, : X.shape[1]],
    "some rows of columns": lambda X: np.asfortranarray(np.vstack([X, X]))[: len(X)],
    "frame": pd.DataFrame,
    "sparse": sparse.csr_array,
}
COPIED = {
    "backwards": lambda X: X[::-1].copy()[::-1],
    "no plain axis": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "unaligned": lambda X: np.frombuffer(b"." + X.tobytes(), X.dtype, offset=1).reshape(X.shape),
}
FORMS = IN_PLACE | COPIED


def draw(rows, columns, dtype):
    random = np.random.default_rng(1)
    X = random.normal(1, 1, (rows, columns)).astype(dtype)
    return X, X[:, 0] + random.normal(size=rows)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bounds", [[1], [0, 1, 2]], ids=["two classes", "four"])
def test_the_model_is_that_of_the_given_numbers(form, dtype, bounds):
    X, scores = draw(301, 37, dtype)
    y, wide = np.digitize(scores, bounds), X.astype(float)
    ours = hvopt.LogisticRegression().fit(FORMS[form](X), y)
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-13).fit(wide, y)
    assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-8)
    assert_allclose(ours.predict_proba(FORMS[form](X)), theirs.predict_proba(wide), atol=1e-8)


@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (1, 1), (20_000, 70)])
@pytest.mark.parametrize("form", ["by rows", "by columns", "no plain axis"])
def test_ridge_on_float32_solves_the_normal_equations(shape, form):
    X, y = draw(*shape, np.float32)
    wide = X.astype(float)
    expected = np.linalg.solve(wide.T @ wide + np.eye(shape[1]), wide.T @ y)
    model = hvopt.Ridge(fit_intercept=False).fit(FORMS[form](X), y)
    assert_allclose(model.coef_, expected, rtol=0, atol=1e-8)
    assert_allclose(model.predict(FORMS[form](X)), wide @ model.coef_, rtol=0, atol=1e-13)


@pytest.mark.parametrize("form", IN_PLACE)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_values_are_not_copied(form, dtype):
    X, scores = draw(2000, 400, dtype)
    given = IN_PLACE[form](X)
    tracemalloc.start()
    hvopt.LogisticRegression(C=1e-3).fit(given, scores > 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * X.nbytes


@pytest.mark.parametrize("form", IN_PLACE)
def test_a_float32_that_is_not_finite_is_named(form):
    X, scores = draw(50, 7, np.float32)
    X[-1, -1] = np.inf
    with pytest.raises(ValueError, match="X contains NaN or infinity"):
        hvopt.LinearSVC().fit(IN_PLACE[form](X), scores > 1)
