"""The default method against its own parts, trust-region and lbfgs, on every built-in problem.

Each solve goes to a gradient norm of 1e-5 on one thread, with second_order=off. Work is gradients
plus products. Where a part solves a case, auto misses if it fails, or takes more than three times
the work of the better part, plus 30. It has ten times the time that a part has.
"""

import argparse
import itertools
import json
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from bench.tools import runner
from bench.tools.tables import against, print_table

PARTS = ["trust-region", "lbfgs"]
STARTS = {"usual": [], "noisy": ["--start-noise", "0.3"], "far": ["--start-scale", "10"]}
GIVEN = {"products": ["--products-only"], "pattern": []}
FACTOR, ALLOWANCE = 3, 30
PATIENCE = 10


@dataclass(frozen=True)
class Case:
    problem: str
    size: int
    start: str
    given: str


@dataclass(frozen=True)
class Solve:
    method: str
    outcome: str
    work: int


@dataclass(frozen=True)
class Match:
    case: Case
    ours: Solve
    part: Solve  # the better one

    @property
    def missed(self) -> bool:
        most = FACTOR * self.part.work + ALLOWANCE
        return self.ours.outcome != "converged" or self.ours.work > most

    @property
    def ratio(self) -> float:
        return (self.ours.work + ALLOWANCE) / (self.part.work + ALLOWANCE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--problems", type=runner.names, metavar="A,B", help="default: all the built-in ones")
    add("--sizes", type=runner.integers, default="100,300,1000,2500,5000", metavar="N,N")
    add("--methods", type=runner.names, default="auto", metavar="A,B:NAME=VALUE")
    add("--limit", type=runner.positive, default=0.5, metavar="SECONDS", help="of a part: 0.5")
    add("--jobs", type=int, default=2, help="cases to run at once; default: 2")


def solve(case: Case, solver: str, limit: float) -> Solve:
    method, options = runner.method_and_options(solver)
    rules = {"gtol": runner.GTOL, "max_seconds": limit, "second_order": "off", "threads": 1}
    command = [str(runner.BUILD / "hvopt"), "solve", f"{case.problem}:{case.size}", "--json"]
    command += ["--method", method, *STARTS[case.start], *GIVEN[case.given]]
    command += [f"--option={name}={value}" for name, value in (rules | options).items()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    result = json.loads(done.stdout)
    return Solve(solver, result["outcome"], result["g_evals"] + result["products"])


def play(case: Case, methods: list[str], limit: float) -> list[Match]:
    """A match for each method, or none if neither part solves the case."""
    parts = [solve(case, part, limit) for part in PARTS]
    solved = [part for part in parts if part.outcome == "converged"]
    if not solved:
        return []
    better = min(solved, key=lambda part: part.work)
    return [Match(case, solve(case, method, PATIENCE * limit), better) for method in methods]


def print_misses(matches: list[Match]) -> None:
    rows = [
        [
            *(m.ours.method, m.case.problem, f"{m.case.size:,}", m.case.start, m.case.given),
            *(m.ours.outcome, f"{m.ours.work:,}", m.part.method, f"{m.part.work:,}"),
        ]
        for m in matches
        if m.missed
    ]
    if rows:
        header = ["Method", "Missed", "n", "Start", "Given", "Outcome", "Work"]
        print_table([*header, "Better part", "Its work"], rows)


def print_summary(matches: list[Match], methods: list[str], count: int) -> None:
    rows = []
    for method, given in itertools.product(methods, GIVEN):
        own = [m for m in matches if (m.ours.method, m.case.given) == (method, given)]
        ratios = [m.ratio for m in own if m.ours.outcome == "converged"]
        mean = f"{statistics.geometric_mean(ratios):.2f}" if ratios else ""
        misses = against(sum(m.missed for m in own), 0, "d")
        rows.append([method, given, str(len(own)), mean, misses])
    solved = f"Solved by a part, of {count}"
    print_table(["Method", "Given", solved, "Work / better part's", "Misses, at most 0"], rows)


def run(arguments: argparse.Namespace) -> None:
    subprocess.run(["ninja", "-C", runner.BUILD, "hvopt"], stdout=sys.stderr, check=True)
    problems = arguments.problems or [row["name"] for row in runner.listed("problems")]
    work = partial(play, methods=arguments.methods, limit=arguments.limit)
    matches: list[Match] = []
    with ThreadPoolExecutor(max(arguments.jobs, 1)) as pool:
        for problem in problems:
            runner.note(problem)
            cases = [Case(problem, *c) for c in itertools.product(arguments.sizes, STARTS, GIVEN)]
            matches += itertools.chain.from_iterable(pool.map(work, cases))
    print_misses(matches)
    print_summary(matches, arguments.methods, len(problems) * len(arguments.sizes) * len(STARTS))
