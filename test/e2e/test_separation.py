"""The warning that an unpenalised loss has no minimum, against a linear program."""

import numpy as np
import pytest
from libsvm import result_of
from scipy.optimize import linprog
from sklearn.datasets import dump_svmlight_file

ROWS = 200
APART = "1 1:1\n1 1:2\n-1 1:-1\n-1 1:-3\n"


def has_ray(margins):
    """Whether some d has 0 <= margins @ d <= 1, not all 0. The largest sum is then at least 1."""
    margins = margins / abs(margins).max(axis=0)
    limits = np.repeat([0, 1], len(margins))
    return (
        -linprog(-margins.sum(0), np.r_[-margins, margins], limits, bounds=(None, None)).fun > 0.5
    )


def is_separable(X, y, loss):
    rows, unit = np.c_[X, np.ones(len(X))], np.eye(y.max() + 1)
    if loss == "logistic":
        return any(has_ray(rows * np.where(y == k, 1, -1)[:, None]) for k in set(y))
    pairs = [(a, own, k) for a, own in zip(rows, y, strict=True) for k in set(y) - {own}]
    return has_ray(np.array([np.kron(unit[own] - unit[k], a) for a, own, k in pairs]))


def draw(kind, classes):
    random = np.random.default_rng(classes)
    X = random.normal(size=(ROWS, 4))
    outputs = X @ random.normal(size=(4, classes))
    noise = {"complete": 0, "slight overlap": 0.2}.get(kind, 1)
    y = (outputs + noise * random.gumbel(size=outputs.shape)).argmax(axis=1)
    if kind == "one class":
        y[outputs[:, 0] > 1] = classes
    if kind == "overlap on a plane":
        X = np.round(2 * X)
        side = X[:, 0] + 2 * X[:, 1] - 1
        y = np.where(side == 0, y, side > 0)
    if kind in ("pure level", "pure baseline"):
        level = np.arange(ROWS) % 4
        y[level == (kind == "pure level")] = 1
        X = np.c_[X, np.eye(4)[level, 1:]]
    return X * 2.0 ** random.integers(-10, 10, X.shape[1]), y


@pytest.fixture
def warns(hvopt, tmp_path):
    def run(text, *flags, status=0):
        if text:
            (tmp_path / "data").write_text(text)
        done = hvopt("train", tmp_path / "data", "--json", *flags, status=status)
        assert ("no minimum" in done.stderr) == result_of(done)["no_minimum"]
        return result_of(done)["no_minimum"]

    return run


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("loss", ["logistic", "softmax"])
@pytest.mark.parametrize(
    "kind",
    [
        *("complete", "one class", "overlap on a plane", "pure level", "pure baseline"),
        *("overlap", "slight overlap"),
    ],
)
def test_it_warns_just_where_there_is_no_minimum(warns, tmp_path, kind, loss, classes):
    X, y = draw(kind, classes)
    dump_svmlight_file(X, y, str(tmp_path / "data"))
    expected = is_separable(X, y, loss)
    for tolerance in [], ["-e", 0.01], ["--gtol", 1e-8]:
        assert warns(None, "--l2", 0, "--intercept", "--loss", loss, *tolerance) == expected


def test_a_penalty_or_another_loss_has_a_minimum(warns):
    assert warns(APART, "--l2", 0)
    assert not warns(APART, "--l2", 1e-30)
    assert not warns(APART, "--l2", 0, "--loss", "squared-hinge")
    assert not warns(APART, "--l2", 0, "--loss", "squared")


@pytest.mark.parametrize(
    "text",
    [
        "1 1:1\n-1 1:1\n",
        APART + "1 1:-1e-30\n",
        "1 1:1 2:1\n-1 1:-1 2:-1\n1 1:1 2:-1\n-1 1:1 2:-1\n-1 1:1.000000001 2:-1\n",
    ],
)
def test_the_least_overlap_gives_a_minimum(warns, text):
    assert not warns(text, "--l2", 0)


@pytest.mark.parametrize("weight", [0, 1e-20, 1])
def test_only_a_row_of_weight_zero_is_left_out(warns, tmp_path, weight):
    np.savetxt(tmp_path / "weights", [1, 1, 1, 1, weight])
    assert warns(APART + "1 1:-2\n", "--l2", 0, "-W", tmp_path / "weights") == (weight == 0)


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
def test_a_class_of_weight_zero_has_no_least_intercept(warns, loss):
    flags = ["--l2", 0, "--intercept", "--loss", loss]
    assert not warns("1\n2\n3\n", *flags)
    assert warns("1\n2\n3\n", *flags, "-w2", 0)


def test_folds_are_checked_on_their_own_rows(warns):
    assert not warns(APART + "1 1:-2\n", "--l2", 0)
    assert warns(APART + "1 1:-2\n", "--l2", 0, "-v", 5)


def test_a_limit_does_not_hide_it_but_quiet_does(warns, hvopt, tmp_path):
    assert warns(APART, "--l2", 0, "-o", "max_iterations=0", "--intercept", status=1)
    assert hvopt("train", tmp_path / "data", "--l2", 0, "-q").stderr == ""


def test_unused_columns_are_passed_over(warns):
    both = "1 7:1 900000:-1\n-1 7:1 900000:-1\n"
    assert not warns(both, "--l2", 0)
    assert warns(both + "1 7:1\n", "--l2", 0)
