"""By default `train` finds the same model, whatever the units of labels, row weights and rows."""

import numpy as np
import pytest
from libsvm import read_model, result_of, write_data
from scipy.special import expit

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(200, 6))
VALUES = ROWS @ RANDOM.normal(size=6) + RANDOM.normal(size=200)
SIGNS = np.where(VALUES > 0, 1, -1)
METHODS = ["auto", "hsodm", "an2cer", "newton-cg", "arc", "trust-region", "regularized-newton"]
METHODS += ["lbfgs"]


@pytest.fixture
def train(hvopt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(labels, *flags, rows=ROWS, weight=1):
        write_data(tmp_path / "data", labels, rows)
        (tmp_path / "weights").write_text(f"{weight}\n" * len(rows))
        flags = ("--row-weights", "weights", "--json", *flags)
        return result_of(hvopt("train", "data", *flags))

    return run


def assert_model(tmp_path, right):
    found = read_model(tmp_path / "model")[1].ravel()
    assert np.linalg.norm(found - right) <= 1e-4 * np.linalg.norm(right)


def logistic_weights():
    w = np.zeros(6)
    for _ in range(20):
        p = expit(-SIGNS * (ROWS @ w))
        hessian = ROWS.T @ (ROWS * (p * (1 - p))[:, None]) + np.eye(6)
        w -= np.linalg.solve(hessian, w - ROWS.T @ (SIGNS * p))
    return w


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1e5])
def test_row_weights(train, tmp_path, unit, method):
    flags = ("-c", 1 / unit, "--method", method)
    assert train(SIGNS, "model", *flags, weight=unit)["outcome"] == "converged"
    assert_model(tmp_path, logistic_weights())
    assert train(SIGNS, "--warm-start", "model", *flags, weight=unit)["iterations"] == 0


def test_class_weights(train, tmp_path):
    train(SIGNS, "model", "-c", 1e9, "-w1", 1e-9, "-w-1", 1e-9)
    assert_model(tmp_path, logistic_weights())


def test_short_rows(train, tmp_path):
    train(SIGNS, "model", "-c", 1e18, rows=ROWS * 1e-9)
    assert_model(tmp_path, logistic_weights() * 1e9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1e5])
def test_labels(train, tmp_path, unit, method):
    table = np.c_[ROWS, np.ones(len(ROWS))]
    right = np.linalg.solve(table.T @ table + np.diag([1] * 6 + [0]), table.T @ (VALUES + 3))
    train((VALUES + 3) * unit, "model", "--loss", "squared", "--intercept", "--method", method)
    assert_model(tmp_path, right * unit)


@pytest.mark.parametrize("flags", [("-v", 3), ("-C",)])
def test_validation(train, flags):
    """A power of two changes no rounding. Both spreads are below 1, where the goal follows them."""
    flags = ("--loss", "squared", "--intercept", "-c", 0.25, *flags)
    plain, small = (train(VALUES * unit, *flags)["validation"] for unit in (2.0**-4, 2.0**-34))
    assert small["c"] == plain["c"]
    assert small["squared_correlation"] == pytest.approx(plain["squared_correlation"], rel=1e-9)


def test_a_tolerance_that_is_set_keeps_its_meaning(train):
    assert train(SIGNS, "-c", 1e9, "--gtol", 1e-6, weight=1e-9)["iterations"] == 0
    for flags in [("-e", 0.1), ("-s", 0), ("-o", "rtol=0.01")]:
        plain, small = train(SIGNS, *flags), train(SIGNS, "-c", 2**30, *flags, weight=2.0**-30)
        assert small["gradient_norm"] * 2**30 == pytest.approx(plain["gradient_norm"])
