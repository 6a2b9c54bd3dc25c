"""Residuals from the collection of Moré, Garbow and Hillstrom."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]


def broyden(x: Array) -> Any:
    return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1


def broyden_jacobian(x: Array) -> Any:
    return sparse.diags([-1.0, 3 - 4 * x, -2.0], [-1, 0, 1], (len(x), len(x)), "csr")


def brown_dennis(x: Array) -> Any:
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def jennrich_sampson(x: Array) -> Any:
    k = np.arange(1, 11)
    return 2 + 2 * k - np.exp(k * x[0]) - np.exp(k * x[1])


def freudenstein_roth(x: Array) -> Any:
    a, b = x[:-1], x[1:]
    return np.r_[a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b]
