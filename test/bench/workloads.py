"""Problems of the kinds that users bring, beside SciPy and PETSc TAO; and a run of nearby problems.

A solve ends at the first gradient whose norm is 1e-6 of that at the start. Calls are evaluations
plus products, and a failure counts as 20,000. Times are of the CPU, on one thread. Ratios are to
the better of L-BFGS-B and trust-ncg on each seed, and all means are geometric.

With --bounds the workloads get a box, the gradient is the projected one, and the peer is L-BFGS-B.
"""

import argparse
import atexit
import contextlib
import ctypes
import os
import runpy
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

from bench.tools import runner
from bench.tools.tables import against, print_table

REDUCTION = 1e-6
MOST_CALLS = 20_000
SCIPY = ["L-BFGS-B", "trust-ncg"]
NO_PRODUCT = ", no product"
LMVM = "test/bench/liblmvm.so"

# The targets.
MEAN_CALLS, MEAN_CALLS_WITHOUT_PRODUCT, WORST_CALLS, MEAN_TIME = 0.65, 0.72, 1.2, 0.65
STEPPING_CALLS = 300
BOUNDED_MEAN_CALLS, BOUNDED_WORST_CALLS = 0.8, 1.3

# A box on the images, non-negative factors, and limits on weights, phases and strengths.
BOXES = {
    "denoise": (0, 1),
    "deblur": (0, 1),
    "completion": (0, np.inf),
    "network": (-0.3, 0.3),
    "phases": (-0.5, 0.9),
    "ranking": (-1, 1),
}


class Finished(Exception):
    """The goal is reached, or the calls are spent."""


class Counted:
    """A workload whose functions count their calls and end the solve, alike for every solver."""

    def __init__(self, workload: Any, seed: int, bounded: bool) -> None:
        self.start, self.evaluate, self.product = workload(np.random.default_rng(seed))
        self.bounds = scipy.optimize.Bounds(*BOXES[workload.__name__]) if bounded else None
        if self.bounds:
            self.start = np.clip(self.start, self.bounds.lb, self.bounds.ub)
        self.goal = REDUCTION * self.stationarity(self.start, self.evaluate(self.start)[1])
        self.calls = 0
        self.reached = False

    def stationarity(self, x: Any, g: Any) -> float:
        step = np.clip(g, x - self.bounds.ub, x - self.bounds.lb) if self.bounds else g
        return float(np.linalg.norm(step))

    def count(self) -> None:
        if self.calls == MOST_CALLS:
            raise Finished
        self.calls += 1

    def fun(self, x: Any) -> tuple[float, Any]:
        self.count()
        f, g = self.evaluate(x)
        if self.stationarity(x, g) <= self.goal:
            self.reached = True
            raise Finished
        return f, g

    def hessp(self, x: Any, v: Any) -> Any:
        self.count()
        return self.product(x, v)


Solver = Callable[[Counted], object]


@dataclass(frozen=True)
class Cost:
    calls: float
    seconds: float
    solved: bool


Seeds = list[dict[str, Cost]]  # for each seed, by solver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    shared = Path(os.environ.get("HVOPT_SHARED", runner.ROOT.parent / "shared"))
    add(
        "folder",
        nargs="?",
        type=Path,
        default=shared / "workloads",
        help="with workloads.py and stepping.py; default: $HVOPT_SHARED/workloads",
    )
    add("--methods", type=runner.names, default="auto", metavar="A,B:NAME=VALUE:NAME=VALUE")
    add("--only", type=runner.names, metavar="A,B", help="workloads to take, or stepping")
    add("--seeds", type=runner.integers, default="0,1,2", metavar="K,K", help="default: 0,1,2")
    add("--bounds", action="store_true", help="add bounds, to the workloads that can have them")
    add("--no-tao", action="store_true", help="leave TAO out")


def by_hvopt(hvopt: Any, solver: str, with_product: bool, problem: Counted) -> None:
    method, options = runner.method_and_options(solver)
    given = {"jac": True, "hessp": problem.hessp if with_product else None, "tol": problem.goal}
    given["bounds"] = problem.bounds
    hvopt.minimize(problem.fun, problem.start, method=method, options=options, **given)


