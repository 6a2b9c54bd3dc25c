"""Time and memory at 100,000 and 1,000,000 variables, from products only and with the pattern.

Each solve goes to a gradient norm of 1e-5 on one thread, with second_order=off. The time per
product is that of the whole solve over its products. Memory is the peak of the process, the
problem's own included.

With --race, each of --methods instead races the named methods on banded, arrowhead and grid
problems, from products only. A named method is stopped at twice the fastest time so far. The race
is run several times, and each method's least time counts.
"""

import argparse
import itertools
import math

from bench.tools import runner
from bench.tools.runner import Problem, Run
from bench.tools.tables import against, print_table

HEADER = [
    *("Method", "Problem", "Given", "n", "Outcome", "Iterations", "Products", "Factorisations"),
    *("Time (s)", "Per product (ms)", "Memory (MB)"),
]
RACES = [
    *("CRAGGLVY:250000", "BROYDN3DLS:1000000", "BDQRTIC:500000", "LIARWHD:1000000"),
    "liouville:250000",
]
PATIENCE = 2
TARGET = 1.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--problems", type=runner.names, default="CRAGGLVY,liouville", metavar="A,B")
    add("--sizes", type=runner.integers, default="100000,1000000", metavar="N,N")
    add("--methods", type=runner.names, default="auto", metavar="A,B:NAME=VALUE")
    add("--limit", type=runner.positive, default=300, metavar="SECONDS", help="default: 300")
    races = ",".join(RACES)
    add("--race", nargs="?", type=cases, const=races, metavar="A:N,B:N", help=f"default: {races}")
    add("--rounds", type=int, default=3, help="of a race; default: %(default)s")
    add(
        "--against",
        type=runner.names,
        default="lbfgs,newton-cg,trust-region",
        metavar="A,B",
        help="the named methods of a race, or all; default: %(default)s",
    )


def cases(text: str) -> list[Problem]:
    return [Problem(name, int(n)) for name, n in (word.split(":") for word in runner.names(text))]


def cells(result: Run, limit: float) -> list[str]:
    refuted = result.outcome == "converged" and not result.solved(limit)
    return [
        f"{result.n:,}",
        "not solved" if refuted else result.outcome,
        *(f"{count:,}" for count in (result.iterations, result.products, result.factorizations)),
        f"{result.seconds:.2f}",
        f"{1e3 * result.seconds / result.products:.2f}" if result.products else "",
        f"{result.megabytes:,.0f}",
    ]


def race(problem: Problem, ours: list[str], named: list[str], limit: float) -> dict[str, Run]:
    """The runs that solved the problem in their time."""
    solved: dict[str, Run] = {}
    for method in [*ours, *named]:
        patience = [PATIENCE * result.seconds for result in solved.values() if method in named]
        result = runner.solve_one(problem, method, min([limit, *patience]))
        runner.note("  ".join([method, problem.source, *cells(result, limit)]))
        if result.solved(limit):
            solved[method] = result
    return solved


def time_ratio(solved: dict[str, Run], method: str, named: list[str], limit: float) -> float:
    """Over the fastest named method. If all were stopped, this is an upper bound."""
    if method not in solved:
        return math.inf
    stopped_at = min(limit, *(PATIENCE * result.seconds for result in solved.values()))
    times = [solved[name].seconds for name in named if name in solved]
    return solved[method].seconds / min(times, default=stopped_at)


def run_races(arguments: argparse.Namespace) -> None:
    ours, named, limit = arguments.methods, arguments.against, arguments.limit
    if named == ["all"]:
        named = [row["name"] for row in runner.listed("methods") if row["name"] != "auto"]
    named = [name for name in named if name not in ours]
    rows, worst = [], dict.fromkeys(ours, 0.0)
    for problem in arguments.race:
        rounds = [race(problem, ours, named, limit) for _ in range(max(arguments.rounds, 1))]
        runs = [pair for solved in rounds for pair in solved.items()]
        solved = dict(sorted(runs, key=lambda pair: -pair[1].seconds))
        costs = {name: f"{r.seconds:.2f} s, {r.megabytes:,.0f} MB" for name, r in solved.items()}
        row = [problem.source, f"{problem.size:,}", *(costs.get(m, "-") for m in ours + named)]
        for method in ours:
            ratio = time_ratio(solved, method, named, limit)
            bound = method in solved and not solved.keys() & named
            row.append(f"{'< ' * bound}{ratio:.2f}")
            worst[method] = max(worst[method], ratio)
        rows.append(row)
    print_table(["Problem", "n", *ours, *named, *(f"{m} / fastest named" for m in ours)], rows)
    print_table(
        ["Method", f"Worst ratio of times, at most {TARGET}"],
        [[method, against(ratio, TARGET)] for method, ratio in worst.items()],
    )


def run(arguments: argparse.Namespace) -> None:
    runner.build()
    if arguments.race:
        run_races(arguments)
        return
    rows = []
    grid = itertools.product(arguments.methods, arguments.problems, [False, True], arguments.sizes)
    for method, name, with_pattern, size in grid:
        result = runner.solve_one(Problem(name, size, with_pattern), method, arguments.limit)
        given = "pattern" if with_pattern else "products"
        rows.append([method, name, given, *cells(result, arguments.limit)])
        runner.note("  ".join(rows[-1]))
    print_table(HEADER, rows)
