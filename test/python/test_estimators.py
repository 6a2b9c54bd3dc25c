"""The estimators against scikit-learn's, and its rules."""

import pickle
import tracemalloc

import hvopt
import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn import datasets, linear_model, svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(1, 1, (200, 8)) * (RANDOM.random((200, 8)) < 0.6)
TARGETS = X @ RANDOM.normal(size=(8, 4)) + RANDOM.normal(size=(200, 4))
WEIGHTS = RANDOM.integers(0, 4, 200) * 0.7
WEIGHINGS = [
    (None, None),
    (WEIGHTS, None),
    (None, {"a": 3, "b": 0.5}),
    (WEIGHTS, "balanced"),
]


def labels(classes):
    return np.array(list("badc"))[(TARGETS - TARGETS.mean(0))[:, :classes].argmax(1)]


def assert_same_model(ours, theirs):
    assert ours.coef_.shape == theirs.coef_.shape and ours.outcome_ == "converged"
    assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-6)
    assert_allclose(ours.intercept_, theirs.intercept_, rtol=0, atol=1e-6)


@parametrize_with_checks([hvopt.LogisticRegression(), hvopt.LinearSVC(), hvopt.Ridge()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(("sample_weight", "class_weight"), WEIGHINGS)
def test_logistic_regression_is_scikit_learns(classes, intercept, sample_weight, class_weight):
    given = {"C": 0.7, "fit_intercept": intercept, "class_weight": class_weight}
    data = X, labels(classes), sample_weight
    ours = hvopt.LogisticRegression(**given).fit(*data)
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-13, **given)
    assert_same_model(ours, theirs.fit(*data))
    assert_array_equal(ours.predict(X), theirs.predict(X))
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(("sample_weight", "class_weight"), WEIGHINGS)
def test_linear_svc_is_scikit_learns(classes, sample_weight, class_weight):
    given = {"C": 0.05, "intercept_scaling": 2, "class_weight": class_weight}
    data = X, labels(classes), sample_weight
    theirs = svm.LinearSVC(dual=True, tol=1e-10, max_iter=10**5, random_state=0, **given)
    assert_same_model(hvopt.LinearSVC(**given).fit(*data), theirs.fit(*data))


def test_a_free_intercept_of_linear_svc_follows_a_shift():
    here, there = (hvopt.LinearSVC(intercept_scaling=None).fit(X + k, labels(2)) for k in (0, 5))
    assert_allclose(here.decision_function(X), there.decision_function(X + 5), atol=1e-5)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("sample_weight", [None, WEIGHTS])
@pytest.mark.parametrize(
    ("alpha", "y"), [(3, TARGETS[:, 0] + 50), (3, TARGETS[:, :1]), ([0, 1, 2, 30], TARGETS)]
)
def test_ridge_is_scikit_learns(intercept, sample_weight, alpha, y):
    ours = hvopt.Ridge(alpha, fit_intercept=intercept).fit(X, y, sample_weight)
    theirs = linear_model.Ridge(np.array(alpha, ndmin=1), fit_intercept=intercept)
    assert_same_model(ours, theirs.fit(X, y, sample_weight))
    assert ours.predict(X).shape == theirs.predict(X).shape


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_ridge_does_not_mind_the_units_of_y(unit):
    expected = linear_model.Ridge().fit(X, TARGETS).coef_
    assert_allclose(hvopt.Ridge().fit(X, TARGETS * unit).coef_ / unit, expected, atol=1e-6)


@pytest.mark.parametrize(("given", "y"), [(X * 0, TARGETS[:, 0]), (X, np.full(200, 0.1))])
def test_ridge_converges_where_x_explains_nothing(given, y):
    assert_allclose(hvopt.Ridge().fit(given, y).predict(given), y.mean())


@pytest.mark.parametrize("load", [datasets.load_breast_cancer, datasets.load_wine])
def test_real_data_that_is_not_scaled(load):
    data = load(return_X_y=True)
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(*data)
    assert_same_model(hvopt.LogisticRegression(tol=1e-10).fit(*data), theirs)


def test_without_a_penalty_and_the_gradient_norm_is_true():
    y = labels(2) == "a"
    model = hvopt.LogisticRegression(C=np.inf, tol=1e-3).fit(X, y)
    slopes = (expit(model.decision_function(X)) - y) / len(y)
    norm = np.linalg.norm([*(X.T @ slopes), slopes.sum()])
    assert norm == pytest.approx(model.gradient_norm_, rel=1e-6) and norm <= 1e-3


@pytest.mark.parametrize(
    ("theirs", "classes"),
    [
        (linear_model.LogisticRegression(solver="newton-cg", tol=1e-11), 4),
        (linear_model.LogisticRegression(solver="liblinear", intercept_scaling=3, tol=1e-11), 2),
        (svm.LinearSVC(C=0.05, dual=True, tol=1e-10, max_iter=10**5, random_state=0), 4),
        (linear_model.Ridge(solver="svd", tol=1e-10, copy_X=False), 2),
    ],
    ids=["newton-cg", "liblinear", "LinearSVC", "Ridge"],
)
def test_all_the_parameters_of_scikit_learn_give_its_model(theirs, classes):
    y = np.unique(labels(classes), return_inverse=True)[1]
    ours = getattr(hvopt, type(theirs).__name__)(**theirs.get_params()).fit(X, y)
    assert_same_model(ours, theirs.fit(X.copy(), y))


def test_no_penalty_is_an_infinite_c():
    expected = hvopt.LogisticRegression(C=np.inf).fit(X, labels(4))
    assert_same_model(hvopt.LogisticRegression(None, C=1e-3).fit(X, labels(4)), expected)


@pytest.mark.parametrize(
    "model",
    [
        hvopt.LogisticRegression("l1", solver="saga"),
        hvopt.LogisticRegression(l1_ratio=0.5),
        hvopt.LogisticRegression(solver="liblinear"),
        hvopt.LogisticRegression(multi_class="ovr"),
        hvopt.LinearSVC("l1"),
        hvopt.LinearSVC(loss="hinge"),
        hvopt.LinearSVC(multi_class="crammer_singer"),
        hvopt.Ridge(positive=True),
    ],
    ids=repr,
)
def test_another_objective_of_scikit_learn_is_refused(model):
    with pytest.raises(ValueError, match=r"in hvopt; give|for two classes"):
        model.fit(X, np.arange(200) % 3)


def test_every_form_of_x_gives_one_model_and_stays_as_it_is(untidy, tmp_path):
    np.save(tmp_path / "X.npy", X)
    disordered, long = untidy(X), sparse.csr_array(X)
    long.indices, long.indptr = long.indices.astype(np.int64), long.indptr.astype(np.int64)
    for array in disordered.data, disordered.indices, long.data:
        array.flags.writeable = False
    forms = [disordered, long, sparse.csc_array(X), sparse.coo_matrix(X), np.asfortranarray(X)]
    forms += [X.tolist(), X.astype(">f8"), np.load(tmp_path / "X.npy", mmap_mode="r")]
    expected = hvopt.LogisticRegression().fit(X, labels(4))
    for given in forms:
        assert_same_model(hvopt.LogisticRegression().fit(given, labels(4)), expected)


def test_a_grid_search_in_threads_over_pandas_columns():
    table = pd.DataFrame(X, columns=list("stuvwxyz"), dtype="Float64")
    y, weights = pd.Series(labels(4), dtype="category"), pd.Series(WEIGHTS, dtype=object)
    models = hvopt.LogisticRegression(), linear_model.LogisticRegression(solver="newton-cholesky")
    with joblib.parallel_config("threading"):
        ours, theirs = (
            GridSearchCV(model, {"C": [0.01, 1], "tol": [1e-10]}, cv=2, n_jobs=2).fit(table, y)
            for model in models
        )
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])
    assert_same_model(*(one.best_estimator_.fit(table, y, weights) for one in (ours, theirs)))


