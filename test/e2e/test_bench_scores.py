"""The arithmetic behind the benchmark tables."""

import importlib
import math
from pathlib import Path

import pytest


@pytest.fixture
def scores(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1])
    return importlib.import_module("bench.tools.scores")


def make_run(scores, iterations=1, products=0, norm=1e-5, seconds=0.03):
    return scores.Run(2, "converged", iterations, 7, 10, products, 0, 0.0, norm, seconds, 1.0)


def test_means_are_shifted(scores):
    runs = [make_run(scores, products=40), make_run(scores, products=340, seconds=0.08)]
    assert scores.WORK.mean(runs, 10) == pytest.approx(math.sqrt(100 * 400) - 50)
    assert scores.WORK_AND_VALUES.mean(runs, 10) == pytest.approx(math.sqrt(107 * 407) - 50)
    assert scores.TIME.mean(runs, 10) == pytest.approx(math.sqrt(0.04 * 0.09) - 0.01)


@pytest.mark.parametrize(
    "fault", [{"norm": 1.1e-5}, {"norm": math.nan}, {"iterations": 20_001}, {"seconds": 10.1}]
)
def test_a_run_that_breaks_a_rule_fails_whatever_its_outcome(scores, fault):
    runs = [make_run(scores, **fault)]
    assert scores.WORK.mean(runs, 10) == pytest.approx(20_000)
    assert scores.TIME.mean(runs, 10) == pytest.approx(10)


def test_profiles_compare_with_the_best_on_each_problem(scores):
    costs = {"a": [6, 1, math.inf, math.inf], "b": [2, 4, 5, math.inf]}
    assert scores.profile_ratios(costs) == {"a": [1, 3], "b": [1, 1, 4]}
