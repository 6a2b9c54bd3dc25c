"""Test functions as a user would write them in NumPy, each with its gradient and products."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess_prod
from scipy.special import expit

N = 1000
CHAIN = slice(None, -1), slice(1, None)
COUPLES = slice(0, None, 2), slice(1, None, 2)
FIRST = slice(None), slice(0, 1)
LAST = slice(None, -1), slice(-1, None)

Formula = Callable[..., Any]


@dataclass(frozen=True)
class Function:
    name: str
    start: Any
    fun: Formula
    jac: Formula
    hessp: Formula


def sum_of_pairs(
    name: str, start: Any, places: tuple[slice, slice], term: Formula, slope: Formula, bend: Formula
) -> Function:
    """The sum of term(a, b). `slope` gives its derivatives, and `bend` those in aa, ab and bb."""
    first, second = places

    def scatter(to_first: Any, to_second: Any) -> Any:
        out = np.zeros(len(start))
        out[first] = to_first
        out[second] += to_second.sum() if places in (FIRST, LAST) else to_second
        return out

    def hessp(x: Any, v: Any) -> Any:
        aa, ab, bb = bend(x[first], x[second])
        return scatter(aa * v[first] + ab * v[second], ab * v[first] + bb * v[second])

    return Function(
        name,
        start,
        lambda x: term(x[first], x[second]).sum(),
        lambda x: scatter(*slope(x[first], x[second])),
        hessp,
    )


def valley(name: str, start: Any, places: tuple[slice, slice], depth: float) -> Function:
    return sum_of_pairs(
        name,
        start,
        places,
        lambda a, b: depth * (a * a - b) ** 2 + (a - 1) ** 2,
        lambda a, b: (4 * depth * a * (a * a - b) + 2 * (a - 1), 2 * depth * (b - a * a)),
        lambda a, b: (depth * (12 * a * a - 4 * b) + 2, -4 * depth * a, 2 * depth),
    )


def quartic(name: str, start: Any, places: tuple[slice, slice]) -> Function:
    return sum_of_pairs(
        name,
        start,
        places,
        lambda a, b: (a * a + b * b) ** 2 - 4 * a + 3,
        lambda a, b: (4 * a * (a * a + b * b) - 4, 4 * b * (a * a + b * b)),
        lambda a, b: (12 * a * a + 4 * b * b, 8 * a * b, 4 * a * a + 12 * b * b),
    )


def cosine() -> Function:
    def slope(a: Any, b: Any) -> Any:
        sin = np.sin(a * a - b / 2)
        return -2 * a * sin, sin / 2

    def bend(a: Any, b: Any) -> Any:
        sin, cos = np.sin(a * a - b / 2), np.cos(a * a - b / 2)
        return -2 * sin - 4 * a * a * cos, a * cos, -cos / 4

    return sum_of_pairs(
        "COSINE", np.ones(N), CHAIN, lambda a, b: np.cos(a * a - b / 2), slope, bend
    )


def quadratic_plus(
    name: str, start: Any, matrix: Any, term: Formula, slope: Formula, bend: Formula
) -> Function:
    """x' A x / 2 + sum term(x_i)."""
    return Function(
        name,
        start,
        lambda x: x @ (matrix @ x) / 2 + term(x).sum(),
        lambda x: matrix @ x + slope(x),
        lambda x, v: matrix @ v + bend(x) * v,
    )


def loss_of_rows(
    name: str, start: Any, rows: Any, loss: Formula, slope: Formula, bend: Formula
) -> Function:
    """sum loss((A x)_i) + |x|^2 / 2."""
    return Function(
        name,
        start,
        lambda x: loss(rows @ x).sum() + x @ x / 2,
        lambda x: slope(rows @ x) @ rows + x,
        lambda x, v: (bend(rows @ x) * (rows @ v)) @ rows + v,
    )


def low_rank(random: np.random.Generator, order: int = 100, rank: int = 5) -> Function:
    """|U U' - M|^2 / 4."""
    factor = random.normal(size=(order, rank)) / np.arange(1, rank + 1)
    target = factor @ factor.T

    def miss(x: Any) -> Any:
        return x.reshape(order, rank) @ x.reshape(order, rank).T - target

    def hessp(x: Any, v: Any) -> Any:
        u, v = x.reshape(order, rank), v.reshape(order, rank)
        return (miss(x) @ v + u @ (v.T @ u) + v @ (u.T @ u)).ravel()

    return Function(
        "low rank",
        random.normal(size=order * rank),
        lambda x: np.sum(miss(x) ** 2) / 4,
        lambda x: (miss(x) @ x.reshape(order, rank)).ravel(),
        hessp,
    )


def on_grids(random: np.random.Generator, side: int = 100) -> Iterator[Function]:
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    grid, load = sparse.kronsum(line, line, format="csr"), 50 / side**2
    source = (lambda x: load * np.exp(x),) * 3
    yield quadratic_plus("Liouville", np.zeros(side**2), grid, *source)
    well = lambda x: (x * x - 1) ** 2 / 4, lambda x: x * (x * x - 1), lambda x: 3 * x * x - 1
    yield quadratic_plus("double well", random.normal(0.3, 0.5, side**2), grid, *well)


def on_rows(random: np.random.Generator, width: int = 200) -> Iterator[Function]:
    rows = random.normal(size=(10 * width, width))
    truth = rows @ random.normal(size=width) / width**0.5
    signed = rows * np.sign(truth + random.normal(size=len(rows)) / 4)[:, None]
    logistic = lambda z: np.logaddexp(0, -z), lambda z: -expit(-z), lambda z: expit(z) * expit(-z)
    yield loss_of_rows(
        "logistic", np.zeros(width), signed / np.arange(1, width + 1) ** 0.5, *logistic
    )
    seen = truth**2
    phase = (
        lambda z: (z * z - seen) ** 2 / 4,
        lambda z: z * (z * z - seen),
        lambda z: 3 * z * z - seen,
    )
    yield loss_of_rows("phase retrieval", random.normal(size=width) / width**0.5, rows, *phase)


def all_functions() -> Iterator[Function]:
    random = np.random.default_rng(0)
    for n in (2, 100):
        yield Function("SciPy's rosen", np.resize([-1.2, 1], n), rosen, rosen_der, rosen_hess_prod)
    yield valley("SROSENBR", np.resize([-1.2, 1], N), COUPLES, 100)
    yield valley("LIARWHD", np.full(N, 4.0), FIRST, 4)
    yield quartic("ENGVAL1", np.full(N, 2.0), CHAIN)
    yield quartic("ARWHEAD", np.ones(N), LAST)
    yield cosine()
    index = np.arange(1.0, N + 1)
    powers = lambda x: (x - index) ** 4, lambda x: 4 * (x - index) ** 3
    yield Function(
        "DQRTIC",
        np.full(N, 2.0),
        lambda x: powers[0](x).sum(),
        powers[1],
        lambda x, v: 12 * (x - index) ** 2 * v,
    )
    differences = sparse.diags([[1.0, *[2.0] * (N - 1)], [-1.0] * (N - 1)], [0, -1])
    matrix = (2 * differences.T @ sparse.diags(index) @ differences).tocsr()
    pull = np.where(index == 1, -2.0, 0)
    yield quadratic_plus(
        "TRIDIA", np.ones(N), matrix, lambda x: pull * x, lambda x: pull, lambda x: 0
    )
    yield from on_grids(random)
    yield from on_rows(random)
    yield low_rank(random)
