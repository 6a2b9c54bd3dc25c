"""Time and memory at 100,000 and 1,000,000 variables, from products only and with the pattern.

Each solve goes to a gradient norm of 1e-5 on one thread, with second_order=off. The time per
product is that of the whole solve over its products. Memory is the peak of the process, the
problem's own included.
"""

import argparse
import itertools

from bench.tools import runner
from bench.tools.runner import Problem, Run
from bench.tools.tables import print_table

HEADER = [
    *("Method", "Problem", "Given", "n", "Outcome", "Iterations", "Products", "Factorisations"),
    *("Time (s)", "Per product (ms)", "Memory (MB)"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--problems", type=runner.names, default="CRAGGLVY,liouville", metavar="A,B")
    add("--sizes", type=sizes, default="100000,1000000", metavar="N,N")
    add("--methods", type=runner.names, default="auto", metavar="A,B:NAME=VALUE")
    add("--limit", type=runner.positive, default=300, metavar="SECONDS", help="default: 300")


def sizes(text: str) -> list[int]:
    return [int(word) for word in runner.names(text)]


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


def run(arguments: argparse.Namespace) -> None:
    runner.build()
    rows = []
    cases = itertools.product(arguments.methods, arguments.problems, [False, True], arguments.sizes)
    for method, name, with_pattern, size in cases:
        result = runner.solve_one(Problem(name, size, with_pattern), method, arguments.limit)
        given = "pattern" if with_pattern else "products"
        rows.append([method, name, given, *cells(result, arguments.limit)])
        runner.note("  ".join(rows[-1]))
    print_table(HEADER, rows)
