"""allen-cahn starts at exactly a saddle, which hvopt solve must leave."""

import json

import numpy as np
import pytest

METHODS = ["auto", "hsodm", "hsodm-adaptive", "an2ce", "an2cer", "an2cku", "an2ckyu", "newton-cg"]
METHODS += ["arc", "trust-region"]


def least_energy(side):
    """By gradient descent from u = 1, each step of which inverts the Laplacian by sines."""
    weight, k = 50 / (side + 1) ** 2, np.arange(1, side + 1)
    sines = np.sqrt(2 / (side + 1)) * np.sin(np.pi * np.outer(k, k) / (side + 1))
    stiffness = 2 - 2 * np.cos(np.pi * k / (side + 1))
    shifted = stiffness[:, None] + stiffness + 8 * weight
    u = np.ones((side, side))
    for _ in range(60):
        u = sines @ (sines @ (weight * (12 * u - 4 * u**3)) @ sines / shifted) @ sines
    slopes = (np.diff(np.pad(u, 1), axis=axis) for axis in (0, 1))
    return sum((slope**2).sum() for slope in slopes) / 2 + weight * ((u**2 - 1) ** 2).sum()


def test_the_default_solve_ends_at_the_least_energy(hvopt):
    result = json.loads(hvopt("solve", "allen-cahn", "--json").stdout)
    assert result["f"] == pytest.approx(least_energy(100), rel=1e-8)
    assert result["f"] == pytest.approx(22.525, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flags", [[], ["--products-only"]])
def test_so_does_each_method(hvopt, method, flags):
    done = hvopt("solve", "allen-cahn:400", "--method", method, *flags, "--json")
    assert json.loads(done.stdout)["f"] == pytest.approx(least_energy(20), rel=1e-8)
