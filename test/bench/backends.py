"""Krylov against factorised steps, as size and conditioning grow.

The trust-region method runs on each back end, and auto beside it, to a gradient norm of 1e-5 on one
thread. Patterns are declared. A solver's line ends at the first size that passes the time limit.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

from bench.tools import figures, runner
from bench.tools.runner import Problem, Run
from bench.tools.tables import print_table

SOLVERS = {
    "Krylov": "trust-region:backend=krylov",
    "Factor": "trust-region:backend=factor",
    "auto": "auto",
}
SIZES = [100, 300, 1000, 3000, 10_000, 30_000, 100_000]

FAMILIES = {
    "BROYDN3DLS": "banded, well conditioned",
    "TRIDIA": "banded, condition ~ n",
    "CURLY10": "banded, ill conditioned",
    "liouville": "grid, condition ~ n",
    "SPARSINE": "scattered, the factor fills in",
    "PENALTY1": "dense, products in linear time",
}


@dataclass
class Line:
    solved: list[Run]
    failure: Run | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--limit", type=runner.positive, default=2, metavar="SECONDS", help="default: 2")
    add("--plot", type=Path, default=runner.RESULTS / "backends.svg", metavar="SVG")


def grow(name: str, solver: str, limit: float) -> Line:
    line = Line([])
    for size in SIZES:
        result = runner.solve_one(Problem(name, size, with_pattern=True), solver, limit)
        runner.note(
            f"{name:11} {result.n:6} {solver:28} {result.outcome:16} {result.seconds:.5f} s"
        )
        if not result.solved(limit):
            line.failure = result
            break
        line.solved.append(result)
    return line


def plot(results: dict[str, dict[str, Line]], limit: float, path: Path) -> None:
    figure, panels = figures.panels(2, 3, height=5.8)
    for axes, (name, lines) in zip(panels, results.items(), strict=True):
        for index, (label, line) in enumerate(lines.items()):
            colour = figures.COLOURS[index]
            points = [(run.n, run.seconds) for run in line.solved]
            x, y = [n for n, _ in points], [seconds for _, seconds in points]
            axes.plot(x, y, color=colour, marker="os^"[index], markersize=4, label=label)
            if line.failure:
                x, y = [*x[-1:], line.failure.n], [*y[-1:], limit]
                axes.plot(x, y, ":x", color=colour, markevery=[len(x) - 1])
        axes.plot([], [], "x", color=figures.INK, label=f"not solved in {limit:g} s")
        axes.set(xscale="log", yscale="log", title=f"{name}\n{FAMILIES[name]}")
        axes.set_xlim(SIZES[0] / 1.4, SIZES[-1] * 1.4)
        figures.set_ticks(axes.xaxis, SIZES[::2])
    figures.set_ticks(panels[0].yaxis, [10.0**k for k in range(-4, 4) if 10.0**k <= limit])
    for axes in panels[::3]:
        axes.set_ylabel("CPU seconds")
    for axes in panels[3:]:
        axes.set_xlabel("variables, n")
    figures.save(figure, path)


def summary(name: str, lines: dict[str, Line]) -> list[str]:
    """The runs at the largest size that every solver finished."""
    common = min(len(line.solved) for line in lines.values())
    if common == 0:
        return [name, "", *[""] * (len(lines) + 3)]
    runs = {label: line.solved[common - 1] for label, line in lines.items()}
    krylov, factor = runs["Krylov"], runs["Factor"]
    counts = [krylov.products, factor.products, factor.factorizations]
    times = [f"{1e3 * run.seconds:,.1f}" for run in runs.values()]
    return [name, f"{krylov.n:,}", *times, *(f"{count:,}" for count in counts)]


def run(arguments: argparse.Namespace) -> None:
    runner.build()
    results = {
        name: {label: grow(name, solver, arguments.limit) for label, solver in SOLVERS.items()}
        for name in FAMILIES
    }
    times = [f"{label} (ms)" for label in SOLVERS]
    print_table(
        ["Problem", "n", *times, "Krylov's products", "Factor's products", "Factorisations"],
        [summary(name, lines) for name, lines in results.items()],
    )
    plot(results, arguments.limit, arguments.plot)
    runner.note(f"plot in {arguments.plot}")
