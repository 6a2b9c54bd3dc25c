"""The Python package beside scikit-learn and SciPy: fit, load_libsvm and minimize.

Times are medians of runs that take turns. Every gradient norm is computed here, at the answer.
"""

import argparse
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression

from bench.tools import sets
from bench.tools.functions import Function, all_functions
from bench.tools.measuring import Record, alternate
from bench.tools.runner import GTOL, MAX_ITERATIONS, import_package, names, note
from bench.tools.tables import print_table

GOAL = 1e-8
PATIENCE = 2  # seconds
SOLVERS: dict[str, dict[str, object]] = {
    "liblinear, dual": {"solver": "liblinear", "dual": True},
    **{name: {"solver": name} for name in ["liblinear", "newton-cg", "lbfgs", "sag", "saga"]},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sets.add_data_argument(parser)
    add = parser.add_argument
    add("--parts", type=names, default=",".join(PARTS), help="default: %(default)s")
    add("--set", default="imdb-unigram", help="a generated set stands in if it is absent")
    add("--rounds", type=int, default=3, help="default: %(default)s")


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    return alternate({name: partial(seconds, work) for name, work in works.items()}, rounds)


def find_set(arguments: argparse.Namespace) -> Path:
    return sets.find_or_generate(arguments.set, arguments.data)


def gradient_norm(data: sets.Data, fitted: Any) -> float:
    return data.gradient_norm(1 / len(data.labels), fitted.coef_[0])


def loosest_tolerance(data: sets.Data, make: Callable[..., Any]) -> float:
    """The power of ten that first meets the goal, gains nothing more, or takes too long."""
    exponent, norm = 0, math.inf
    while norm > GOAL and exponent < 15:
        # Far from the goal, skip half of the decades that are left.
        exponent += max(1, int(math.log10(min(norm / GOAL, 1e6)) / 2))
        estimator = make(tol=10.0**-exponent)
        taken = seconds(partial(estimator.fit, data.matrix, data.labels))
        previous, norm = norm, gradient_norm(data, estimator)
        if taken > PATIENCE or (norm == previous and estimator.tol <= GOAL):
            break
    return 10.0**-exponent


def compare_fits(hvopt: Any, arguments: argparse.Namespace) -> None:
    data, found = sets.load_binary(find_set(arguments)), Record("python")
    estimators = {"hvopt": hvopt.LogisticRegression(fit_intercept=False, tol=GOAL)}
    for name, choice in SOLVERS.items():
        common = {"fit_intercept": False, "max_iter": 10_000, "random_state": 0}
        make, key = partial(LogisticRegression, **common, **choice), f"{data.path.name} {name}"
        if key not in found:
            note(f"finding the tolerance for {name}")
            found[key] = loosest_tolerance(data, make)
        estimators[name] = make(tol=found[key])
    fits = {name: partial(one.fit, data.matrix, data.labels) for name, one in estimators.items()}
    times = race(dict(fits), arguments.rounds)
    norms = {name: gradient_norm(data, fitted) for name, fitted in estimators.items()}
    rows = [
        [
            name,
            f"{estimator.tol:.0e}",
            f"{norms[name]:.1e}" + (" (missed)" if norms[name] > GOAL else ""),
            f"{times[name]:.3f}",
            f"{times[name] / times['hvopt']:.1f}",
        ]
        for name, estimator in estimators.items()
    ]
    print_table([f"fit on {data.path.name}", "tol", "Gradient norm", "Time (s)", "Ratio"], rows)


def compare_readers(hvopt: Any, arguments: argparse.Namespace) -> None:
    path, read = find_set(arguments), {}
    readers = {"load_libsvm": hvopt.load_libsvm, "load_svmlight_file": load_svmlight_file}

    def keep(name: str) -> None:
        read[name] = readers[name](path)

    times = race({name: partial(keep, name) for name in readers}, arguments.rounds)
    (ours, our_labels), (theirs, their_labels) = read.values()
    if (ours != theirs).nnz or not np.array_equal(our_labels, their_labels):
        sys.exit(f"the readers disagree on {path}")
    rows = [[name, f"{t:.3f}", f"{t / times['load_libsvm']:.1f}"] for name, t in times.items()]
    print_table([f"Reading {path.name}", "Time (s)", "Ratio"], rows)


def check_derivatives(function: Function, step: float = 1e-5) -> None:
    x = function.start
    v = np.random.default_rng(0).normal(size=len(x))
    pairs = (function.fun, function.jac(x) @ v), (function.jac, function.hessp(x, v))
    for whole, derivative in pairs:
        difference = (whole(x + step * v) - whole(x - step * v)) / (2 * step)
        if np.linalg.norm(difference - derivative) > 1e-4 * np.linalg.norm(derivative):
            sys.exit(f"a derivative of {function.name} is wrong")


def compare_minimizers(hvopt: Any, arguments: argparse.Namespace) -> None:
    minimizers = hvopt.minimize, partial(scipy.optimize.minimize, method="trust-krylov")
    rows, ratios = [], []
    for function in all_functions():
        check_derivatives(function)
        given = {"jac": function.jac, "hessp": function.hessp, "tol": GTOL}
        given["options"] = {"maxiter": MAX_ITERATIONS}
        works = [partial(one, function.fun, function.start, **given) for one in minimizers]
        results = [work() for work in works]
        solved = [np.linalg.norm(function.jac(result.x)) <= GTOL for result in results]
        times = race({"ours": works[0], "theirs": works[1]}, arguments.rounds)
        ratio = times["ours"] / times["theirs"]
        ratios += [ratio] if all(solved) else []
        cells = zip(times.values(), solved, strict=True)
        rows.append(
            [
                *(function.name, f"{len(function.start):,}"),
                *(f"{result.nfev + result.njev + result.nhev:,}" for result in results),
                *(f"{1e3 * t:.2f}" + ("" if ok else " (missed)") for t, ok in cells),
                f"{ratio:.2f}" if all(solved) else "",
            ]
        )
    mean = statistics.geometric_mean(ratios)
    rows.append([f"Geometric mean of {len(ratios)}", *[""] * 5, f"{mean:.2f}"])
    header = ["minimize", "n", "Calls", "SciPy's calls", "Time (ms)", "SciPy's (ms)", "Ratio"]
    print_table(header, rows)


PARTS = {"fit": compare_fits, "read": compare_readers, "minimize": compare_minimizers}


def run(arguments: argparse.Namespace) -> None:
    if not set(arguments.parts) <= PARTS.keys() or arguments.rounds < 1:
        sys.exit(f"give --parts from {','.join(PARTS)}, and --rounds of at least 1")
    hvopt = import_package()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        PARTS[part](hvopt, arguments)
