"""minimize and least_squares at their defaults, on NIST's certified regressions."""

import os
from pathlib import Path

import hvopt
import numpy as np
import pytest
from bench.tools import nist

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("HVOPT_SHARED", ROOT.parent / "shared")) / "nist"


class Regression(nist.Regression):
    def gradient(self, b):
        """By complex steps, which are exact to rounding."""
        slopes = [self.model(b + step, *self.inputs).imag for step in 1e-100j * np.eye(len(b))]
        return 2e100 * (slopes @ (self.model(b, *self.inputs) - self.y))

    def scaled_hessian(self, b):
        steps = 1e-6 * np.diag(b)
        rows = np.array([self.gradient(b + h) - self.gradient(b - h) for h in steps]) * b / 2e-6
        return (rows + rows.T) / 2

    def has_minimum_at(self, b):
        """Whether the Hessian is definite there, and Newton's step small.

        Two decays of one rate give a line of minima. If f is constant along the softest direction
        for a tenth of b each way, the same is asked across it, at b and at both ends.
        """
        vectors = np.linalg.eigh(self.scaled_hessian(b))[1]
        line = [b * (1 + t * vectors[:, 0]) for t in (-0.1, 0, 0.1)]
        level = np.ptp([self.value(point) for point in line]) <= 1e-8 * self.value(b)
        return all(self.is_lowest(point, int(level)) for point in (line if level else [b]))

    def is_lowest(self, b, nullity):
        values, vectors = np.linalg.eigh(self.scaled_hessian(b))
        if not values[nullity] > (1e-9 * values[-1] if nullity else 0):
            return False
        across = vectors[:, nullity:]
        return abs(across @ (b * self.gradient(b) @ across / values[nullity:])).max() < 1e-4


@pytest.fixture(scope="module")
def regressions():
    if not FOLDER.is_dir():
        pytest.skip(f"{FOLDER} is absent; set HVOPT_SHARED")
    return {name: Regression(FOLDER, name) for name in nist.MODELS}


@pytest.fixture(scope="module")
def runs(regressions):
    with np.errstate(all="ignore"):
        return {
            f"{name} from start {k}": (fit, hvopt.minimize(fit.value, start, jac=fit.gradient))
            for name, fit in regressions.items()
            for k, start in enumerate(fit.starts, 1)
        }


def test_the_models_give_the_certified_sums(regressions):
    for name, fit in regressions.items():
        assert fit.value(fit.certified) == pytest.approx(fit.least, rel=1e-8, abs=1e-19), name


def test_at_least_47_of_the_54_runs_are_right(runs):
    wrong = [name for name, (fit, result) in runs.items() if not fit.is_solved_by(result.x)]
    assert len(runs) == 54
    assert len(runs) - len(wrong) >= 47, wrong


def test_success_is_reported_only_at_a_minimum(runs):
    for name, (fit, result) in runs.items():
        if result.success:
            assert fit.is_solved_by(result.x) or fit.has_minimum_at(result.x), name


def test_the_derivatives_are_never_blamed(runs):
    for name, (_, result) in runs.items():
        assert "check the" not in result.message, name


def test_a_plateau_would_not_pass_for_a_minimum(regressions):
    assert not regressions["Rat43"].has_minimum_at(np.array([423.2953333, 10.3, 47.5, -16.5]))


@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs"])
def test_least_squares_gets_at_least_52_right_and_succeeds_only_at_a_minimum(regressions, jac):
    wrong = []
    for name, fit in regressions.items():
        for start in fit.starts:
            with np.errstate(all="ignore"):
                result = hvopt.least_squares(fit.residuals, start, jac)
            if not fit.is_solved_by(result.x):
                assert not result.success or fit.has_minimum_at(result.x), name
            wrong += [] if result.success and fit.is_solved_by(result.x) else [name]
    assert len(wrong) <= 2, wrong
