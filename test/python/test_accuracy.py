"""By default the estimators' weights are right to about 1e-6, however the data is conditioned."""

import warnings

import exact
import hvopt
import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

# Rounding may keep the gradient above `tol` where columns are large. The weights are right even so.
pytestmark = pytest.mark.filterwarnings("ignore:precision_limit")

SHAPES = ["total", "copies", "one-hot", "low-rank", "wide", "uneven", "offset"]
LOSSES = [exact.squared, exact.logistic, exact.softmax, exact.squared_hinge]


def draw_rows(random, shape):
    """The entries have few bits, so that collinear columns are exactly so."""
    m, n = (8, 18) if shape == "wide" else (40, 4)
    base = random.integers(0, 1024, (m, n)) / 1024 * (random.random((m, n)) < 0.7)
    forms = {
        "total": np.c_[base, base.sum(1)],
        "copies": np.c_[base, 4 * base[:, :2]],
        "one-hot": np.c_[base, np.eye(3)[np.arange(m) % 3]],
        "low-rank": base @ random.integers(-3, 4, (n, 9)),
        "wide": base,
        "uneven": base * 2.0 ** random.integers(-30, 1, n),
        "offset": base + 1024,
    }
    scores = (base - base.mean(0)) @ random.normal(size=(n, 3))
    return forms[shape], scores / scores.std() + random.normal(size=(m, 3))


def draw_model(loss, scores, strength, **given):
    """An estimator, its labels, and the same as targets of the loss."""
    if loss is exact.squared:
        return hvopt.Ridge(strength / 2, **given), scores[:, 0] + 3, scores[:, :1] + 3
    classes = 3 if loss is exact.softmax else 2
    labels = np.r_[np.arange(classes), scores[classes:, :classes].argmax(1)]
    targets = np.eye(3)[labels] if classes == 3 else 2.0 * labels[:, None] - 1
    if loss is exact.squared_hinge:
        return hvopt.LinearSVC(C=1 / strength, intercept_scaling=None, **given), labels, targets
    return hvopt.LogisticRegression(C=1 / strength, **given), labels, targets


def weight_error(model, loss, rows, targets, weights, strength):
    coef, width = np.atleast_2d(model.coef_).T, rows.shape[1]
    found, penalties = coef, np.full(width, strength)
    if model.fit_intercept:
        rows, penalties = np.c_[rows, np.ones(len(rows))], np.r_[penalties, 0]
        found = np.vstack([coef, model.intercept_])
    right = exact.minimiser(loss, rows, targets, weights, penalties, found)[:width]
    return np.linalg.norm(coef - right) / np.linalg.norm(right)


def fit_error(seed, shape, loss, unit, strength=1.0, weight_unit=1.0, **given):
    random = np.random.default_rng(seed)
    rows, scores = draw_rows(random, shape)
    rows, weights = rows * unit, random.uniform(0.5, 2, len(rows)) * weight_unit
    model, labels, targets = draw_model(loss, scores, strength, **given)
    model.fit(sparse.csr_matrix(rows) if seed % 2 else rows, labels, weights)
    return weight_error(model, loss, rows, targets, weights, strength)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("shape", SHAPES)
def test_columns_of_any_size(shape, loss, intercept):
    """With larger columns, a separating hinge's gaps would be below the rounding of 1."""
    for seed, power in enumerate([-30, 0, 10, 17, 20 if loss is exact.squared_hinge else 30]):
        unit = 2.0**power / (1024 if shape == "offset" else 1)
        assert fit_error(seed, shape, loss, unit, fit_intercept=intercept) < 2e-6, power


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("shape", ["total", "wide"])
def test_weights_and_penalties_of_any_size(shape, loss):
    assert fit_error(0, shape, loss, 1, weight_unit=1e9) < 2e-6
    assert fit_error(1, shape, loss, 1, weight_unit=1e-9) < 2e-6
    assert fit_error(2, shape, loss, 2.0**-30, strength=2.0**-60) < 2e-6


@pytest.mark.parametrize("method", ["hsodm", "an2cer", "newton-cg", "arc", "trust-region", "lbfgs"])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("shape", ["total", "wide"])
def test_other_methods(shape, loss, method):
    assert fit_error(3, shape, loss, 2.0**17, method=method) < 2e-6