@pytest.mark.parametrize("model", [hvopt.LinearSVC(), hvopt.Ridge()], ids=repr)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.filterwarnings("error")
def test_a_value_that_is_not_finite_is_named(model, form, value):
    given = X.copy()
    given[150, 3] = value
    with pytest.raises(ValueError, match="X contains NaN or infinity"):
        model.fit(form(given), np.arange(200) % 2)


def test_rounding_warns_only_where_it_leaves_a_large_gradient():
    y = TARGETS[:, 0]
    model = hvopt.Ridge(tol=0, fit_intercept=False).fit(X, y)
    assert model.outcome_ == "precision_limit"
    with pytest.warns(ConvergenceWarning, match="scale the features"):
        hvopt.LogisticRegression().fit(X * 1e14, labels(2))


def test_a_dense_x_that_is_mostly_zero():
    wide = np.hstack([X, np.zeros((200, 200))])
    assert_same_model(hvopt.Ridge().fit(wide, TARGETS), linear_model.Ridge().fit(wide, TARGETS))


def test_the_weights_are_not_copied():
    wide = sparse.csr_array(([1.0, 1.0], ([0, 1], [0, 499_999])))
    tracemalloc.start()
    model = hvopt.LogisticRegression().fit(wide, [0, 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < model.coef_.nbytes / 2 and model.coef_[0, 0] < 0 < model.coef_[0, -1]


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (hvopt.LogisticRegression(), labels(2)),
        (hvopt.LogisticRegression(), labels(4)),
        (hvopt.LinearSVC(intercept_scaling=3), labels(4)),
        (hvopt.Ridge(), TARGETS + 9),
    ],
)
def test_a_warm_start_at_the_answer_takes_no_step_after_pickling(model, y):
    assert np.min(model.fit(X, y).fit(X, y).n_iter_) > 0
    copy = pickle.loads(pickle.dumps(model)).set_params(warm_start=True, tol=10 * model.tol)
    assert np.max(copy.fit(X, y).n_iter_) == 0
    assert_same_model(copy, model)
    with pytest.raises(ValueError, match="warm_start=False"):
        copy.fit(X[:, 1:], y)


