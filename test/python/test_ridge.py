"""Ridge with many targets: each must be what it would be alone."""

import hvopt
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

UNITS = np.array([1, 1e-30, 1e25, 7, 1e-5, 1e3, 1, 1, 1])


def make(kind):
    random = np.random.default_rng(3)
    if kind == "sparse":
        return sparse.random(500, 2000, 0.01, format="csr", random_state=3)
    X = random.normal(size=(60, 400) if kind == "wide" else (400, 20))
    return X * np.logspace(-3, 3, 20) + 5 if kind == "uneven" else X


def targets_of(X):
    """One follows the direction that X shows least, and one is only noise."""
    random = np.random.default_rng(4)
    y = X @ random.normal(size=(X.shape[1], len(UNITS))) + random.normal(size=(X.shape[0], 1)) + 3
    y[:, -1] = random.normal(size=len(y))
    y[:, -2] = np.linalg.svd(dense(X), full_matrices=False)[0][:, -1]
    return y * UNITS


def dense(X):
    return X.toarray() if sparse.issparse(X) else X


def by_svd(X, y, alpha):
    left, values, right = np.linalg.svd(X - X.mean(0), full_matrices=False)
    factors = values[:, None] / (values[:, None] ** 2 + alpha)
    coef = (right.T @ (factors * (left.T @ (y - y.mean(0))))).T
    return coef, y.mean(0) - coef @ X.mean(0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("alpha", [0.5, [1, 10, 1, 0.1, 1, 10, 1, 1, 1]], ids=["one", "several"])
@pytest.mark.parametrize("kind", ["tall", "wide", "sparse", "uneven"])
def test_each_target_is_accurate_whatever_its_size(kind, alpha):
    X = make(kind)
    y = targets_of(X)
    model = hvopt.Ridge(alpha).fit(X, y)
    coef, intercept = by_svd(dense(X), y, np.array(alpha))
    errors = np.linalg.norm(model.coef_ - coef, axis=1) / np.linalg.norm(coef, axis=1)
    assert errors.max() < 1e-6 and model.outcome_ == "converged"
    allowed = 1e-6 * np.linalg.norm(coef, axis=1) * np.linalg.norm(dense(X).mean(0))
    assert np.all(np.abs(model.intercept_ - intercept) <= allowed)
    assert model.n_iter_.shape == UNITS.shape


@pytest.mark.filterwarnings("error")
def test_targets_that_x_cannot_explain_spoil_no_other():
    X = make("uneven")
    y = targets_of(X)
    basis = np.linalg.qr(np.c_[X, np.ones(len(X))], mode="complete")[0]
    model = hvopt.Ridge().fit(X, np.c_[y, np.full(len(X), 0.1), np.zeros(len(X)), basis[:, -1]])
    coef = by_svd(X, y, 1)[0]
    errors = np.linalg.norm(model.coef_[:-3] - coef, axis=1) / np.linalg.norm(coef, axis=1)
    assert errors.max() < 1e-6 and np.abs(model.coef_[-1]).max() < 1e-12
    assert_array_equal(model.coef_[-3:-1], 0)
    assert_array_equal(model.intercept_[-3:-1], [0.1, 0])


def test_a_miss_by_a_small_target_is_reported():
    X = make("sparse")
    y = np.c_[np.full(500, 1e9), 1e-9 * targets_of(X)[:, 0]]
    with pytest.warns(ConvergenceWarning, match="iteration_limit at a gradient norm of .*e-1"):
        hvopt.Ridge(max_iter=1).fit(X, y)