def amounts(unit=1.0):
    """Three amounts and their total; and ridge's weights from the three singular values."""
    random = np.random.default_rng(4)
    parts = random.integers(0, 10**6, (5000, 3))
    rows = np.c_[parts, parts.sum(1)].astype(float)
    y = (parts @ [1e-6, -2e-6, 3e-6] + random.normal(size=len(rows))) * unit
    left, size, right = np.linalg.svd(rows - rows.mean(0), full_matrices=False)
    return rows, y, right[:3].T @ (size / (size**2 + 1) * (left.T @ (y - y.mean())))[:3]


def distance(model, right):
    return np.linalg.norm(model.coef_ - right) / np.linalg.norm(right)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_warm_start_is_mended_where_only_the_penalty_sees_its_error(unit):
    rows, y, right = amounts(unit)
    model = hvopt.Ridge(warm_start=True).fit(rows, y)
    assert model.outcome_ == "converged" and distance(model, right) < 1e-6
    assert model.fit(rows, y).n_iter_ == 0
    model.coef_ = right + 1e-6 * unit * np.array([1, 1, 1, -1])
    assert distance(model.fit(rows, y), right) < 1e-6 and model.outcome_ == "converged"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "given",
    [{"tol": 1e-8}, {"options": {"gtol": 1e-3}}, {"max_iter": 1}, {"options": {"max_products": 1}}],
)
def test_a_tolerance_or_a_limit_of_the_user_ends_the_fit_at_the_gradient_test(given):
    rows, y, _ = amounts()
    model = hvopt.Ridge(**given).fit(rows, y)
    assert model.outcome_ == "converged" and model.n_iter_ == 1


@pytest.mark.parametrize("own_columns", [20, 300])
def test_sparse_wide_data(own_columns):
    """Most columns have one row. With many of them, each row's are merged into one variable."""
    random = np.random.default_rng(5)
    own = sparse.kron(sparse.eye(300), np.ones((1, own_columns)), format="csr")
    own.data *= random.random(own.nnz) * 1e5
    rows = sparse.hstack([own, random.random((300, 5)) * 1e6], format="csr")
    y = random.normal(size=300)
    right = rows.T @ np.linalg.solve((rows @ rows.T).toarray() + np.eye(300), y)
    assert distance(hvopt.Ridge(fit_intercept=False).fit(rows, y), right) < 1e-6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("strength", [1e-30, 1e-300])
def test_a_penalty_below_all_rounding_is_as_none(strength):
    """The standardised dummies are collinear but for rounding, which must not be fitted."""
    random = np.random.default_rng(6)
    rows = np.c_[random.normal(size=(300, 4)), np.eye(5)[random.integers(0, 5, 300)]]
    rows = (rows - rows.mean(0)) / rows.std(0)
    labels = rows @ random.normal(size=9) + 3 * random.normal(size=300) > 0
    model = hvopt.LogisticRegression(C=1 / strength).fit(rows, labels)
    assert model.outcome_ == "converged" and np.linalg.norm(model.coef_) < 100


def fit_with_conflicts(C):
    """Ten rows come twice, with opposite labels. Their margins are 0, so the rest decide alone."""
    random = np.random.default_rng(1)
    rows, labels = 10 * random.normal(size=(50, 400)), random.choice([-1, 1], 50)
    both = np.r_[rows, rows[:10]], np.r_[labels, -labels[:10]]
    model = hvopt.LinearSVC(C=C, fit_intercept=False).fit(*both)
    signed = rows * labels[:, None]
    free = signed[10:] - signed[10:] @ np.linalg.pinv(rows[:10]) @ rows[:10]
    root = np.linalg.cholesky(free @ free.T).T
    multipliers = scipy.optimize.nnls(root, np.linalg.solve(root.T, np.ones(40)))[0]
    expected = multipliers @ free
    return np.linalg.norm(model.coef_[0] - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("C", [1e5, 1e6, 1e7, 1e8, 1e10])
def test_weights_that_the_loss_hides_are_right_or_warned_of(C):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        error = fit_with_conflicts(C)
    assert error < 1e-4 or (caught and C > 1e7)


def test_weights_that_should_be_zero_are_not_chased():
    assert hvopt.Ridge().fit(amounts()[0] / 1e6, np.full(5000, 0.1)).n_iter_ < 20
