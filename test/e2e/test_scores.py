"""train --score against scikit-learn, and the warning that accuracy ties."""

import ctypes
import platform

import numpy as np
import pytest
from libsvm import result_of
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import LinearSVC

ROWS, FOLDS = 600, 3
TIE = "accuracy cannot tell"


@pytest.fixture
def rare(tmp_path):
    """Writes rows of which 5% are in each class but the first. Many are alike, so scores tie."""

    def write(classes=2):
        random = np.random.default_rng(0)
        y = np.where(np.arange(ROWS) % 20 < classes, np.arange(ROWS) % 20, 0)
        X = random.integers(0, 4, (ROWS, 3)) + (y[:, None] == [1, 2, 1]) * 1.0
        X[y > 0] = np.minimum(X[y > 0], 3)
        dump_svmlight_file(X, y, str(tmp_path / "rare"), zero_based=False)
        return tmp_path / "rare", X, y

    return write


def folds():
    """LIBLINEAR's, which come from the C library's rand()."""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("the folds are those of the GNU C library")
    libc, order = ctypes.CDLL(None), np.arange(ROWS)
    libc.srand(1)
    for i in range(ROWS):
        j = i + libc.rand() % (ROWS - i)
        order[[i, j]] = order[[j, i]]
    return [(np.setdiff1d(order, held), held) for held in np.split(order, FOLDS)]


def peer(loss, classes, c):
    if loss == "squared-hinge":
        return LinearSVC(C=c, fit_intercept=False, dual=False, tol=1e-12)
    c *= 2 if loss == "softmax" and classes == 2 else 1
    model = LogisticRegression(C=c, fit_intercept=False, solver="newton-cg", tol=1e-12)
    return model if loss == "softmax" else OneVsRestClassifier(model)


@pytest.mark.filterwarnings("ignore:.*[Ll]ine [Ss]earch")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("loss", ["logistic", "softmax", "squared-hinge"])
def test_the_scores_are_scikit_learns(hvopt, rare, loss, classes):
    path, X, y = rare(classes)
    flags = [path, "--loss", loss, "-v", FOLDS, "-c", 0.5, "--gtol", 1e-11, "--score", "auc"]
    ours = result_of(hvopt("train", *flags, "--json"))["validation"]
    areas, losses = [], []
    for seen, held in folds():
        model = peer(loss, classes, 0.5).fit(X[seen], y[seen])
        if loss == "squared-hinge":
            decision = model.decision_function(X[held]).reshape(len(held), -1)
        else:
            decision = model.predict_proba(X[held])
            losses.append(log_loss(y[held], decision))
        curves = [(1, -1)] if classes == 2 else [(k, k) for k in range(classes)]
        areas += [roc_auc_score(y[held] == k, decision[:, column]) for k, column in curves]
    assert ours["auc"] == pytest.approx(np.mean(areas), rel=1e-12)
    assert ours["log_loss"] == (pytest.approx(np.mean(losses)) if losses else None)
    assert f"Cross Validation AUC = {np.mean(areas):g}\n" in hvopt("train", *flags).stdout


@pytest.mark.parametrize("loss", ["logistic", "squared-hinge"])
def test_a_tie_in_accuracy_gives_a_warning(hvopt, rare, loss):
    flags = [rare()[0], "-C", "--intercept", "--loss", loss]
    done = hvopt("train", *flags)
    assert "CV accuracy = 95%\n" in done.stdout
    assert TIE in done.stderr and "--score auc" in done.stderr
    assert ("log-loss" in done.stderr) == (loss == "logistic")
    assert hvopt("train", *flags, "-q").stderr == ""


def test_accuracy_that_has_a_peak_gives_no_warning(hvopt, tmp_path):
    random = np.random.default_rng(0)
    X = random.normal(size=(ROWS, 2)) * [10, 1]
    y = X[:, 1] + random.normal(size=ROWS) > 0
    dump_svmlight_file(X, y, str(tmp_path / "data"))
    assert hvopt("train", tmp_path / "data", "-C", "--intercept").stderr == ""


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(("score", "best"), [("log-loss", min), ("auc", max)])
def test_a_search_goes_by_the_score(hvopt, rare, score, best, classes):
    flags = [rare(classes)[0], "-C", "--intercept", "--score", score]
    done = hvopt("train", *flags, "--json")
    result = result_of(done)["validation"]
    assert result["c"] == best(result["path"], key=lambda one: one[score.replace("-", "_")])["c"]
    assert result["c"] > result["path"][0]["c"] and done.stderr == ""
    assert f"cv {score.replace('-', ' ')} = " in hvopt("train", *flags, "-q").stdout.lower()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-C --score log-loss --loss squared-hinge", "gives no probabilities"),
        ("-C --score auc -s 11", "squared error"),
        ("-v 2 --score accuracy --loss squared", "squared error"),
        ("-C --score logloss", "did you mean 'log-loss'"),
        (f"-v {ROWS} --score auc", "use fewer folds"),
    ],
)
def test_a_score_that_does_not_apply_is_an_error(hvopt, rare, flags, words):
    assert words in hvopt("train", rare()[0], *flags.split(), status=2).stderr


def test_a_score_without_folds_gives_a_warning(hvopt, rare):
    assert "--score has no effect" in hvopt("train", rare()[0], "--score", "auc").stderr
