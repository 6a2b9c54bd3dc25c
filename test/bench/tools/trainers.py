"""hvopt and its peers on one training problem, each held to the same gradient norm."""

import ctypes
import ctypes.util
import importlib
import json
import math
import multiprocessing
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from bench.tools.measuring import Record, watch
from bench.tools.runner import BUILD, RESULTS, note
from bench.tools.sets import Array, Data

GOAL = 1e-8
THREADS = 2

# A peer is stopped at this multiple of the best time so far, and raced if it ended within the next.
HOPELESS = 1.3
RACED = 2.2
NO_CAP = 1e4


@dataclass(frozen=True)
class Case:
    data: Data
    l2: float
    loss: str = "logistic"

    @property
    def c(self) -> float:
        return 1 / (self.l2 * len(self.data.labels))


def read_weights(case: Case, path: Path) -> Array:
    """From a model file, for the label +1 or for the classes in rising order."""
    head, _, body = path.read_text().partition("\nw\n")
    labels = np.array(head.partition("\nlabel ")[2].partition("\n")[0].split(), dtype=float)
    weights = np.array(body.partition("hvopt_format")[0].split(), dtype=float)
    if case.loss != "logistic":
        return weights.reshape(-1, len(labels))[:, np.argsort(labels)]
    return weights * float(labels[0])


def train(case: Case, threads: int, check: bool = False, build: Path = BUILD) -> dict[str, Any]:
    """What `hvopt train` reports. With `check`, the gradient at its model is computed here."""
    model = [RESULTS / "model.txt"] if check else []
    flags = f"--loss {case.loss} --l2 {case.l2!r} --gtol {GOAL} --threads {threads} --json -q"
    usage = watch(build / "hvopt", "train", *flags.split(), case.data.path, *model)
    if (
        check
        and not case.data.gradient_norm(case.l2, read_weights(case, model[0]), case.loss) <= GOAL
    ):
        raise SystemExit(f"hvopt's model of {case.data.path} misses the gradient norm {GOAL}")
    return {**json.loads(usage.output), "megabytes": usage.megabytes}


def installed(package: str) -> Path:
    """A folder with LIBLINEAR 2.50, compiled for this processor. Its two packages clash."""
    folder = RESULTS / package
    if not folder.exists():
        note(f"installing {package} into {folder}")
        flags = dict.fromkeys(["CFLAGS", "CXXFLAGS"], "-O3 -march=native")
        command = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-cache-dir"]
        command += [f"--no-binary={package}", f"--target={folder}", f"{package}==2.50.0"]
        subprocess.run(command, env=os.environ | flags, stdout=sys.stderr, check=True)
    return folder


# A peer prepares, untimed, and returns the solve; that returns a way to get the weights.
Solve = Callable[[], Callable[[], Array]]


def liblinear_problem(package: str, case: Case) -> tuple[Any, Any]:
    sys.path.insert(0, str(installed(package)))
    module = importlib.import_module("liblinear.liblinear")
    return module, module.problem(case.data.labels, case.data.matrix)


def liblinear_weights(case: Case, library: Any, model: Any) -> Array:
    library.get_decfun_coef.restype = ctypes.c_double
    library.get_labels(model, labels := (ctypes.c_int * 2)())
    columns = range(1, case.data.matrix.shape[1] + 1)
    return np.array([library.get_decfun_coef(model, j, 0) for j in columns]) * float(labels[0])


def liblinear_2_50(package: str, flags: str, case: Case, tolerance: float) -> Solve:
    module, problem = liblinear_problem(package, case)
    library = module.liblinear
    parameter = module.parameter(f"{flags} -c {case.c!r} -e {tolerance!r} -q")
    library.set_print_string_function(parameter.print_func)
    return lambda: partial(liblinear_weights, case, library, library.train(problem, parameter))


class Parameter230(ctypes.Structure):
    """`struct parameter` of Debian's linear.h. The members that stay zero are just room."""

    _fields_ = (
        ("solver_type", ctypes.c_int),
        ("eps", ctypes.c_double),
        ("C", ctypes.c_double),
        ("rest", ctypes.c_double * 16),
    )


def liblinear_2_30(case: Case, tolerance: float) -> Solve:
    module, problem = liblinear_problem("liblinear-official", case)
    library = ctypes.CDLL(ctypes.util.find_library("linear"))
    library.train.restype = ctypes.POINTER(ctypes.c_char)
    library.set_print_string_function(module.ctypes_print_null)
    arguments = ctypes.byref(problem), ctypes.byref(Parameter230(0, tolerance, case.c))
    return lambda: partial(liblinear_weights, case, library, library.train(*arguments))