def test_a_limit_warns_and_verbose_prints(capsys):
    with pytest.warns(ConvergenceWarning, match="raise max_iter$") as caught:
        model = hvopt.LogisticRegression(max_iter=1, verbose=1).fit(X, labels(2))
    assert model.outcome_ == "iteration_limit" and caught[0].filename == __file__
    assert len(capsys.readouterr().out.splitlines()) == 3


@pytest.mark.parametrize(
    ("given", "sample_weight", "words"),
    [
        ({"C": 0}, None, "C cannot be 0"),
        ({"tol": "small"}, None, "tol cannot be"),
        ({"fit_intercept": "no"}, None, "give True or False"),
        ({"multi_class": "multinomial"}, None, "double C"),
        ({"n_jobs": "2"}, None, "n_jobs cannot be"),
        ({"method": "saga"}, None, "saga"),
        ({"options": {"sed": 1}}, None, "did you mean 'seed'"),
        ({"class_weight": {"z": 2}}, None, "use those of y"),
        ({"class_weight": {"a": -2}}, None, "class_weight cannot be -2"),
        ({"class_weight": "even"}, None, "give a dict or 'balanced'"),
        ({"class_weight": {"a": 0}}, None, "at least two classes"),
        ({}, -WEIGHTS, "negative"),
    ],
)
def test_a_mistake_names_its_remedy(given, sample_weight, words):
    with pytest.raises(ValueError, match=words):
        hvopt.LogisticRegression(**given).fit(X, labels(2), sample_weight)


def test_without_scikit_learn(script, tmp_path):
    np.savez(tmp_path / "data.npz", X=X, y=labels(4), targets=TARGETS)
    printed = script("""
import sys
sys.modules["sklearn"] = None
import numpy as np, pytest, hvopt
X, y, targets = np.load("data.npz").values()
model = hvopt.LogisticRegression().set_params(C=0.5)
with pytest.raises(ValueError, match="not fitted"):
    model.predict(X)
for wrong, words in [((X, y[1:]), "y has"), ((X * np.nan, y), "NaN"), ((X, X[:, 0]), "continuous")]:
    with pytest.raises(ValueError, match=words):
        model.fit(*wrong)
with pytest.raises(ValueError, match="y contains"):
    hvopt.Ridge().fit(X, targets * np.nan)
print(model.fit(X, y).score(X, y), hvopt.Ridge().fit(X, targets).score(X, targets))
with pytest.raises(ValueError, match="7 features"):
    model.predict(X[:, 1:])
""")
    logistic = linear_model.LogisticRegression(C=0.5, tol=1e-8).fit(X, labels(4))
    ridge = linear_model.Ridge().fit(X, TARGETS)
    expected = logistic.score(X, labels(4)), ridge.score(X, TARGETS)
    assert_allclose(np.array(printed.split(), float), expected)


def test_no_intercept_is_the_number_zero_as_in_scikit_learn():
    pairs = (hvopt.Ridge, linear_model.Ridge, TARGETS), (hvopt.LinearSVC, svm.LinearSVC, labels(4))
    for *kinds, y in pairs:
        ours, theirs = (kind(fit_intercept=False).fit(X, y).intercept_ for kind in kinds)
        assert (np.shape(ours), ours) == (np.shape(theirs), theirs)