def by_lbfgsb(problem: Counted) -> None:
    options = {"gtol": 0, "ftol": 0, "maxiter": MOST_CALLS, "maxfun": MOST_CALLS}
    scipy.optimize.minimize(
        problem.fun,
        problem.start,
        method="L-BFGS-B",
        jac=True,
        bounds=problem.bounds,
        options=options,
    )


def by_trust_ncg(problem: Counted) -> None:
    given = {"jac": True, "hessp": problem.hessp, "options": {"gtol": 0, "maxiter": MOST_CALLS}}
    scipy.optimize.minimize(problem.fun, problem.start, method="trust-ncg", **given)


def by_lmvm(library: ctypes.CDLL, problem: Counted) -> None:
    array = ctypes.POINTER(ctypes.c_double)
    point = np.array(problem.start, dtype=float)
    raised: list[BaseException] = []

    def evaluate(x: Any, f: Any, g: Any) -> int:
        try:
            f[0], gradient = problem.fun(np.ctypeslib.as_array(x, point.shape))
            np.ctypeslib.as_array(g, point.shape)[:] = gradient
        except BaseException as error:  # ctypes would only print it
            raised.append(error)
        return len(raised)

    objective = ctypes.CFUNCTYPE(ctypes.c_int, array, array, array)(evaluate)
    code = library.lmvm_minimize(len(point), point.ctypes.data_as(array), objective)
    if raised:
        raise raised[0]
    if code:
        runner.note(f"tao-lmvm: PETSc gave error {code}")


def load_tao() -> dict[str, Solver]:
    if not runner.has_tao():
        print("TAO is left out, as the build found no PETSc.\n")
        return {}
    subprocess.run(["ninja", "-C", runner.BUILD, LMVM], stdout=sys.stderr, check=True)
    library = ctypes.CDLL(str(runner.BUILD / LMVM))
    if code := library.lmvm_start():
        sys.exit(f"PETSc did not start, with error {code}; --no-tao leaves it out")
    atexit.register(library.lmvm_finish)
    return {"tao-lmvm": partial(by_lmvm, library)}


def measure(workload: Any, seed: int, bounded: bool, name: str, solver: Solver) -> Cost:
    problem = Counted(workload, seed, bounded)
    started = time.process_time()
    with contextlib.suppress(Finished):
        solver(problem)
    seconds = time.process_time() - started
    calls = problem.calls if problem.reached else MOST_CALLS
    runner.note(f"{workload.__name__:12} seed {seed}  {name:32} {calls:6} calls {seconds:7.2f} s")
    return Cost(calls, seconds, problem.reached)


def ratios(results: dict[str, Seeds], solver: str, field: str) -> list[float]:
    """For each workload, over the better of the SciPy solvers that reached the goal."""

    def ratio(costs: dict[str, Cost]) -> float:
        raced = [name for name in SCIPY if name in costs]
        peers = [name for name in raced if costs[name].solved] or raced
        return float(getattr(costs[solver], field) / min(getattr(costs[p], field) for p in peers))

    return [geometric_mean(map(ratio, seeds)) for seeds in results.values()]


def print_costs(results: dict[str, Seeds], solvers: list[str]) -> None:
    def cell(costs: list[Cost]) -> str:
        calls = geometric_mean(cost.calls for cost in costs)
        seconds = geometric_mean(cost.seconds for cost in costs)
        failures = sum(not cost.solved for cost in costs)
        return f"{calls:,.0f} / {seconds:.2f}" + (f" ({failures} failed)" if failures else "")

    rows = [
        [workload, *(cell([costs[solver] for costs in seeds]) for solver in solvers)]
        for workload, seeds in results.items()
    ]
    print_table(["Calls / seconds", *solvers], rows)


