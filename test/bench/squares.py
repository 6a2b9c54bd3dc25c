"""least_squares beside SciPy's: NIST's regressions, a bundle adjustment, and other kinds of fit.

Both run at their defaults. Times are medians of runs that take turns.
"""

import argparse
import statistics
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from bench.python import race
from bench.tools import nist
from bench.tools.bundle import Bundle
from bench.tools.residuals import (
    brown_dennis,
    broyden,
    broyden_jacobian,
    freudenstein_roth,
    jennrich_sampson,
)
from bench.tools.runner import import_package, names, note
from bench.tools.tables import against, print_table

Array = nist.Array
Solvers = dict[str, Callable[..., Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--parts", type=names, default=",".join(PARTS), help="default: %(default)s")
    add("--nist", type=Path, metavar="FOLDER", help="with NIST's files, such as Misra1a.dat")
    add("--rounds", type=int, default=3, help="default: %(default)s")


def counted(solver: Callable[..., Any], fun: Callable[..., Any], start: Array, **given: Any) -> Any:
    """The result, with every call of `fun` in `calls`."""
    calls: list[None] = []

    def watched(x: Array) -> Any:
        calls.append(None)
        return fun(x)

    result = solver(watched, start, **given)
    result.calls = len(calls)
    return result


def compare_on_nist(solvers: Solvers, arguments: argparse.Namespace) -> None:
    if not arguments.nist:
        note("NIST's regressions are left out; give --nist FOLDER")
        return
    fits = [nist.Regression(arguments.nist, name) for name in nist.MODELS]
    runs = [(fit, start) for fit in fits for start in fit.starts]

    def solve_all(solver: Callable[..., Any]) -> list[Any]:
        return [counted(solver, fit.residuals, start) for fit, start in runs]

    times = race({name: partial(solve_all, one) for name, one in solvers.items()}, arguments.rounds)
    rows = []
    for name, solver in solvers.items():
        results = solve_all(solver)
        wrong = [r for (fit, _), r in zip(runs, results, strict=True) if not fit.is_solved_by(r.x)]
        calls = statistics.geometric_mean(result.calls for result in results)
        claims = sum(result.success for result in wrong)
        rows.append(
            [name, str(len(runs) - len(wrong)), str(claims), f"{calls:.0f}", f"{times[name]:.3f}"]
        )
    header = ["NIST", f"Right, of {len(runs)}", "Wrong, with success", "Mean calls", "Seconds"]
    print_table(header, rows)


def compare_on_bundle(solvers: Solvers, arguments: argparse.Namespace) -> None:
    bundle = Bundle()
    solvers = solvers | {"SciPy, x_scale='jac'": partial(solvers["SciPy"], x_scale="jac")}
    rows = []
    for word, value in [("jac", bundle.jacobian), ("jac_sparsity", bundle.pattern)]:
        works: dict[str, Callable[[], Any]] = {
            name: partial(counted, solver, bundle.residuals, bundle.start, **{word: value})
            for name, solver in solvers.items()
        }
        results = {name: work() for name, work in works.items()}
        times = race(works, arguments.rounds)
        for name, result in results.items():
            ratio = times["hvopt"] / times[name]
            share = against(ratio, 0.5) if name == "SciPy" else f"{ratio:.2f}"
            figures = [f"{result.cost:.4f}", str(result.calls), str(result.njev)]
            rows.append([f"`{word}`", name, *figures, f"{times[name]:.3f}", share])
    header = ["Given", "Solver", "Cost", "Calls", "Jacobians", "Seconds", "hvopt's time over it"]
    print_table(header, rows)


def kinds() -> Iterator[tuple[str, Callable[..., Any], Any, dict[str, Any]]]:
    random = np.random.default_rng(0)
    t = np.linspace(0, 5, 50)
    y = random.normal(2.5 * np.exp(-1.3 * t) + 0.5, 0.05)
    yield "a decay, 50 points", lambda x: x[0] * np.exp(-x[1] * t) + x[2] - y, np.ones(3), {}
    yield "Brown and Dennis", brown_dennis, [25, 5, -5, -1], {}
    yield "Jennrich and Sampson", jennrich_sampson, [0.3, 0.4], {}
    yield "Freudenstein and Roth", freudenstein_roth, [0.5, -2], {}
    wide, low = random.normal(size=(20, 50)), random.normal(size=(100, 8))
    low = low @ random.normal(size=(8, 20))
    yield "20 equations in 50 unknowns", lambda x: wide @ (x + x**3) - 1, np.zeros(50), {}
    yield "rank 8 of 20", lambda x: low @ x - 1, np.zeros(20), {}
    tall = random.normal(size=(2000, 300))
    given = {"jac": lambda x: tall, "bounds": (0, np.inf)}
    yield "non-negative, 2,000 by 300", lambda x: tall @ x - 1, np.ones(300), given
    start = -np.ones(100_000)
    yield "Broyden's system, sparse", broyden, start, {"jac": broyden_jacobian}
    given = {"jac": lambda x: aslinearoperator(broyden_jacobian(x))}
    yield "the same, as an operator", broyden, start, given
    given = {"jac": lambda x: sparse.vstack([broyden_jacobian(x), np.ones((1, len(x)))], "csr")}
    yield "the same, with a full row", lambda x: np.r_[broyden(x), (x + 0.7).sum()], start, given
    bundle = Bundle(10, 300)
    bundle.seen[::20] += random.normal(0, 30, bundle.seen[::20].shape)
    given = {"jac": bundle.jacobian, "loss": "huber", "max_nfev": 200}
    yield "a small bundle with outliers, Huber", bundle.residuals, bundle.start, given


def compare_on_kinds(solvers: Solvers, arguments: argparse.Namespace) -> None:
    rows = []
    for kind, fun, start, given in kinds():
        works: dict[str, Callable[[], Any]] = {
            name: partial(counted, solver, fun, start, **given) for name, solver in solvers.items()
        }
        ours, theirs = (work() for work in works.values())
        times = race(works, arguments.rounds)
        rows.append(
            [
                *(kind, f"{len(start):,}", f"{ours.cost:.7g}", f"{theirs.cost:.7g}"),
                *(f"{ours.calls} / {theirs.calls}", f"{ours.njev} / {theirs.njev}"),
                " / ".join(f"{1e3 * seconds:.1f}" for seconds in times.values()),
            ]
        )
    print_table(["Problem", "n", "Cost", "SciPy's", "Calls", "Jacobians", "Time (ms)"], rows)


PARTS = {"nist": compare_on_nist, "bundle": compare_on_bundle, "kinds": compare_on_kinds}


def run(arguments: argparse.Namespace) -> None:
    if not set(arguments.parts) <= PARTS.keys() or arguments.rounds < 1:
        sys.exit(f"give --parts from {','.join(PARTS)}, and --rounds of at least 1")
    if arguments.nist and not (arguments.nist / "Misra1a.dat").exists():
        sys.exit(f"{arguments.nist} lacks Misra1a.dat; give the folder of NIST's files")
    solvers = {"hvopt": import_package().least_squares, "SciPy": scipy.optimize.least_squares}
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        PARTS[part](solvers, arguments)
