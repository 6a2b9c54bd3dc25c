"""Training on data that rounding makes hard, against dense Newton steps on a tame form of it."""

from pathlib import Path

import numpy as np
import pytest
from libsvm import read_model, result_of, write_data
from scipy.special import softmax


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def draw(seed, classes):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(150, 5)).round(3)
    scores = rows @ random.normal(size=(5, classes)) + 3 * random.normal(size=(150, classes))
    return rows, scores.argmax(axis=1)


def least_value(rows, labels, l2):
    """Of softmax with an intercept. With two classes and 2 l2, that is the logistic minimum."""
    m, classes = len(labels), labels.max() + 1
    a, truth = np.c_[rows, np.ones(m)], np.eye(classes)[labels]
    penalty = np.repeat([l2] * rows.shape[1] + [0], classes)
    w = np.zeros(len(penalty))
    for _ in range(12):
        p = softmax(a @ w.reshape(-1, classes), axis=1)
        bend = np.einsum("ik,kl->ikl", p, np.eye(classes)) - np.einsum("ik,il->ikl", p, p)
        hessian = np.einsum("ij,ikl,in->jknl", a, bend, a).reshape(len(w), -1) / m
        gradient = (a.T @ (p - truth)).ravel() / m + penalty * w
        w -= np.linalg.lstsq(hessian + np.diag(penalty), gradient, rcond=1e-10)[0]
    return -np.log(p[truth == 1]).mean() + penalty @ w**2 / 2


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("method", ["auto", "hsodm", "newton-cg"])
@pytest.mark.parametrize(("loss", "classes", "l2"), [("softmax", 3, 0.01), ("logistic", 2, 0)])
def test_a_goal_out_of_reach_does_not_carry_x_along_a_line_of_minima(
    hvopt, tmp_path, loss, classes, l2, method, seed
):
    """Softmax's intercepts can rise together, and the last three columns sum to the constant."""
    rows, labels = draw(seed, classes)
    rows = np.c_[rows, np.eye(3)[np.arange(len(rows)) % 3]]
    write_data(Path("data"), labels, rows)
    line = f"train data model --loss {loss} --l2 {l2} --method {method} --intercept --gtol 0 --json"
    result = result_of(hvopt(*line.split(), status=1))
    assert result["outcome"] == "precision_limit"
    assert result["f"] == pytest.approx(least_value(rows, labels, l2), rel=1e-12)
    assert abs(read_model(tmp_path / "model")[1]).max() < 100


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("loss", "l2"), [("softmax", 0.02), ("logistic", 0.01)])
def test_columns_far_from_zero_change_only_the_intercept(hvopt, loss, l2, seed):
    rows, labels = draw(seed, 2)
    write_data(Path("data"), labels, rows + 3e4)
    line = f"train data --loss {loss} --l2 {l2} --intercept --gtol 1e-7 --json"
    result = result_of(hvopt(*line.split()))
    assert result["f"] == pytest.approx(least_value(rows, labels, 0.02), rel=1e-9)


def test_rare_classes_keep_their_factors_fresh(hvopt):
    """With a fresh Cholesky factor a Newton step takes a few products."""
    random = np.random.default_rng(0)
    rows = 10 * random.normal(size=(600, 20))
    labels = random.integers(0, 8, len(rows))
    for k in range(3):
        labels[rows[:, k] > 20] = 8 + k
    write_data(Path("data"), labels, rows)
    result = result_of(
        hvopt("train", "data", "--loss", "squared-hinge", "-c", 100, "--intercept", "--json")
    )
    assert result["products"] <= 5 * result["iterations"]


@pytest.mark.parametrize("seed", [1, 14, 28, 38])
def test_a_class_that_a_fold_lacks_fades_away_without_harm(hvopt, seed):
    """Its intercept has no minimum, and falls further at each C of the search."""
    random = np.random.default_rng(seed)
    m = int(random.choice([6, 20, 40]))
    rows = random.normal(size=(m, 5)) * (random.random((m, 5)) < 0.3)
    rows *= 10.0 ** random.integers(-1, 5)
    labels = random.integers(0, 2, m)
    labels[:3] = random.permutation(3)
    write_data(Path("data"), labels, rows)
    result = result_of(hvopt("train", "data", "--loss", "softmax", "--intercept", "-C", "--json"))
    assert result["gradient_norm"] <= 1e-6