def print_ratios(
    results: dict[str, Seeds], solvers: list[str], methods: list[str], bounded: bool
) -> None:
    if bounded:
        targets = {method: [BOUNDED_MEAN_CALLS, BOUNDED_WORST_CALLS] for method in methods}
        stated = [str(BOUNDED_MEAN_CALLS), str(BOUNDED_WORST_CALLS), ""]
    else:
        targets = {method: [MEAN_CALLS, WORST_CALLS, MEAN_TIME] for method in methods}
        targets |= {method + NO_PRODUCT: [MEAN_CALLS_WITHOUT_PRODUCT] for method in methods}
        mean = f"{MEAN_CALLS}; {MEAN_CALLS_WITHOUT_PRODUCT} with no product"
        stated = [mean, str(WORST_CALLS), str(MEAN_TIME)]
    rows = []
    for solver in solvers:
        calls, times = ratios(results, solver, "calls"), ratios(results, solver, "seconds")
        figures = [geometric_mean(calls), max(calls), geometric_mean(times)]
        cells = [f"{figure:.2f}" for figure in figures]
        for k, most in enumerate(targets.get(solver, [])):
            cells[k] = against(figures[k], most)
        rows.append([solver, *cells, list(results)[calls.index(max(calls))]])
    rows.append(["Target", *stated, ""])
    print_table(["Over SciPy's better", "Calls", "Worst calls", "Time", "Worst workload"], rows)


def race(hvopt: Any, workloads: list[Any], arguments: argparse.Namespace) -> None:
    solvers: dict[str, Solver] = {}
    for method in arguments.methods:
        solvers[method] = partial(by_hvopt, hvopt, method, True)
        solvers[method + NO_PRODUCT] = partial(by_hvopt, hvopt, method, False)
    solvers["L-BFGS-B"] = by_lbfgsb
    if not arguments.bounds:
        solvers["trust-ncg"] = by_trust_ncg
        solvers |= {} if arguments.no_tao else load_tao()
    with threadpool_limits(1):
        results = {
            workload.__name__: [
                {
                    name: measure(workload, seed, arguments.bounds, name, solver)
                    for name, solver in solvers.items()
                }
                for seed in arguments.seeds
            ]
            for workload in workloads
        }
    print_costs(results, list(solvers))
    print_ratios(results, list(solvers), arguments.methods, arguments.bounds)


def step_through_time(hvopt: Any, march: Any, methods: list[str]) -> None:
    def cells(minimize: Any, most: int | None = None) -> list[str]:
        started = time.process_time()
        try:
            calls = march(minimize)
        except AssertionError:
            return ["a solve failed", ""]
        seconds = time.process_time() - started
        return [against(calls, most, ",") if most else f"{calls:,}", f"{seconds:.2f}"]

    rows = []
    with threadpool_limits(1):
        for solver in methods:
            method, options = runner.method_and_options(solver)
            each = cells(partial(hvopt.minimize, method=method, options=options))
            one = ["no hvopt.Solver", ""]
            if hasattr(hvopt, "Solver"):
                one = cells(hvopt.Solver(method, options).minimize, STEPPING_CALLS)
            rows.append([solver, *each, *one])
    kept = f"Calls by one Solver, at most {STEPPING_CALLS}"
    print_table(["Stepping", "Calls by minimize", "Time (s)", kept, "Time (s)"], rows)


def load(path: Path, name: str) -> Any:
    if not path.is_file():
        sys.exit(f"{path} is absent; name the folder that has it")
    return runpy.run_path(str(path))[name]


def run(arguments: argparse.Namespace) -> None:
    hvopt = runner.import_package()
    workloads = {w.__name__: w for w in load(arguments.folder / "workloads.py", "WORKLOADS")}
    known = list(BOXES) if arguments.bounds else [*workloads, "stepping"]
    chosen = arguments.only or known
    if not set(chosen) <= set(known) or not arguments.seeds:
        sys.exit(f"give --only from {','.join(known)}, and at least one seed")
    warnings.simplefilter("ignore", RuntimeWarning)  # trial points may overflow
    if raced := [workloads[name] for name in chosen if name in workloads]:
        race(hvopt, raced, arguments)
    if "stepping" in chosen:
        step_through_time(hvopt, load(arguments.folder / "stepping.py", "march"), arguments.methods)
