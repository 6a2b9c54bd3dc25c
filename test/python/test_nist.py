"""minimize at its defaults, on the nonlinear regressions that NIST has certified."""

import os
import re
from pathlib import Path

import hvopt
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("HVOPT_SHARED", ROOT.parent / "shared")) / "nist"


def rational(b, x):
    top = len(b) // 2 + 1
    return polyval(x, b[:top]) / (1 + x * polyval(x, b[top:]))


def peaks(b, x):
    bells = (b[k] * np.exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))
    return b[0] * np.exp(-b[1] * x) + sum(bells)


def cycles(b, x):
    waves = ((2 * np.pi * x / period, k) for period, k in ((12, 1), (b[3], 4), (b[6], 7)))
    return b[0] + sum(b[k] * np.cos(angle) + b[k + 1] * np.sin(angle) for angle, k in waves)


FAMILIES = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss1 Gauss2 Gauss3": peaks,
    "Hahn1 Kirby2 Thurber": rational,
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: b[::2] @ np.exp(-np.outer(b[1::2], x)),
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1:3] @ np.exp(-np.outer(b[3:], x)),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * x)),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * np.exp(-b[2] * heat),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] * (1 + np.exp(b[1] - b[2] * x)) ** (-1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
}
MODELS = {name: model for names, model in FAMILIES.items() for name in names.split()}


class Regression:
    def __init__(self, name):
        text = (FOLDER / f"{name}.dat").read_text()
        table = np.loadtxt(re.findall(r"^ *b\d+ *=(.*)", text, re.MULTILINE))
        *self.starts, self.certified, _ = table.T
        self.least = float(re.search(r"Residual Sum of Squares: *(\S+)", text)[1])
        y, *self.inputs = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
        self.y = np.log(y) if name == "Nelson" else y
        self.model = MODELS[name]

    def value(self, b):
        residual = self.model(b, *self.inputs) - self.y
        return residual @ residual

    def gradient(self, b):
        """By complex steps, which are exact to rounding."""
        slopes = [self.model(b + step, *self.inputs).imag for step in 1e-100j * np.eye(len(b))]
        return 2e100 * (slopes @ (self.model(b, *self.inputs) - self.y))

    def is_solved_by(self, b):
        """Terms that swap places give other parameters, and the same sum."""
        as_low = self.value(b) <= (1 + 1e-8) * self.value(self.certified)
        return as_low or np.allclose(b, self.certified, rtol=1e-4, atol=0)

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
    return {name: Regression(name) for name in MODELS}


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