def scikit_learn(solver: str, case: Case, tolerance: float) -> Solve:
    warnings.simplefilter("ignore")
    threadpool_limits(THREADS)
    matrix = case.data.matrix
    if matrix.nnz > math.prod(matrix.shape) / 4:
        matrix = matrix.toarray()
    estimator = LogisticRegression(
        C=case.c, fit_intercept=False, solver=solver, tol=tolerance, max_iter=100_000
    )

    def weights(fitted: Any) -> Array:
        return np.asarray(fitted.coef_.T.squeeze())

    return lambda: partial(weights, estimator.fit(matrix, case.data.labels))


PRIMAL = "2.50 primal"
PEERS: dict[str, Callable[[Case, float], Solve]] = {
    "2.50 multi-core": partial(liblinear_2_50, "liblinear-multicore", f"-s 0 -m {THREADS}"),
    "2.50 dual": partial(liblinear_2_50, "liblinear-official", "-s 7"),
    PRIMAL: partial(liblinear_2_50, "liblinear-official", "-s 0"),
    "2.30 primal": liblinear_2_30,
    **{solver: partial(scikit_learn, solver) for solver in ["newton-cholesky", "lbfgs"]},
}

FIRST_TOLERANCE = {
    "2.50 dual": 1e-3,
    "newton-cholesky": 100 * GOAL,
    "lbfgs": GOAL,  # it tests the gradient's largest entry
}


def serve(peer: str, case: Case, tolerance: float, pipe: Connection) -> None:
    solve = PEERS[peer](case, tolerance)
    pipe.send("ready")
    started = time.perf_counter()
    weights = solve()
    pipe.send(time.perf_counter() - started)
    pipe.send(case.data.gradient_norm(case.l2, weights()))


def run_peer(peer: str, case: Case, tolerance: float, cap: float = NO_CAP) -> tuple[float, float]:
    """Seconds and gradient norm, from a process of its own; both infinite past the cap."""
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(
        target=serve, args=(peer, case, tolerance, theirs)
    )
    child.start()
    theirs.close()
    try:
        ours.recv()
        return (ours.recv(), ours.recv()) if ours.poll(cap) else (math.inf, math.inf)
    finally:
        child.kill()
        child.join()


def primal_tolerance(case: Case) -> float:
    """The -e at which LIBLINEAR's primal test is exactly our goal."""
    labels = case.data.labels
    first = case.data.gradient_norm(case.l2, np.zeros(case.data.matrix.shape[1]))
    return GOAL / first / min(float(np.mean(labels > 0)), float(np.mean(labels < 0)))


def loosest(peer: str, case: Case, cap: float) -> tuple[float, float]:
    """Seconds and tolerance: tightened from one that is too loose, by what each run missed."""
    exact = "primal" in peer or "multi-core" in peer
    tolerance = primal_tolerance(case) if exact else FIRST_TOLERANCE[peer]
    best = math.inf
    while True:
        seconds, norm = run_peer(peer, case, tolerance, cap)
        if norm <= GOAL:
            return seconds, tolerance
        if math.isinf(seconds) or (norm >= best and tolerance < 1e-4 * GOAL):
            return math.inf, tolerance
        tolerance *= 0.1 if norm >= best else min(0.7, max(GOAL / norm, 0.01))
        best = min(best, norm)


def calibrated(peer: str, case: Case, cap: float = NO_CAP) -> tuple[float, float]:
    """What `loosest` gives, found once."""
    for package in ("liblinear-official", "liblinear-multicore"):
        installed(package)
    record = Record("tolerances")
    key = f"{case.data.path.name} {case.l2:.3g} {peer}"
    if key not in record:
        record[key] = loosest(peer, case, cap)
        note(f"{key}: {record[key][0]:.3g} s at the tolerance {record[key][1]:.3g}")
    return record[key][0], record[key][1]


def contenders(case: Case, peers: list[str]) -> dict[str, float]:
    """The peers that may be the fastest, with their tolerances."""
    found, fastest = {}, math.inf
    for peer in peers:
        found[peer] = calibrated(peer, case, min(HOPELESS * fastest, NO_CAP))
        fastest = min(fastest, found[peer][0])
    return {peer: found[peer][1] for peer in peers if found[peer][0] <= RACED * fastest}


def peer_seconds(peer: str, case: Case, tolerance: float) -> float:
    seconds, norm = run_peer(peer, case, tolerance)
    if not norm <= 1.1 * GOAL:
        raise SystemExit(f"{peer} stopped at {norm:.3g}; remove {RESULTS / 'tolerances.json'}")
    return seconds
